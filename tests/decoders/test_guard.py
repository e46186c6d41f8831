"""No fault of an electrode moves the hand, and no sound signal is taken for one."""

from dataclasses import replace

import numpy as np
import pytest

from decoders import Controller, decode, load_model, train
from decoders.control.decoding import play
from decoders.control.response import Response
from recordings import DataWarning
from tests.faults import FAULTS, NAMED, spoilt
from tests.planted import FILES, held, planted

REST, FLEXING = held(1).emg[:400], held(1).emg[400:800]


@pytest.fixture(scope="module", params=["kalman", "ridge", "lda"])
def model(request):
    return train(held(), request.param)


def moved(model, emg, **options):
    """In how many frames after the first half second the hand is sent more than 0.1."""
    commands = Controller(model, **options).process(emg).commands[15:]
    return int(np.sum(np.abs(commands).max(axis=1) > 0.1))


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_and_leaves_a_resting_hand_at_rest(model, name):
    for channel in range(8):
        emg = spoilt(REST, FAULTS[name], channel, size=2, start=130 + channel)
        assert moved(model, emg) <= 2
    (controller := Controller(model)).process(emg)
    assert controller.faults == {"ch8": NAMED[name]}


def test_without_the_guard_a_fault_moves_the_hand(model):
    assert moved(model, spoilt(REST, FAULTS["noise"], 0, 2, 130), guarded=False) > 30


def test_silence_moves_nothing(model):
    assert not Controller(model).process(np.zeros((400, 8))).commands.any()


@pytest.mark.parametrize("size", [16, 1e9, 1e300])
def test_one_huge_sample_holds_a_grasp_for_under_half_a_second(model, size):
    emg = FLEXING.astype(float)
    emg[203, 4] = size
    found, sound = (Controller(model).process(x).commands for x in (emg, FLEXING))
    assert found[29, 0] > 0.5 and (found[30:43, 0] == found[29, 0]).all()
    np.testing.assert_allclose(found[50:], sound[50:], atol=0.03)


def test_a_lasting_fault_counts_as_no_effort(model):
    emg = spoilt(FLEXING, FAULTS["far too loud"], 0, size=1, start=100)
    by_position = Controller(model).process(emg).commands[:, 0]
    assert (by_position[14:30] == by_position[14]).all() and not by_position[30:].any()
    by_velocity = Controller(model.adjusted(control="velocity")).process(emg).commands[:, 0]
    assert by_velocity[14] > 0.1 and (by_velocity[14:] == by_velocity[14]).all()


def test_a_contraction_does_not_hide_a_fault(model):
    emg = spoilt(np.vstack([REST, FLEXING]), FAULTS["noise"], 4, size=2, start=130)
    assert moved(model, emg) <= 2


def test_chunks_make_no_difference(model):
    emg = np.vstack([spoilt(FLEXING, fault, 1, 5, 250) for fault in FAULTS.values()])
    whole, controller = Controller(model, "latch").process(emg), Controller(model, "latch")
    cuts = np.random.default_rng(0).integers(len(emg), size=400)
    parts = [controller.process(chunk).commands for chunk in np.split(emg, np.sort(cuts))]
    np.testing.assert_allclose(np.concatenate(parts), whole.commands, atol=1e-9)


def test_a_recording_is_decoded_with_a_word_and_smoothed_again_alike(model):
    recording = held(1)
    recording.emg[600:700, 2] = 0
    with pytest.warns(DataWarning, match=r"ch3 is flat in 1\d of 900 frames. For 0.\d s the EMG"):
        played = play(model, recording, recording.runs, "latch")
    np.testing.assert_array_equal(played.commanded(Response(model, "latch"))[0], played.commands)


def test_a_muscle_that_is_heard_by_one_electrode_alone_is_no_fault():
    model, emg = train(planted(idle=0), "ridge"), 3 * planted(1, idle=0).emg
    (controller := Controller(model)).process(emg)
    assert not controller.frame_faults.any()


def test_an_envelope_may_clip_but_not_jump():
    recording = planted(cued=False)
    levels = np.maximum(np.repeat(recording.labels, 2, axis=1) * [1, -1, 1, 0.5], 0)
    emg = (0.02 + levels) * (1 + 0.002 * np.random.default_rng(0).normal(size=levels.shape))
    model = train(replace(recording, emg=emg, channels=(), envelope=True), "ridge")
    (controller := Controller(model)).process(np.minimum(2 * emg, 1))
    assert not controller.frame_faults.any()
    for name in ("dead", "at a rail", "noise"):
        assert moved(model, spoilt(emg[:190], FAULTS[name], 0, 1, 110)) <= 2


@pytest.mark.parametrize("name", ["kalman-v1", "graded-v2"])
def test_models_with_no_limits_of_their_own_are_guarded_too(name):
    old = load_model(FILES / "models" / f"{name}.h5")
    assert not Controller(old).process(np.zeros((400, len(old.channels)))).commands.any()


def test_one_channel_is_never_too_loud_for_its_neighbours():
    single = train(held(), "ridge", selector="list:ch1")
    for known in ({}, {"guard": None}, {"guard": None, "levels": None}):
        assert moved(replace(single, **known), FLEXING) == 45


def test_real_emg_gives_the_commands_that_it_did_even_if_it_clips(myo):
    model, later = train(myo("41924-1"), "kalman"), myo("41924-2")
    for emg in (later.emg[:], np.clip(2.0 * later.emg[:], -128, 127)):
        guarded = decode(model, replace(later, emg=emg, run_starts=(0,))).commands
        np.testing.assert_allclose(
            guarded, Controller(model, guarded=False).process(emg).commands, atol=1e-9
        )
