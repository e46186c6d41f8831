"""The signal on which an exported controller is checked, and what Python makes of it."""

import numpy as np

from decoders.control.controller import Controller
from decoders.control.model import Model
from decoders.control.reloading import noise_for
from decoders.data.excerpts import excerpted
from decoders.features.base import Features
from decoders.features.extractor import Extractor
from decoders.models.base import switching
from recordings import FRAME_HZ, Recording

_PIECES, _PIECE_S, _TRIES = 30, 0.7, 10
_MOST_S, _SMOOTHING_S = 60, 0.1


def made_signal(model: Model) -> np.ndarray:
    """Pieces of noise, chosen to move the hand in as many ways as can be found.

    It is made without the model's calibration, so that it holds nobody's EMG.
    """
    rng, length = np.random.default_rng(0), round(_PIECE_S * model.signal.rate_hz)
    controller = Controller(model, "none")
    movements = len(model.meta.get("movements", model.dofs))
    pieces: dict[bytes, list[np.ndarray]] = {}
    for _ in range(_PIECES * _TRIES):
        piece = _noise(model, length, rng)
        if model.signal.envelope or switching(model.decoder):  # which must relax in between
            quiet = 0 if model.levels is None else np.nan_to_num(model.levels[0])
            piece[: length // 3] *= quiet / np.abs(piece).mean(axis=0).clip(1e-30)
        piece = _smoothed(piece, model) if model.signal.envelope else piece
        controller.reset()
        commands = controller.process(piece).commands
        if controller.holds is None or not pieces:
            pieces.setdefault(np.sign(commands[-1]).tobytes(), []).append(piece)
        if len(pieces) > movements and sum(map(len, pieces.values())) >= 2 * _PIECES:
            break
    by_turns = [own[turn] for turn in range(_PIECES) for own in pieces.values() if turn < len(own)]
    signal = np.concatenate(by_turns[:_PIECES])
    return _with_faults(_smoothed(signal, model) if model.signal.envelope else signal, model)


def _smoothed(envelope: np.ndarray, model: Model) -> np.ndarray:
    """The guard would take an envelope that jumps for a fault."""
    size = max(1, round(_SMOOTHING_S * model.signal.rate_hz))
    sums = np.pad(envelope, ((size, 0), (0, 0)), "edge").cumsum(axis=0)
    return (sums[size:] - sums[:-size]) / size


def _noise(model: Model, length: int, rng: np.random.Generator) -> np.ndarray:
    """To get past rejection, it has some movement's mean features, which the C then holds too."""
    if familiar := model.rejection:
        return _noise_with(rng.choice(familiar.means[:, 0]), familiar.features, model, length, rng)
    if model.reject and model.features.logarithmic and hasattr(model.decoder, "moments"):
        mean = rng.choice(model.decoder.moments.means)
        return _noise_with(mean, model.features, model, length, rng)
    return noise_for(model, length, rng)


def _noise_with(
    wanted: np.ndarray, features: Features, model: Model, length: int, rng: np.random.Generator
) -> np.ndarray:
    """`wanted` is log amplitudes, and then Fisher's z of any correlations with neighbours."""
    count, signal = len(model.channels), model.signal
    wanted, noise = wanted.reshape(-1, count), rng.normal(size=(length, count))
    if signal.envelope:
        return np.exp(wanted[0]) * (1 + 0.1 * noise)
    shared, own = np.eye(count), np.arange(count)
    if features.correlates:
        for others, z in zip(signal.neighbours[::-1], wanted[::-1], strict=False):
            shared[own, others] = shared[others, own] = np.tanh(z)
    values, axes = np.linalg.eigh(shared)
    spectrum = np.fft.rfft(noise @ (axes * np.sqrt(values.clip(0.01))).T, axis=0)
    kinds = features.kinds_of(signal)
    bands = {at: float(kind.split("-")[0]) for at, kind in enumerate(kinds) if kind.endswith("Hz")}
    hz = np.fft.rfftfreq(length, 1 / signal.rate_hz)
    rows = np.array([*bands] or [0])[np.searchsorted([*bands.values()][1:], hz, side="right")]
    for _ in range(4):  # neighbouring bands leak into each other
        heard = Extractor(features, signal, count).process(np.fft.irfft(spectrum, length, 0))[0]
        spectrum *= np.exp(wanted - heard[len(heard) // 2 :].mean(0).reshape(wanted.shape))[rows]
    return np.fft.irfft(spectrum, length, 0)


def recorded_signal(model: Model, recording: Recording) -> np.ndarray:
    """A minute of the model's channels, from all over a long recording."""
    source = excerpted(recording, _MOST_S).in_unit(model.unit)
    columns = model.locate(source.name, source.channels, source.rate_hz, source.envelope)
    return _with_faults(source.emg[:][:, columns], model)


def _with_faults(emg: np.ndarray, model: Model) -> np.ndarray:
    """Near its end, so that the guard is checked too."""
    signal, tenth = emg.astype("<f4"), len(emg) // 10
    signal[7 * tenth, 0] += 1000 * np.nanmax(np.abs(signal))
    signal[8 * tenth :, 0][: min(tenth // 2, round(model.signal.rate_hz))] = 0
    signal[len(signal) * 9 // 10, -1] = np.nan
    return signal


def python_commands(model: Model, emg: np.ndarray) -> np.ndarray:
    return Controller(model).process(emg.astype(float)).commands


def differences(model: Model, commands: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The largest in each frame. A position keeps every past difference in speed, so those are compared."""
    gaps = commands.astype(float) - others
    if model.control.integrates:
        gaps = np.diff(gaps, axis=0, prepend=0) * FRAME_HZ
    return np.abs(gaps).max(axis=1)
