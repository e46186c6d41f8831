"""The guard on real EMG: what a fault sends to a resting hand, and whether sound EMG is left alone."""

from collections import Counter

import numpy as np
import pytest

from bench import load_dataset
from decoders import Controller, train
from decoders.features.base import Signal
from decoders.guarding.guard import Guard
from decoders.guarding.limits import learn_limits
from tests.faults import FAULTS, spoilt

SETS = [
    ("3dc", "grips", [1, 2]),
    ("graded-effort", "graded-effort", [1, 2, 3]),
    ("armband-shift", "armband-shift", range(6)),
    ("myo-wrist", "myo-wrist", [12345, 41924]),
    ("myo-wrist", "hard-sittings", [12548, 32185, 51425]),
    ("clinical-electrodes", "clinical-electrodes", [1, 2]),
    ("combined-movements", "combined-movements", [1, 2, 3, 4]),
]
SIZES = (0.5, 1, 2, 4)
"""Of a hum or a noise, in times the loudest channel's amplitude in a strong contraction."""
REST_S, SETTLED = 1.4, 18


@pytest.fixture(scope="module")
def people(data):
    """For each set, its people's training data and test data."""
    splits = {
        folder: [load_dataset(name, person, data=data / folder) for person in listed]
        for name, folder, listed in SETS
    }
    return {
        folder: [(one.training, [test.cropped for test in one.held_out]) for one in own]
        for folder, own in splits.items()
    }


def test_sound_emg_has_no_suspect_frame(people):
    """So it gives the commands that it would with no guard. It is also made stronger, and clipped."""
    frames, suspect = 0, Counter()
    for training, tests in (person for own in people.values() for person in own):
        limits, rail = learn_limits([training], training.channels), np.abs(training.emg[:]).max()
        guard = Guard(limits, Signal(training.rate_hz, training.envelope))
        for emg in (test.emg[start:stop] for test in tests for start, stop in test.runs):
            for gain in (1, 2, 3):
                guard.reset()
                faults = guard.process(np.clip(emg * float(gain), -rail, rail)).faults
                suspect[gain] += int(faults.any(axis=1).sum())
            frames += len(faults)
    print(f"\nOf {frames} frames, suspect at each gain: {dict(suspect)}")
    assert suspect[1] == suspect[2] == 0 and suspect[3] <= frames / 1000


def moved(model, emg):
    commands = Controller(model).process(emg).commands[SETTLED:]
    return int(np.sum(np.abs(commands).max(axis=1) > 0.1))


def a_rest(model, recordings):
    """The first stretch of rest in which the hand is still, or None."""
    length = round(REST_S * model.signal.rate_hz)
    for recording in recordings:
        own = recording.pick_channels(model.channels)
        for start in (at for a, b in own.runs for at in range(a, b - length, length)):
            part = slice(start, start + length)
            if (own.labels[part] == 0).all() and not moved(model, own.emg[part]):
                return own.emg[part]
    return None


@pytest.mark.parametrize(
    "decoder", ["mixture", "graded", "lda", "kalman", "ridge", "mlp", "direct"]
)
def test_a_fault_leaves_a_resting_hand_at_rest(people, decoder):
    """Each fault on each channel of each set's first person, from 0.7 s into a rest."""
    tried, failed, longest = Counter(), Counter(), Counter()
    for folder, ((training, tests), *_) in people.items():
        model = train(training, decoder)
        if (rest := a_rest(model, [*tests, training])) is None:
            print(f"\n{decoder} never keeps the hand still on {folder}.", end="")
            continue
        loud, rate_hz = np.nanmax(model.levels), model.signal.rate_hz
        for name, fault in FAULTS.items():
            sized = name.startswith(("hum", "noise"))
            for size, channel in np.ndindex(len(SIZES) if sized else 1, len(model.channels)):
                key = f"{name.split()[0]} {SIZES[size]}" if sized else name
                start = round(0.7 * rate_hz) + channel
                emg = spoilt(
                    rest, fault, channel, loud * (SIZES[size] if sized else 1), start, rate_hz
                )
                tried[key] += 1
                failed[key] += (frames := moved(model, emg)) > 2
                longest[key] = max(longest[key], frames)
    said = "; ".join(
        f"{k}: {n} of {tried[k]}, for up to {longest[k]}" for k, n in (+failed).items()
    )
    print(
        f"\n{decoder}, {tried.total()} faults. It moved for over two frames with {said or 'none'}."
    )
    # Noise as loud as a contraction can pass for one, and so can a weak hum.
    plain = [key for key in tried if key not in ("noise 0.5", "noise 1", "noise 2", "hum 0.5")]
    assert sum(failed[key] for key in plain) <= 0.02 * sum(tried[key] for key in plain) != 0
