"""The way in which a person steers is no reason to say that the model does not fit."""

from dataclasses import replace

import numpy as np
import pytest

from bench.jobs.datasets.public.clinical_electrodes import read_clinical
from bench.jobs.simulation.recorded import from_recording
from decoders import train
from decoders.recalibration.checking import check_fit
from envs.scene import Scene
from recordings import Recording
from tests.planted import PATTERNS, held

MODEL = train(held(), "lda")
STRANGE = [1, 0.1, 1, 0.1, 1, 0.1, 1, 0.1]


def use(*patterns, repetitions=3):
    cues = {(0, 0): PATTERNS[0, 0]} | {(1, n): one for n, one in enumerate(patterns)}
    return replace(held(5, repetitions, cues=cues), labels=None, dofs=())


def test_two_movements_at_once_fit():
    pairs = [0.6 * np.hypot(PATTERNS[wrist, 0], PATTERNS[0, 1]) for wrist in (1, -1)]
    fit = check_fit(MODEL, use(*pairs))
    assert (fit.cause, fit.distance < 1) == ("", True)
    assert check_fit(MODEL, use(STRANGE, STRANGE)).cause == "unknown"


def test_rest_that_wanders_is_no_movement():
    wandering = 0.4 * np.array(STRANGE)
    steering = use(5 * np.array(PATTERNS[1, 0]), wandering, wandering, wandering)
    fit = check_fit(train(held(effort=5), "lda"), steering)
    assert (fit.cause, fit.judged) == ("", True)


def test_one_long_contraction_is_one_repetition():
    usual, long = use(PATTERNS[1, 0]), use(*[STRANGE] * 8, repetitions=1)
    assert not check_fit(MODEL, Recording(long.emg, 200)).judged
    fit = check_fit(MODEL, Recording(np.vstack([usual.emg, long.emg]), 200))
    assert (fit.cause, fit.judged) == ("", True)


@pytest.mark.slow
def test_a_rebuilt_envelope_is_as_smooth_as_the_real_one_and_rests_when_told(data):
    real = read_clinical(data / "clinical-electrodes/data/user_2_day_1_posture_1.mat")
    sitting = from_recording(real, 0).subject.sit(real.dofs, np.random.default_rng(0))
    rest = sitting.watch([Scene(np.zeros(5))] * 900)
    resting = np.flatnonzero(real.movements == 0)
    assert np.abs(np.diff(rest, axis=0)).max() < 0.005 * real.emg[:].max()
    assert rest.max() < np.quantile(real.emg[resting].max(axis=1), 0.9)
    ramp = np.linspace(0, 1, 90)[:, None] * np.eye(5)[4]
    made = sitting.watch([Scene(target) for target in (*ramp, *ramp[::-1])])
    assert np.abs(np.diff(made, axis=0)).max() < np.abs(np.diff(real.emg[:], axis=0)).max()
