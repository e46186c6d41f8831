from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from envs import simulated_subject
from envs.scene import Scene
from envs.subjects.behaviour import Behaviour, Steering
from envs.subjects.disturbances import disturb
from envs.subjects.rebuilt import rebuild
from recordings import InputError

DOFS = ("index", "wrist")
SUBJECT = simulated_subject()


def emit(subject, effort, seconds=4):
    emitter = subject.body.start(DOFS, np.random.default_rng(0), 0)
    return emitter(np.tile(effort, (seconds * 25, 1)), [40] * seconds * 25)


def test_running_ahead_of_the_screen_changes_nothing():
    scenes = [Scene(np.array([0.5, 0]), np.array([n / 50, 0]), np.full(2, 0.04)) for n in range(50)]
    step, ahead = (SUBJECT.sit(DOFS, np.random.default_rng(0)) for _ in range(2))
    stepped = np.concatenate([step.watch([scene]) for scene in scenes])
    early = np.concatenate([ahead.read(scenes[:20]), ahead.read(scenes[20:])])
    assert len(early) > len(stepped)
    np.testing.assert_allclose(early[: len(stepped)], stepped, atol=1e-9)


def test_steering_corrects_a_hand_that_it_did_not_expect():
    steering, position = Steering(Behaviour(), 2, np.random.default_rng(0)), np.zeros(2)
    for _ in range(450):
        effort = steering.step(Scene(np.array([0.5, 0]), position, np.full(2, 0.04)))
        position = np.array([0.6 * effort[0], effort[1] + 0.3 * effort[0]])
    assert position == pytest.approx([0.5, 0], abs=0.06)


def test_the_forearm_is_loudest_where_its_ground_truth_says():
    body = replace(SUBJECT.body, cocontraction=0, finger_coupling=0)
    drive = (np.eye(4)[1] @ body.recruitment(DOFS) + 0.02).repeat(3)
    expected = np.sqrt(drive**2 @ body.pickup**2 + body.noise_uv**2)
    assert emit(replace(SUBJECT, body=body), [0, 1]).std(axis=0) == pytest.approx(expected, rel=0.2)


def test_subjects_differ_and_each_is_repeatable():
    assert np.array_equal(
        emit(simulated_subject(2, 5), [1, 0]), emit(simulated_subject(2, 5), [1, 0])
    )
    assert len({simulated_subject(number).behaviour for number in (1, 2, 3)}) == 3


def test_each_disturbance_does_what_it_says():
    plain = emit(SUBJECT, [0.5, 0])
    dead, hum, tired, turned = (
        emit(disturb(SUBJECT, s), [0.5, 0]) for s in ("dead:e3", "hum:1", "fatigue:1", "shift:1")
    )
    assert not dead[:, 2].any()
    assert np.array_equal(dead[:, 3:], plain[:, 3:])
    hz, power = welch(hum - plain, 1000, nperseg=1000, axis=0)
    assert set(hz[power.argmax(axis=0)]) == {50}
    spectra = [welch(x, 1000, nperseg=1000, axis=0)[1].sum(axis=1) for x in (plain, tired)]
    assert tired.std() > 1.1 * plain.std()
    assert np.average(hz, weights=spectra[1]) < 0.9 * np.average(hz, weights=spectra[0])
    assert turned.std(axis=0)[:7] == pytest.approx(plain.std(axis=0)[1:8], rel=0.25)
    with pytest.raises(InputError, match="from 0 to 1"):
        disturb(SUBJECT, "shift:3")


@pytest.mark.parametrize("envelope", [False, True])
def test_rebuilt_emg_adds_effort_to_rest_in_power(envelope):
    def noise(rms):
        return np.tile(rms, (4000, 1)) * (
            1.0 if envelope else np.random.default_rng(rms[0]).normal(size=(4000, 2))
        )

    body = rebuild(1000, ("a", "b"), envelope, [noise([3, 3])], {"wrist+": [(noise([5, 3]), 0.5)]})
    for effort, expected in (([0, 0], 3), ([0, 0.5], 5), ([0, 1], np.hypot(3, 8)), ([1, -1], 3)):
        rms = np.sqrt(np.mean(emit(replace(SUBJECT, body=body), effort) ** 2, axis=0))
        assert rms == pytest.approx([expected, 3], rel=0.1)


def test_the_forearms_spectrum_is_a_butterworth_band_of_unit_variance():
    from scipy.signal import butter, lfilter

    from envs.subjects.spectrum import Spectrum

    b, a = butter(1, (35, 220), "bandpass", fs=1000)
    b /= np.linalg.norm(lfilter(b, a, np.eye(1, 500)[0]))
    white, spectrum = np.random.default_rng(0).normal(size=(3, 3000)), Spectrum(3, 1000)
    found = np.hstack([spectrum(second) for second in np.split(white, 3, axis=1)])
    np.testing.assert_allclose(found, lfilter(b, a, white), rtol=0, atol=1e-12)
