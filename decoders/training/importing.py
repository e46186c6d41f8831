"""`import_onnx`: a model from a network that was trained elsewhere."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from decoders.control.model import Model
from decoders.data.labels import LabelScale
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.models.foreign.graph import Graph, open_graph
from decoders.models.foreign.onnx_decoder import Onnx, holding
from decoders.models.foreign.onnx_file import read_onnx
from recordings import InputError, Recording
from recordings.core.dofs import GRIPS, movement_name, with_grips
from recordings.importing.movements import dofs_of, parse_meaning
from recordings.support.errors import require
from recordings.support.files import PathLike


def import_onnx(
    path: PathLike,
    *,
    rate_hz: float,
    channels: int | Sequence[str],
    window_s: float,
    dofs: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    band_hz: tuple[float, float] | None = None,
    unit: str = "",
    envelope: bool = False,
) -> Model:
    """Make a model of a network that was trained elsewhere.

    What is stated is checked against the graph, and later against each recording or stream.

    Parameters
    ----------
    path
        An ONNX file with standard operators. Weights that lie in its folder are taken into the
        model. Its input is batch × channel × time or batch × time × channel, with or without an
        axis of size 1 after the batch or at the end.
    rate_hz
        Of the EMG that it was trained on.
    channels
        Their names in the network's order, or their number if they are ch1, ch2 and so on.
    window_s
        The length of its input.
    dofs
        If it gives positions from −1 to 1: the DoF of each output.
    classes
        If it gives a score for each class, or a class's number from 0: the movement of each, such
        as "rest", "wrist+" or "pinch".
    band_hz
        The edges of a causal fourth-order Butterworth filter that comes first. By default the
        network gets the samples as they are, so any scaling must be in the graph.
    unit
        Of the EMG that it expects, such as "mV". EMG in another unit is then converted.
    envelope
        Whether it was trained on envelopes.

    Returns
    -------
    Model
        Save it with `save_model`.
    """
    file = Path(path)
    require(file.is_file(), f"{path}: no such file.")
    require(not (band_hz and envelope), "an envelope is never filtered, so drop the band.")
    count = channels if isinstance(channels, int) else len(channels)
    require(count > 0, "a network needs at least one channel.")
    named = () if isinstance(channels, int) else tuple(channels)
    stated = Recording(np.zeros((2, count)), rate_hz, named, envelope, unit=unit, name=file.stem)
    band = "low_hz={:g},high_hz={:g}".format(*band_hz) if band_hz else "filtered=false"
    spec = f"raw:window_s={window_s},{band}"
    features, signal = FEATURES.create(spec), Signal(rate_hz, envelope)
    columns = Extractor(features, signal, count).columns
    decoded, table = _outputs(dofs, classes)

    shape = count, features.window_samples(rate_hz)
    try:
        graph = open_graph(serialised := read_onnx(file))
        decoder = Onnx(windowed=True, time_first=_is_time_first(graph, shape))
        window = np.random.default_rng(0).normal(size=(1, *shape))
        _check_output(graph(decoder.arranged(window, graph)), len(classes or ()), len(decoded))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    meta: dict[str, Any] = {"decoder": f"onnx:{file.stem}", "features": spec, "selector": "all"}
    meta["imported"] = hashlib.sha256(serialised).hexdigest()
    if classes:
        made = (movement_name(decoded[dof], table[at, dof]) for at, dof in np.argwhere(table))
        meta["movements"] = list(dict.fromkeys(made))
    return Model(
        decoder=holding(serialised, decoder, classes_=table),
        features=features,
        signal=signal,
        channels=stated.channels,
        recorded_channels=stated.channels,
        columns=tuple(columns),
        floor=np.full(count, -np.inf),
        dofs=decoded,
        scale=LabelScale(np.zeros(len(decoded)), np.ones(len(decoded))),
        unit=stated.unit,
        meta=meta,
    )


def _outputs(
    dofs: Sequence[str] | None, classes: Sequence[str] | None
) -> tuple[tuple[str, ...], np.ndarray]:
    """The DoFs, and each class's positions."""
    require(bool(dofs) != bool(classes), "say what the outputs are: either DoFs or classes.")
    if dofs:
        require(len(set(dofs)) == len(dofs), "a DoF is named twice.")
        return with_grips(dofs, GRIPS), Onnx.classes_
    meanings = [{} if name == "rest" else parse_meaning(name) for name in classes or ()]
    require(bool(moved := dofs_of(meanings)), "at least one class must be a movement.")
    return moved, np.array([[one.get(dof, 0) for dof in moved] for one in meanings], dtype=float)


def _is_time_first(graph: Graph, window: tuple[int, int]) -> bool:
    unpadded = [graph.shape[:3]] if graph.shape[3:] == (1,) else []
    for leading, last in ((sizes[:-2], sizes[-2:]) for sizes in (graph.shape, *unpadded)):
        if len(leading) not in (1, 2) or not set(leading) <= {1, None}:
            continue
        for time_first, wanted in ((False, window), (True, window[::-1])):
            if all(size in (None, own) for size, own in zip(last, wanted, strict=True)):
                return time_first
    shape = " × ".join(str(size or "any") for size in graph.shape)
    raise InputError(
        f"its input is {shape}, but one window, as channels × samples, is 1 × {window[0]} × "
        f"{window[1]}. Check the rate, the channels and the window."
    )


def _check_output(found: np.ndarray, classes: int, dofs: int) -> None:
    if found.dtype.kind == "f":
        named = f"{classes} classes" if classes else f"{dofs} DoFs"
        require(found.size == (classes or dofs), f"it has {found.size} outputs, for {named}.")
    else:
        numbered = found.dtype.kind in "iu" and found.size == 1 and classes > 0
        require(numbered, "its first output must be positions, scores or one class's number.")
