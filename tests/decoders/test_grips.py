from dataclasses import replace

import numpy as np
import pytest

from decoders import decode, load_model, save_model, train
from decoders.control.response import Response
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.models import DECODERS
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from recordings import GRIPS, Grip
from recordings.core.dofs import grips_in
from tests.planted import FILES, GRIP_MOVEMENTS, planted_grips

DOFS = ("wrist", Grip("pinch"), Grip("tripod"), Grip("open"), "grip", Grip("snap"))


@pytest.fixture(scope="module")
def ridge():
    return train(planted_grips(), "ridge")


def respond(ridge, control="position", poses=GRIPS):
    """Holds estimates, given by name, for some frames. Returns the last command, by name."""
    model = replace(ridge, dofs=DOFS, dead_zone=0.0, control=control, poses={g: {} for g in poses})
    response = Response(model, "none")

    def hold(frames=1, **efforts):
        commands = response(np.tile([float(efforts.get(dof, 0)) for dof in DOFS], (frames, 1)))
        return {
            dof: round(v, 6) for dof, v in zip(DOFS, commands[-1], strict=True) if abs(v) > 1e-9
        }

    return hold


def test_only_the_strongest_grip_is_made_by_degrees_beside_the_wrist(ridge):
    hold = respond(ridge)
    assert hold(wrist=-0.9, pinch=0.6, tripod=0.5, open=-0.8) == {"wrist": -0.9, "pinch": 0.6}
    assert hold(pinch=0.3, grip=-0.4) == {"grip": -0.4}
    assert hold(pinch=-1) == {}


def test_under_velocity_control_a_grip_stays_until_the_hand_opens(ridge):
    hold = respond(ridge, "velocity")
    assert hold(3, tripod=1) == {"tripod": 0.1}  # a false start, which does not commit the hand
    assert hold(30, pinch=0.5, wrist=0.2) == {"pinch": 0.6, "wrist": 0.2}
    assert hold(30, wrist=-0.2) == hold(60, tripod=1) == hold(60, grip=1) == {"pinch": 0.6}
    assert hold(9, open=1) == {"pinch": 0.3}
    assert hold(15, grip=-1) == {"grip": -0.2}
    assert hold(90, open=1) == {"open": 1}
    assert hold(90, tripod=1) == {"tripod": 1}


def test_a_gesture_neither_stays_nor_locks_the_hand_unless_it_has_a_pose(ridge):
    hold = respond(ridge, "velocity")
    assert (hold(60, snap=0.7), hold(15, pinch=1)) == ({"snap": 0.7}, {"pinch": 0.5})
    hold = respond(ridge, "velocity", {"snap", *GRIPS})
    assert hold(15, snap=1) == hold(15, pinch=1) == {"snap": 0.5}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted(set(DECODERS.names()) - {"sklearn", "onnx", "safe", "direct"})
)
def test_every_decoder_makes_one_grip_at_a_time_and_mostly_the_right_one(name, tmp_path):
    quick = dict.fromkeys(("graded", "temporal"), ":steps=300").get(name, "")
    save_model(train(planted_grips(rounds=3), name + quick, gain="auto"), tmp_path / "m.h5")
    model, test = load_model(tmp_path / "m.h5"), planted_grips(rounds=1, seed=1)
    assert grips_in(model.dofs) == ("pinch", "tripod", "open")
    grips = decode(model, test).commands[:, 1:]
    assert grips.min() == 0 and np.count_nonzero(grips, axis=1).max() == 1
    found = held_out_frames(model, [whole(test)]).confusion(model)
    assert found.movements == [*GRIP_MOVEMENTS, "rest"]
    assert found.accuracy > (0.4 if name == "single" else 0.75)


def test_velocity_control_with_nothing_to_open_the_hand_is_warned_of():
    with pytest.warns(UserWarning, match="neither open nor grip-"):
        train(planted_grips(("pinch", "wrist+")), "ridge", control="velocity")


def test_a_held_grip_does_not_depend_on_the_chunks(ridge):
    test, held = planted_grips(rounds=1, seed=1), ridge.adjusted(control="velocity")
    np.testing.assert_allclose(decode(held, test, chunk=7).commands, decode(held, test).commands)


def test_released_files_with_a_signed_pinch_decode_and_train_as_they_did():
    recording = FILES / "grips/signed-recording-v2.h5"
    expected = np.loadtxt(FILES / "grips/signed-commands-v2.csv", delimiter=",")
    again = train(recording, "ridge", dead_zone=0.02, control="velocity")
    for model in (FILES / "grips/signed-model-v2.h5", again):
        np.testing.assert_allclose(decode(model, recording).commands[::5], expected, atol=1e-5)


def logbands(emg, rate_hz, envelope=False):
    extractor = Extractor(FEATURES.create("logbands"), Signal(rate_hz, envelope), emg.shape[1])
    return np.exp(extractor.process(emg)[0][15:])


@pytest.mark.parametrize(("rate_hz", "bands"), [(100, 1), (200, 2), (500, 3), (1000, 4), (5120, 4)])
def test_logbands_give_a_tones_amplitude_in_its_band_and_no_hum(rate_hz, bands):
    time_s = np.arange(3 * rate_hz)[:, None] / rate_hz
    tones = np.sin(2 * np.pi * time_s * [31, 83, 217, 371][:bands])
    found = logbands(3 * tones, rate_hz).mean(axis=0).reshape(bands, bands)
    np.testing.assert_allclose(np.diag(found), 3 / 2**0.5, rtol=0.25)
    assert (found - np.diag(np.diag(found))).max() < 0.15
    hum = sum(np.sin(2 * np.pi * hz * time_s + 1) for hz in (50, 60, 150, 180) if hz < rate_hz / 2)
    spoilt = logbands(3 * tones + 100 * hum + 2048 + 50 * time_s, rate_hz)
    np.testing.assert_allclose(spoilt, logbands(3 * tones, rate_hz), atol=1e-6)


def test_logbands_of_an_envelope_are_its_logarithm():
    np.testing.assert_allclose(logbands(np.tile([0.5, 4], (500, 1)), 100, True)[-1], [0.5, 4])


@pytest.mark.parametrize("effort", [0.5, 1.3])
def test_lda_on_logbands_follows_effort_in_proportion(effort):
    model = train(planted_grips(), "lda", features="logbands")
    frames = held_out_frames(model, [whole(planted_grips(rounds=2, seed=1, effort=effort))])
    pinching = frames.estimates[frames.judged(model).moving & (frames.targets[:, 1] == 1), 1]
    assert np.median(pinching) == pytest.approx(effort, abs=0.1)
