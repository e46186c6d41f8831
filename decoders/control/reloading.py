"""Is the model that comes back from a file the one that was trained?"""

from dataclasses import replace

import numpy as np

from decoders.control.controller import Controller
from decoders.control.model import Model
from decoders.models import DECODERS
from decoders.models.base import agree, learned
from decoders.plugins.registry import settings_of
from recordings import InputError, Recording
from recordings.support.errors import listing

_PIECES, _PIECE_S = 24, 0.5


def require_same(model: Model, reloaded: Model) -> None:
    """Both decode pieces from all over the calibration, or noise if the model keeps none."""
    emg = _probe(model)
    wanted = _estimates(model, emg)
    try:
        converted = type(reloaded.decoder) is not type(model.decoder)
        same, cause = agree(_estimates(reloaded, emg), wanted, converted), "decodes differently"
    except Exception as error:
        same, cause = False, f"raises {error!r}"
    if same:
        return
    kept = {*settings_of(model.decoder), *learned(model.decoder)}
    lost = [f"self.{name}" for name in vars(model.decoder) if name not in kept]
    raise InputError(
        f"the decoder {DECODERS.label(model.decoder)} changes on saving: reloaded, it {cause}. "
        + (f"A file would not hold {listing(lost)}. " if lost else "")
        + "Keep all that fit learns as arrays, in attributes that end in _. For a PyTorch module, "
        "subclass handbench.TorchDecoder."
    )


def _estimates(model: Model, emg: np.ndarray) -> np.ndarray:
    controller = Controller(replace(model, reject=False), "none", guarded=False)
    return controller.process(emg).estimates


def _probe(model: Model) -> np.ndarray:
    length, rng = round(_PIECE_S * model.signal.rate_hz), np.random.default_rng(0)
    kept = model.calibration and model.calibration.sittings[0].recording
    if not isinstance(kept, Recording) or not set(model.channels) <= set(kept.channels):
        return np.concatenate([noise_for(model, length, rng) for _ in range(_PIECES)])
    emg = kept.pick_channels(model.channels).emg
    starts = np.linspace(0, max(0, len(emg) - length), _PIECES).astype(int)
    return np.concatenate([emg[start : start + length] for start in starts]).astype(float)


def noise_for(model: Model, length: int, rng: np.random.Generator) -> np.ndarray:
    """As loud as its calibration. Version 1 does not even say how loud that was."""
    count = len(model.channels)
    if model.levels is None:
        amplitudes = 10 ** (rng.uniform(-6, 4) + rng.uniform(-1, 0, count))
    else:
        quiet, loud = np.nan_to_num(model.levels)
        amplitudes = quiet + (loud - quiet) * rng.random() * rng.random(count) ** 2
    noise = rng.normal(size=(length, count))
    return amplitudes * (1 + 0.1 * noise if model.signal.envelope else noise)
