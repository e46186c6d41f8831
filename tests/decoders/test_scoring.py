"""Accuracy, confusion, and what counts as held out."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

from decoders import train
from decoders.models import temporal
from decoders.recalibration import top_up
from decoders.scoring.movements import confusion
from decoders.scoring.on_target import judge
from decoders.scoring.overlap import check_distinct, warn_of_copies
from recordings import DataWarning, InputError, open_recording
from recordings.core.recording import join_runs
from tests.planted import held, planted


def confused(targets, estimates, cued=True, frames=115):
    """Each row is held in a run of its own, of which 100 frames are steady."""
    targets, estimates = (
        np.repeat(rows, frames, axis=0).astype(float) for rows in (targets, estimates)
    )
    stretch = np.arange(len(targets)) // frames
    verdicts = judge(targets, stretch, estimates, np.ones((2, 2)), np.full((2, 2), 0.2))
    return confusion(("wrist", "grip"), targets, stretch, verdicts, cued)


def pairs(found):
    return {(row["movement"], row["taken_for"]): row["frames"] for row in found.counts()}


@pytest.mark.filterwarnings("ignore:y_pred contains")
def test_accuracy_counts_every_movement_and_rest_alike():
    meant = [[0, 0]] * 6 + [[1, 0], [1, 0], [1, 0], [1, 0], [0, -1]]
    made = [[0.1, 0]] * 6 + [[0.25, 0.1], [1, 0.3], [0.1, 0], [-1, 0], [0, -3]]
    found = confused(meant, made)
    assert found.accuracy == pytest.approx((1 + 0.25 + 1) / 3)
    assert found.accuracy == pytest.approx(balanced_accuracy_score(found.meant, found.taken_for))
    taken = {other for movement, other in pairs(found) if movement == "wrist+"}
    assert taken == {"wrist+", "grip+", "rest", "wrist-"}


def test_a_cued_pair_needs_both_of_its_parts():
    found = confused([[1, 1], [1, 1], [1, 0]], [[1, 0.5], [1, 0], [1, 0.5]])
    both = "wrist+ grip+"
    assert pairs(found) == {(both, both): 100, (both, "wrist+"): 100, ("wrist+", both): 100}


def test_a_measured_dof_may_follow_the_leading_one():
    found = confused([[1, 0.4], [1, 0.4], [1, 0.4]], [[1, 0.4], [1, 0], [1, -0.4]], cued=False)
    assert pairs(found) == {("wrist+", "wrist+"): 200, ("wrist+", "grip-"): 100}


def test_rest_alone_has_no_accuracy_and_nor_have_quick_gestures():
    assert np.isnan(confused([[0, 0]], [[0, 0]]).accuracy)
    quick = confused([[1, 0], [1, 0], [0, 1]], [[1, 0], [0, 1], [0, 1]], frames=16)
    assert np.isnan(quick.accuracy)
    assert quick.contraction_accuracy == 0.75


@pytest.mark.parametrize(("right", "taken_for"), [(11, "wrist+"), (10, "rest")])
def test_a_contraction_goes_by_the_vote_of_its_frames_and_a_tie_is_wrong(right, taken_for):
    targets, stretch = np.tile([1.0, 0], (20, 1)), np.zeros(20)
    estimates = targets * (np.arange(20) < right)[:, None]
    verdicts = judge(targets, stretch, estimates, np.ones((2, 2)), np.full((2, 2), 0.2))
    (vote,) = confusion(("wrist", "grip"), targets, stretch, verdicts, True).contractions
    assert (vote["taken_for"], vote["share"]) == (taken_for, right / 20)


def test_a_movement_with_few_frames_is_marked():
    rows = confused([[1, 0]], [[1, 0]], frames=20).rows(["grip+"])
    assert [(r["movement"], r["frames"], r["enough_frames"]) for r in rows] == [
        ("grip+", 0, False),
        ("wrist+", 5, False),
    ]


@pytest.mark.parametrize(
    "disguise",
    [
        lambda part: part,
        lambda part: replace(
            part, emg=(1e3 * part.emg[:] + 7).astype("f4"), channels=tuple("abcde")
        ),
        lambda part: part.pick_channels(["ch5", "ch2"]),
        lambda part: join_runs([planted(1), part, planted(2)]),
    ],
    ids=["as it is", "renamed, in another unit", "two channels", "among others"],
)
def test_any_part_of_a_training_recording_is_no_test(disguise):
    with pytest.raises(InputError, match="same EMG"):
        check_distinct([planted(0), disguise(planted(0).crop([(777, 1377)]))])


def test_a_shared_test_signal_or_dead_channel_is_not_shared_emg():
    def with_extras(recording):
        emg = recording.emg.copy()
        emg[:, 0], emg[:, 1] = np.sin(0.7 * np.arange(len(emg))), 0
        return replace(recording, emg=emg)

    assert check_distinct([with_extras(planted(seed)) for seed in range(4)]) is None


@pytest.mark.slow
def test_real_recordings_are_told_apart_and_their_parts_are_known(data):
    people = [open_recording(path) for path in sorted(data.glob("ninapro-db1/*.mat"))]
    check_distinct(people)
    with pytest.raises(InputError, match="same EMG"):
        check_distinct([people[0], people[0].crop([(30_001, 31_000)])])


def test_a_file_that_was_imported_twice_is_told():
    with pytest.warns(DataWarning, match="some of its EMG twice"):
        warn_of_copies([join_runs([planted(0, 1), planted(1, 1), planted(0, 1)])])


def test_the_top_up_is_checked_on_emg_that_its_alignment_never_saw(monkeypatch):
    aligned_on, checked_on, levels, r2 = [], [], top_up.typical_levels, top_up._r2
    monkeypatch.setattr(top_up, "typical_levels", lambda one: aligned_on.append(one) or levels(one))
    monkeypatch.setattr(top_up, "_r2", lambda m, check: checked_on.append(check) or r2(m, check))
    train(held(1, 2), "ridge", earlier=held())
    assert (set(aligned_on[-1].repetitions), set(checked_on[-1].repetitions)) == ({1}, {2})


def test_temporals_history_starts_afresh_with_each_run(monkeypatch):
    lengths, call = [], temporal._History.__call__
    monkeypatch.setattr(
        temporal._History, "__call__", lambda h, x: lengths.append(len(x)) or call(h, x)
    )
    train(held(), "temporal:steps=5")
    assert max(lengths) == 60
