"""Planted moves of a ring, rings and a grid, found again with no labels."""

import warnings
from dataclasses import replace
from functools import cache

import h5py
import numpy as np
import pytest

from decoders import DECODERS, decode, load_model, reseat, save_model, train
from decoders.calibration.placements import Placement, shares
from decoders.recalibration.checking import check_fit
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from decoders.scoring.overlap import was_trained_on
from recordings import DataWarning, InputError, save_recording
from recordings.core.dofs import Grip
from recordings.core.layout import as_layout
from tests.decoders.test_top_up import worn
from tests.planted import FILES, PATTERNS, held

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")
GAINS = np.array([1, 1.3, 0.8, 1.2, 1, 0.8, 1.1, 1])


def today(turn=0, flipped=False, seed=5, gains=GAINS, repetitions=2):
    return replace(worn(turn, flipped, repetitions, seed, gains), name="today")


def bare(recording):
    return replace(recording, labels=None, dofs=(), repetitions=None, cued=False)


def only(recording, *cues):
    return recording.crop(
        [run for run in recording.runs if tuple(recording.labels[run[0]]) in cues]
    )


def accuracy(model, recording):
    return score(model, whole(recording)).frames.confusion(model).accuracy


@cache
def model():
    return train(replace(held(), electrodes="ring"), "lda")


@pytest.mark.parametrize(("turn", "flipped"), [(2, False), (-1.5, False), (-4, False), (3, True)])
def test_the_move_is_found_and_mended(turn, flipped):
    found, test = reseat(model(), bare(today(turn, flipped))), today(turn, flipped, seed=6)
    assert abs((found.turn - turn + 4) % 8 - 4) <= 0.25 and found.flipped == flipped
    assert accuracy(model(), test) < 0.7 and accuracy(found.model, test) > 0.95
    assert check_fit(model(), test).cause == ("upside down" if flipped else "turned")
    assert not check_fit(found.model, test).cause


def test_labels_in_the_use_are_ignored():
    lying = replace(today(2), labels=-today(2).labels)
    assert accuracy(reseat(model(), lying).model, today(2, seed=6)) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(DECODERS.names()) - {"sklearn", "onnx"}))
def test_every_decoder_is_as_good_as_if_trained_today(name):
    quick = {"graded": "graded:steps=150", "temporal": "temporal:steps=100"}.get(name, name)
    old, test = train(held(repetitions=2), quick, gain=1.5), today(2, seed=6)
    new = reseat(old, bare(today(2))).model
    assert (type(new.decoder), new.meta["decoder"], new.gain) == (type(old.decoder), quick, 1.5)
    usual = score(old, whole(held(6, 2))).frames.r2
    assert score(new, whole(test)).frames.r2 > usual - 0.1


def test_a_model_of_some_channels_follows_its_muscles():
    few = train(held(), "lda", selector="list:ch1,ch3,ch5,ch7")
    new = reseat(few, bare(today(1))).model
    assert new.channels == ("ch2", "ch4", "ch6", "ch8")
    assert accuracy(new, today(1, seed=6)) > 0.95


def test_the_use_may_hold_only_the_models_channels():
    names = ["ch1", "ch2", "ch3", "ch5", "ch6", "ch7"]
    few = train(held(), "lda", selector=f"list:{','.join(names)}")
    new = reseat(few, bare(today(2, repetitions=3)).pick_channels(names)).model
    assert list(new.channels) == names
    assert accuracy(new, today(2, seed=6)) > 0.95


def test_a_movement_that_was_never_made_is_turned_with_the_others():
    found = reseat(model(), bare(only(today(2), (0, 0), (1, 0), (-1, 0), (0, 1))))
    assert "grip- could be learned only from earlier" in found.account
    assert accuracy(found.model, today(2, seed=6)) > 0.95


def test_an_untrained_movement_is_not_learned_as_a_trained_one():
    fewer = train(only(held(), (0, 0), (1, 0), (-1, 0), (0, 1)), "lda")
    found = reseat(fewer, bare(today(2)))
    learned, stranger = found.model.calibration.sittings[0].recording, only(today(2), (0, -1))
    assert found.turn == 2 and not np.isin(stranger.emg.astype("f4"), learned.emg).all(axis=1).any()


def test_one_movement_that_could_be_either_is_not_guessed_at_and_cues_settle_it():
    bump = np.array([1, 0.5, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5])
    cues = {(0, 0): 0 * bump, (1, 0): bump, (-1, 0): np.roll(bump, 3), (0, 1): PATTERNS[0, -1]}
    old, turned = train(held(cues=cues), "lda"), {k: np.roll(v, 3) for k, v in cues.items()}
    use = bare(only(held(1, 4, cues=turned), (0, 0), (1, 0)))  # just like the old wrist-
    found = reseat(old, use)
    assert found.model is None and "does not settle which" in found.account
    targets = {"wrist+": (1, 0), "wrist-": (-1, 0), "grip+": (0, 1)}
    asked = only(held(2, 1, cues=turned), *(targets[name] for name in found.cue))
    assert accuracy(reseat(old, use, cued=asked).model, held(3, cues=turned)) > 0.95


@pytest.mark.parametrize(
    ("use", "why"),
    [
        (held(7), "no better than the old"),
        (only(held(7, 8), (0, 0)), "hardly any movement"),
    ],
)
def test_nothing_is_made_without_a_reason(use, why):
    found = reseat(model(), bare(use))
    assert found.model is None and why in found.account
    assert not check_fit(model(), use).cause


@pytest.mark.slow
def test_separate_electrodes_are_never_turned():
    apart = train(replace(held(), electrodes="separate"), "lda")
    assert reseat(apart, bare(today(2))).turn in (None, 0)
    assert check_fit(apart, today(2)).cause == "unknown"
    topped = train(replace(today(2), electrodes="separate"), "lda", earlier=held())
    assert "left out: no change of gains" in topped.meta["earlier"][0]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0, 0.15, 6])
def test_one_changed_electrode_is_named_and_mended(factor):
    gains = np.where(np.arange(8) == 2, factor, 1)
    fit = check_fit(model(), today(gains=gains))
    assert fit.cause == "one electrode changed" and "ch3" in fit.detail
    found = reseat(model(), bare(today(gains=gains)))
    assert accuracy(found.model, today(seed=6, gains=gains)) > 0.95
    unused = train(held(), "lda", selector="list:ch1,ch2,ch5,ch7")
    assert not check_fit(unused, today(gains=gains)).cause


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "move", "placement"),
    [
        ("rings:2x8", lambda a: np.roll(a, -3, axis=1), Placement(3)),
        ("rings:2x8", lambda a: a[::-1, ::-1], Placement(0, True)),
        ("grid:4x4", lambda a: a[[1, 2, 3, 3]], Placement(shift=1)),
    ],
)
def test_rings_and_grids(layout, move, placement):
    rows = int(layout[-3])
    maps = np.exp(np.random.default_rng(0).normal(-1, 0.8, (5, rows, 16 // rows)))
    maps[0] = 0
    before, after = (
        replace(held(n, 2, cues=dict(zip(PATTERNS, a, strict=True))), electrodes=layout)
        for n, a in enumerate([maps.reshape(5, -1), [move(one).ravel() for one in maps]])
    )
    for new in reseat(train(before, "lda"), bare(after)).model, train(after, "lda", earlier=before):
        assert new.calibration.sittings[-1].placement == placement


@pytest.mark.parametrize("first", [Placement(1), Placement(-2, True)])
@pytest.mark.parametrize("second", [Placement(3), Placement(1, True)])
def test_two_moves_make_one(first, second):
    layout = as_layout("ring", "abcdefgh")
    one, two, both = (
        shares(layout, move, layout.names, layout.names)
        for move in (first, second, first.then(second))
    )
    np.testing.assert_array_equal(one @ two, both)


@pytest.mark.slow
def test_days_are_pooled_through_files_and_the_calibration_is_never_lost(tmp_path, monkeypatch):
    monkeypatch.setattr("decoders.calibration.sittings.MOST_SITTINGS", 3)
    current = model()
    for day, (turn, flipped) in enumerate([(2, 0), (-1, 1), (-2, 0)]):
        new = reseat(current, bare(today(turn, flipped, seed=10 + day))).model
        save_model(new, tmp_path / "m.h5", force=True)
        current = load_model(tmp_path / "m.h5")
    *latest, oldest = current.calibration.sittings
    assert len(latest) == 2 and not oldest.inferred
    assert oldest.placement.apart(Placement(-2), current.calibration.layout) <= 0.5
    np.testing.assert_array_equal(oldest.recording.emg, held().emg.astype("f4"))
    assert was_trained_on(current, held()) and was_trained_on(current, today(2, seed=10))
    assert accuracy(current, today(-2, seed=6)) > 0.95


def test_named_grips_stay_grips(tmp_path):
    def gripped(recording):
        wrist, grip = recording.labels.T
        labels = np.column_stack([wrist, grip > 0, grip < 0])
        return replace(recording, labels=labels, dofs=("wrist", Grip("pinch"), Grip("key")))

    save_model(train(gripped(held()), "lda"), tmp_path / "m.h5")
    found = reseat(tmp_path / "m.h5", bare(only(today(2), (0, 0), (1, 0), (-1, 0), (0, 1))))
    assert "; key could" in found.account and isinstance(found.model.dofs[1], Grip)
    assert accuracy(found.model, gripped(today(2, seed=6))) > 0.95


def test_a_long_calibration_is_kept_in_whole_repetitions(monkeypatch):
    monkeypatch.setattr("decoders.calibration.sittings.MOST_VALUES", 2 * 2000 * 8)
    (sitting,) = train(held(0, 5), "ridge").calibration.sittings
    assert np.unique(sitting.recording.repetitions, return_counts=True)[1].tolist() == [2000, 2000]


def test_an_older_model_needs_its_recording():
    older = replace(model(), calibration=None, fingerprints=None)
    with pytest.raises(InputError, match="--earlier"):
        reseat(older, bare(today(2)))
    assert not check_fit(older, today(2)).judged
    found = reseat(older, bare(today(2)), earlier=[held(), today(-1, seed=9)])
    assert [one.placement.turn for one in found.model.calibration.sittings] == [0, 2, 3]


def test_a_version_3_model_is_reseated_from_its_file_alone():
    found = reseat(FILES / "calibrated-v3.h5", bare(today(2)))
    assert found.turn == 2 and accuracy(found.model, today(2, seed=6)) > 0.95


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (bare(today(2)).crop([(0, 1000)]), "half a minute"),
        (replace(today(2), rate_hz=500), "500 Hz"),
        (replace(today(2), electrodes="grid:2x4"), "a ring of 8"),
        (replace(today(2), emg=today(2).emg * 1e4), "louder"),
    ],
)
def test_bad_input(use, cause):
    with pytest.raises(InputError, match=cause):
        reseat(model(), use)


def test_decode_warns_only_of_a_misfit():
    with pytest.warns(DataWarning, match="does not fit.*turned by 2.*reseat"):
        decode(model(), today(2))
    with warnings.catch_warnings(action="error"):
        decode(model(), held(8, effort=0.5))


@pytest.mark.slow
def test_the_commands(cli, tmp_path, monkeypatch):
    warnings.simplefilter("always")
    monkeypatch.chdir(tmp_path)
    save_model(model(), "m.h5")
    for name, recording in {"use": bare(today(2)), "same": held(7), "old": held()}.items():
        save_recording(recording, f"{name}.h5")
    declined = cli("reseat", "m.h5", "same.h5", "--out", "new.h5")
    assert declined.status == 1 and not (tmp_path / "new.h5").exists()
    done = cli("reseat", "m.h5", "use.h5", "--out", "new.h5")
    assert done.status == 0 and "turned by 2" in done.out
    assert "does not fit" not in cli("decode", "new.h5", "use.h5", "--out", "a.csv").err
    with h5py.File("m.h5", "r+") as file:
        del file["calibration"]
    assert "reseat" in cli("decode", "m.h5", "use.h5", "--earlier", "old.h5", "--out", "b.csv").err
