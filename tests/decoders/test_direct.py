"""Two-site direct control: its sites, its rules, and real contractions."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.jobs.datasets.public.graded_effort import read_effort
from decoders import Controller, decode, load_model, save_model, train
from recordings import InputError, Recording
from tests.planted import PATTERNS, held, planted_grips

REST, FLEX, EXTEND, BOTH = (0, 0), (1, 0), (0, 1), (1, 1)


@cache
def model(spec="direct"):
    return train(held(), spec)


def played(*phases, spec="direct:window_s=0.2"):
    """Estimates and joints, after a rest, for phases of ((flexor, extensor) shares, frames)."""
    decoder = model(spec).decoder
    shares = np.repeat([REST, *(p[0] for p in phases)], [20, *(p[1] for p in phases)], axis=0)
    features = np.empty(shares.shape)
    features[:, decoder.columns_] = decoder.rest_ + shares * (decoder.full_ - decoder.rest_)
    decoder.reset()
    return decoder.predict(features)[20:], decoder.frame_joints[20:]


def test_it_finds_the_sites_and_needs_no_other_channel(tmp_path):
    save_model(model(), tmp_path / "m.h5")
    loaded = load_model(tmp_path / "m.h5")
    flexor, extensor = np.array(loaded.feature_names)[loaded.decoder.columns_]
    assert flexor in ("ch1", "ch2") and extensor in ("ch5", "ch6")
    assert len(loaded.channels) == 2 and loaded.control == "velocity"


def test_movements_that_were_left_out_do_not_raise_the_thresholds():
    narrowed = train(held().pick_dofs(["wrist"]), "direct")
    assert narrowed.channels == model().channels
    assert narrowed.decoder.thresholds_[0] == pytest.approx(model().decoder.thresholds_[0], 0.1)


def test_named_sites_are_taken_in_their_order():
    swapped = train(held(), "direct:sites=5,1")
    assert np.array(swapped.feature_names)[swapped.decoder.columns_].tolist() == ["ch5", "ch1"]
    extension = held(cues={(-1, 0): PATTERNS[-1, 0]}, repetitions=1).emg
    assert Controller(swapped).process(extension).commands[-1, 0] > 0.9


def test_speed_is_proportional_between_the_thresholds_after_the_window():
    spec = "direct:lower=0.2,upper=0.8,window_s=0.1"
    estimates, _ = played(((0.5, 0), 5), ((0.9, 0), 1), ((0.19, 0), 1), ((0, 0.35), 4), spec=spec)
    assert estimates[:, 0] == pytest.approx([0, 0, 0, 0.6, 0.6, 1, 0, 0, 0, 0, -0.4])
    assert not estimates[:, 1].any()


def test_the_first_site_drives_until_it_lets_go():
    estimates, joints = played(((0.3, 0), 10), ((0.3, 2), 5), (EXTEND, 5))
    assert (estimates[6:15, 0] > 0).all() and (estimates[15:, 0] < 0).all() and not joints.any()


def test_a_co_contraction_switches_once_moves_nothing_and_needs_a_relaxation():
    estimates, joints = played((FLEX, 3), (BOTH, 20), (FLEX, 10), (BOTH, 5), (REST, 1), (FLEX, 8))
    assert joints.tolist() == [0] * 3 + [1] * 44
    assert not estimates[:45].any() and estimates[45:] == pytest.approx(np.array([[0, 1]] * 2))
    assert played((BOTH, 3), (REST, 1), (BOTH, 3))[1][-1] == 0


def test_a_late_or_weak_co_contraction_does_not_switch():
    assert not played((FLEX, 6), (BOTH, 10))[1].any()
    assert not played(((1, 0.25), 10))[1].any()


def test_lost_samples_keep_the_joint_and_chunks_make_no_difference():
    sizes = np.repeat([0.04, 1.5, 0.04, 0.04], 150)[:, None]
    emg = sizes * np.random.default_rng(0).normal(size=(600, 8))
    emg[450:460] = np.nan
    whole, pieces = Controller(model()), Controller(model())
    whole.process(emg)
    joints = []
    for chunk in np.array_split(emg, 41):
        pieces.process(chunk)
        joints += pieces.joints.tolist()
    assert whole.joint == "grip" and whole.joints.tolist() == joints and joints[0] == 0


def test_decoded_commands_name_the_current_joint(tmp_path):
    emg = np.repeat([0.04, 1.2, 0.04], 200)[:, None] * np.random.default_rng(0).normal(
        size=(600, 8)
    )
    decode(model(), Recording(emg, 200)).write_csv(tmp_path / "out.csv")
    joints = [line.rpartition(",")[2] for line in (tmp_path / "out.csv").read_text().splitlines()]
    assert (joints[0], joints[1], joints[-1]) == ("joint", "wrist", "grip")


def test_it_cycles_through_grips_and_the_extensor_opens_each():
    decoder = train(planted_grips(), "direct:joints=tripod,wrist,pinch").decoder
    assert decoder.joints_.tolist() == [2, 0, 1]
    assert decoder.moves_[0].tolist() == [[0, 0, 1, 0], [0, 0, 0, 1]]


def test_a_changed_threshold_survives_training_again():
    changed = model().decoder.with_threshold("lower", 1, 0.25)
    again = train(held(1), changed).decoder
    assert again.shares[0, 1] == pytest.approx(0.25) != model().decoder.shares[0, 1]
    with pytest.raises(InputError, match="must lie below"):
        changed.with_threshold("lower", 0, 1.2)


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("direct:sites=1", {}, "two sites"),
        ("direct:sites=1,9", {}, "out of range"),
        ("direct:lower=high", {}, "must be a number"),
        ("direct:joints=elbow", {}, "elbow"),
        ("direct", {"control": "position"}, "velocity control only"),
        ("direct", {"features": "hudgins"}, "one amplitude"),
    ],
)
def test_bad_settings_are_named(spec, options, message):
    with pytest.raises(InputError, match=message):
        train(held(), spec, **options)


def test_a_calibration_with_no_opposed_movements_or_no_signal_is_refused():
    with pytest.raises(InputError, match="two opposed movements"):
        train(held(cues={cue: PATTERNS[cue] for cue in [(0, 0), (1, 0), (0, 1)]}), "direct")
    noise = np.random.default_rng(0).normal(size=held().emg.shape)
    with pytest.raises(InputError, match="no two sites"):
        train(replace(held(), emg=noise), "direct")


@pytest.mark.parametrize("person", ["S1", "S2", "S3"])
def test_real_wrist_movements_at_other_efforts_go_the_right_way(data, person):
    folder = data / "graded-effort" / person
    trained = train(read_effort(sorted(folder.glob("*_50P_*")), 50, person, mains_hz=60), "direct")
    right = []
    for path in folder.glob("*_[46]0P_C[23]_*"):
        controller = Controller(trained)
        wrist = controller.process(np.load(path)).estimates[15:, 0]
        right.append(np.mean(wrist * (1 if "_C2_" in path.name else -1) > 0.2))
        assert not controller.joints.any()
    assert len(right) == 8 and np.mean(right) > 0.9
