"""Does a component keep the promises that scores rest on?"""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from decoders.checking.components import REGISTRIES
from decoders.control.model_file import as_stored
from decoders.entry.training import train
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.models import DecoderLike
from decoders.plugins.registry import parse_spec
from decoders.selection import SelectorLike
from decoders.smoothers import SmootherLike, make_smoother
from decoders.training.train import select_channels
from recordings import InputError, Recording
from recordings.support.errors import unknown

Checks = dict[str, Callable[[], None]]


def check_component(
    component: DecoderLike | SmootherLike | SelectorLike, kind: str | None = None
) -> dict[str, str | None]:
    """Check that a component keeps the promises that scores rest on.

    Parameters
    ----------
    component
        A registered name with settings, or an instance.
    kind
        decoder, smoother, selector or feature. Needed only if the name is used for several.

    Returns
    -------
    dict
        For each check, None if it passed, or else what is wrong.
    """
    makers = {
        "decoder": _decoder_checks,
        "smoother": _smoother_checks,
        "selector": _selector_checks,
        "feature": _feature_checks,
    }
    kind = kind or _kind_of(component)
    if kind not in makers:
        raise unknown("kind of component", kind, makers)
    results: dict[str, str | None] = {}
    for name, check in makers[kind](component).items():
        try:
            check()
            results[name] = None
        except Exception as error:
            ours = isinstance(error, _Broken | InputError)
            results[name] = str(error) if ours else f"it raised {error!r}"
            if len(results) == 1:  # the others depend on the first
                break
    return results


class _Broken(Exception):
    pass


def _kind_of(component: Any) -> str:
    if not isinstance(component, str):
        kinds = {"step": "smoother", "select": "selector"}
        return next((kind for name, kind in kinds.items() if hasattr(component, name)), "decoder")
    name = parse_spec(component)[0]
    for registry in REGISTRIES:
        if name in registry.names():
            return registry.kind
    raise unknown(
        "component", name, [known for registry in REGISTRIES for known in registry.names()]
    )


def _same(a: Any, b: Any, fault: str) -> None:
    if np.shape(a) != np.shape(b) or not np.allclose(a, b, rtol=0, atol=1e-9):
        raise _Broken(fault)


def _recording(seed: int) -> Recording:
    """Forty seconds in which four of five channels follow two DoFs."""
    rng, time_s = np.random.default_rng(seed), np.arange(8000) / 200
    labels = np.sin(time_s[:, None] * [1.3, 2.1] + rng.uniform(0, 6, 2)) ** 3
    drive = np.column_stack([np.maximum(labels, 0), np.maximum(-labels, 0), 0 * time_s])
    emg = (0.1 + drive) * rng.normal(size=drive.shape)
    return Recording(emg, 200, labels=labels, dofs=("wrist", "grip"), name="check")


def _decoder_checks(spec: Any) -> Checks:
    made: dict[str, Any] = {}

    def run(decoder: Any, *chunks: np.ndarray) -> np.ndarray:
        decoder.reset()
        return np.concatenate([np.array(decoder.predict(chunk.copy())) for chunk in chunks])

    def fresh(*chunks: np.ndarray) -> np.ndarray:
        return run(copy.deepcopy(made["model"].decoder), *chunks)

    def trains() -> None:
        model = made["model"] = train(_recording(0), spec)
        extractor = Extractor(model.features, model.signal, len(model.channels), model.columns)
        rows, windows = extractor.process(_recording(1).emg[:2000])[0], extractor.take_windows()
        made["x"] = rows if windows is None else windows[:]
        made["y"] = fresh(made["x"])
        if made["y"].shape != (len(made["x"]), 2) or not np.isfinite(made["y"]).all():
            raise _Broken(
                f"predict must give finite frame × DoF values, not shape {made['y'].shape}"
            )

    def causal() -> None:
        for cut in (1, 37, 200):
            changed = np.concatenate([made["x"][:cut], made["x"][cut:][::-1]])
            _same(fresh(changed)[:cut], made["y"][:cut], "later frames change earlier output")

    def streams() -> None:
        chunks = np.split(made["x"], [1, 2, 3, 10, 11, 150])
        _same(fresh(*chunks), made["y"], "the output depends on how frames are cut into chunks")

    def resets() -> None:
        used = copy.deepcopy(made["model"].decoder)
        run(used, made["x"][::-1])
        _same(run(used, made["x"]), made["y"], "reset leaves something of the last stream behind")

    def repeats() -> None:
        again = train(_recording(0), spec).decoder
        _same(run(again, made["x"]), made["y"], "training twice gives two results; give it a seed")

    def saves() -> None:
        as_stored(made["model"])

    checks = {"trains": trains, "is causal": causal, "streams": streams, "resets cleanly": resets}
    return checks | {"is repeatable": repeats, "survives saving": saves}


def _smoother_checks(spec: Any) -> Checks:
    """A smoother gets one frame at a time, so it is causal by construction."""
    dofs, x = ("wrist", "grip"), np.random.default_rng(0).uniform(-1, 1, (200, 2))

    def run(values: np.ndarray, smoother: Any = None) -> np.ndarray:
        smoother = smoother or make_smoother(spec, dofs)
        smoother.reset(2)
        return np.array([np.array(smoother.step(row.copy())) for row in values])

    def runs() -> None:
        if run(x).shape != x.shape or not np.isfinite(run(x)).all():
            raise _Broken("step must give one finite value for each DoF")

    def resets() -> None:
        used = make_smoother(spec, dofs)
        _same(run(x, used), run(x, used), "reset leaves something of the last stream behind")

    return {
        "runs": runs,
        "starts at rest": lambda: _same(run(0 * x), 0 * x, "it moves when its input is at rest"),
        "resets cleanly": resets,
        "is repeatable": lambda: _same(run(x), run(x), "the same input gives two results"),
    }


def _selector_checks(spec: Any) -> Checks:
    def choose(recording: Recording) -> tuple[str, ...]:
        return select_channels(recording, copy.deepcopy(spec), channels=2).channels

    def counts() -> None:
        if len(set(chosen := choose(_recording(0)))) != 2:
            raise _Broken(f"asked for 2 channels, it gave {chosen}")

    def repeats() -> None:
        if len({choose(_recording(0)) for _ in range(3)}) > 1:
            raise _Broken("the same data give different channels; give it a seed")

    def ignores_units() -> None:
        recording = _recording(0)
        if choose(replace(recording, emg=recording.emg[:] * 2.0**-20)) != choose(recording):
            raise _Broken("it chooses differently in volts and in microvolts")

    return {"honours the count": counts, "is repeatable": repeats, "ignores units": ignores_units}


def _feature_checks(spec: Any) -> Checks:
    """Features see only the samples so far, so they are causal by construction."""
    emg, features = _recording(0).emg[:600], FEATURES.create(spec)

    def run(*chunks: np.ndarray) -> np.ndarray:
        extractor = Extractor(features, Signal(200), emg.shape[1])
        return np.concatenate([extractor.process(chunk)[0] for chunk in chunks])

    def runs() -> None:
        if not np.isfinite([run(emg), run(0 * emg)]).all():
            raise _Broken("it must give finite values, also for silence")

    def repeats() -> None:
        fault = "the same samples give two results; keep no state, and use no randomness"
        _same(run(emg), run(*np.split(emg, [1, 2, 50, 333])), fault)

    return {"runs": runs, "is repeatable": repeats}
