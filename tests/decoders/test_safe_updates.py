"""Uses that must not change a model for the worse, and channels that fail and recover."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import h5py
import numpy as np
import pytest

from decoders import decode, load_model, reseat, save_model, train
from decoders.recalibration.adapting import adapt
from decoders.recalibration.checking import check_fit
from decoders.recalibration.reseat import top_up
from recordings import import_recording
from tests.decoders.test_reseating import accuracy, bare, only, today
from tests.planted import PATTERNS, held

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")
BOTH = pytest.mark.parametrize("decoder", ["lda", "mixture"])


@cache
def model(decoder="lda"):
    return train(replace(held(), electrodes="ring"), decoder)


def stranger(turn, seed=5, who=1):
    """Much like the planted person with a turned band, but each movement is a little different."""
    rng = np.random.default_rng(who)
    cues = {k: np.roll(v * np.exp(rng.normal(0, 0.55, 8)), -turn) for k, v in PATTERNS.items()}
    return held(seed, 2, cues=cues)


def trials(recording, made=lambda target: target):
    """Each cue as a target, with the EMG of what was `made` in its place."""
    runs = {tuple(recording.labels[run[0]]): run for run in recording.runs}
    parts = [recording.crop([runs[made(target)]]) for target in runs]
    emg = np.concatenate([np.asarray(part.emg) for part in parts])
    edges = np.cumsum([0, *(part.samples for part in parts)]).tolist()
    spans = pairwise(edges)
    whole = replace(bare(recording).crop([(0, 1)]), emg=emg)
    return whole, [(span, np.array(target)) for span, target in zip(spans, runs, strict=True)]


def test_half_of_the_movements_are_too_few():
    use = bare(only(today(2, repetitions=3), (0, 0), (1, 0), (0, 1)))
    found = reseat(model(), use)
    assert found.model is None and "most trained movements must be found" in found.account
    assert set(found.cue) == {"wrist-", "grip-"}


def test_an_untrained_movement_is_not_called_a_turn():
    fewer = train(only(held(), (0, 0), (1, 0), (-1, 0), (0, 1)), "lda")
    use = only(held(7, 5, cues=PATTERNS | {(0, -1): np.roll(PATTERNS[1, 0], 1)}), (0, 0), (0, -1))
    assert reseat(fewer, bare(use)).model is None
    assert check_fit(fewer, use).cause == "unknown"


@pytest.mark.slow
def test_a_doubtful_match_keeps_what_worked_even_through_a_chain():
    first = reseat(model("mixture"), bare(stranger(3)))
    assert "not clear" in first.account and accuracy(first.model, stranger(3, 6)) > 0.9
    assert accuracy(first.model, held(6)) > 0.95
    second = reseat(first.model, bare(stranger(-2, who=4))).model
    assert accuracy(second, held(6)) > 0.95


def test_a_decoder_that_cannot_serve_both_is_not_reseated_in_doubt_unless_cued():
    found = reseat(model("ridge"), bare(stranger(3)))
    assert found.model is None and "would fall from" in found.account and found.cue
    assert abs(reseat(model("ridge"), None, cued=stranger(3)).turn - 3) <= 0.25


@BOTH
def test_another_subjects_name_is_noticed(decoder):
    own, use = train(replace(held(), subject="Ann"), decoder), bare(today(2))
    found = reseat(own, replace(use, subject="Bob"))
    assert found.model is None and "calibrated on Ann, and today is of Bob" in found.account
    assert all(reseat(own, replace(use, subject=name)).model for name in ("Ann", ""))
    alone = top_up(own, replace(today(2), subject="Bob"))
    assert len(alone.model.calibration.sittings) == 1 and "is of Bob" in alone.account


def test_a_subject_may_have_the_name_of_their_recording(tmp_path):
    np.save(tmp_path / "Bob.npy", today(2).emg)
    own = train(replace(held(), subject="Ann"), "lda")
    for subject, accepted in ((None, True), ("Bob", False)):
        use = import_recording(tmp_path / "Bob.npy", rate_hz=200, subject=subject)
        assert bool(reseat(own, use).model) == accepted


def test_cues_that_the_emg_contradicts_are_declined():
    found = reseat(model(), None, cued=replace(held(7, 2), labels=-held(7, 2).labels))
    assert found.model is None and "does not follow the cues" in found.account


@pytest.mark.parametrize("turn", [0, 2])
@pytest.mark.parametrize(
    "made", [lambda t: (-t[0], -t[1]), lambda t: (0, 0), lambda t: (0, int(any(t)))]
)
def test_opposite_idle_and_fist_only_trials_teach_nothing(turn, made):
    update = adapt(model(), *trials(today(turn), made))
    assert update.model is None and update.refused


@BOTH
def test_trials_that_were_followed_do(decoder):
    update = adapt(model(decoder), *trials(today(3)))
    assert "turned by 3" in update.account and accuracy(update.model, today(3, seed=6)) > 0.95


@pytest.mark.parametrize(
    ("decoder", "selector"), [("lda", None), ("mixture", None), ("lda", "list:ch1,ch3,ch5,ch7")]
)
@pytest.mark.parametrize(
    ("fault", "named"),
    [(lambda x: np.minimum(x + 4.5, 3), "railed"), (lambda x: 3 + 0.015 * x, "almost silent")],
)
def test_a_railed_channel_is_named_and_later_taken_back(decoder, selector, fault, named):
    old, emg = train(held(), decoder, selector=selector), np.array(held(7, 2).emg)
    emg[:, 2] = fault(emg[:, 2])
    without = reseat(old, bare(replace(held(7, 2), emg=emg)))
    assert f"ch3 is {named}" in without.account and "ch3" not in without.model.channels
    again = reseat(without.model, bare(held(8, 2)))
    assert "ch3 was taken back" in again.account and again.model.channels == old.channels
    assert accuracy(again.model, held(9)) > 0.95


@BOTH
def test_a_top_up_teaches_what_today_lacks(decoder):
    found = top_up(model(decoder), only(today(3), (0, 0), (1, 0), (-1, 0), (0, 1)))
    assert found.turn == 3 and accuracy(found.model, today(3, seed=6)) > 0.95


@pytest.mark.slow
def test_a_model_of_moments_is_reseated_from_a_file_that_holds_no_emg(tmp_path):
    save_model(train(held(), "mixture", earlier=today(1)), tmp_path / "a.h5")
    new = reseat(tmp_path / "a.h5", bare(today(3, True, seed=7)), earlier=today(-1, seed=8)).model
    save_model(new, tmp_path / "b.h5")
    with h5py.File(tmp_path / "b.h5") as file:
        shapes = []
        file.visititems(lambda _, one: shapes.append(getattr(one, "shape", ())))
    assert max(shape[0] for shape in shapes if len(shape) > 1) < 100  # features, never samples
    back, test = load_model(tmp_path / "b.h5"), today(3, True, seed=6)
    assert len(back.calibration.sittings) == 4 and accuracy(back, test) > 0.95
    np.testing.assert_array_equal(decode(back, test).commands, decode(new, test).commands)
    assert check_fit(back, held(9)).cause == "upside down"
