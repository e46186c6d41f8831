"""The signal on which an exported controller is checked, and what Python makes of it."""

import numpy as np

from decoders.control.controller import Controller
from decoders.control.model import Model
from decoders.control.reloading import noise_for
from decoders.recalibration.checking import excerpted
from recordings import FRAME_HZ, Recording

_PIECES, _PIECE_S, _TRIES = 30, 0.7, 10
_MOST_S = 60


def made_signal(model: Model) -> np.ndarray:
    """Pieces of noise, chosen to move the hand in as many ways as can be found."""
    rng, length = np.random.default_rng(0), round(_PIECE_S * model.signal.rate_hz)
    controller = Controller(model.adjusted(control="position"), "none")
    calibration = model.calibration and model.calibration.recordings[0].pick_channels(
        model.channels
    )
    pieces: dict[bytes, list[np.ndarray]] = {}
    for _ in range(_PIECES * _TRIES):
        piece = _like(calibration, length, rng) if calibration else noise_for(model, length, rng)
        controller.reset()
        pieces.setdefault(np.sign(controller.process(piece).commands[-1]).tobytes(), []).append(
            piece
        )
        if len(pieces) > 2 and sum(map(len, pieces.values())) >= 2 * _PIECES:
            break
    by_turns = [own[turn] for turn in range(_PIECES) for own in pieces.values() if turn < len(own)]
    return _with_a_fault(np.concatenate(by_turns[:_PIECES]))


def _like(calibration: Recording, length: int, rng: np.random.Generator) -> np.ndarray:
    """Noise with the spectrum of some moment of the calibration, which rejection lets through."""
    start = rng.integers(max(1, calibration.samples - length))
    emg = np.nan_to_num(
        np.asarray(calibration.emg[start : min(start + length, calibration.samples)], float)
    )
    spectrum = np.fft.rfft(emg, length, axis=0)
    spectrum[1:] *= np.exp(2j * np.pi * rng.random((len(spectrum) - 1, 1)))
    return np.fft.irfft(spectrum, length, axis=0)


def recorded_signal(model: Model, recording: Recording) -> np.ndarray:
    """A minute of the model's channels, from all over a long recording."""
    source = excerpted(recording, _MOST_S).in_unit(model.unit)
    columns = model.locate(source.name, source.channels, source.rate_hz, source.envelope)
    return _with_a_fault(source.emg[:][:, columns])


def _with_a_fault(emg: np.ndarray) -> np.ndarray:
    signal = emg.astype("<f4")
    signal[len(signal) * 9 // 10, -1] = np.nan
    return signal


def python_commands(model: Model, emg: np.ndarray) -> np.ndarray:
    return Controller(model).process(emg.astype(float)).commands


def differences(model: Model, commands: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The largest in each frame. A position keeps every past difference in speed, so those are compared."""
    gaps = commands.astype(float) - others
    if model.control == "velocity":
        gaps = np.diff(gaps, axis=0, prepend=0) * FRAME_HZ
    return np.abs(gaps).max(axis=1)
