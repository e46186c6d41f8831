"""Cues keep their meaning, and their lag is found, told or set."""

from dataclasses import replace

import numpy as np
import pytest

from bench import evaluate, recommend
from decoders import train
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from recordings import DataWarning, InputError, import_recording
from recordings.core.recording import FROM_EMG, join_runs
from tests.planted import PATTERNS, held, planted

GESTURES = "0=tap,1=wrist-,2=gun,3=wrist+,4=power,5=open,6=point,7=snap,8=thumbs_up,9=rest"


def short_gestures(data, day):
    options = {"from_names": "R_{repetition}_C_{cue}_EMG", "rate_hz": 200, "movements": GESTURES}
    return import_recording(data / "short-gestures/S2" / day, find_contractions=True, **options)


@pytest.mark.parametrize("cued", [True, False], ids=["cues", "columns of 0 and 1"])
def test_cues_with_no_rest_keep_their_meaning(cued):
    cues = {cue: PATTERNS[cue] for cue in ((1, 0), (0, 1))}
    training, test = (replace(held(seed, cues=cues), cued=cued) for seed in (0, 1))
    with pytest.warns(DataWarning, match="has no rest to train on"):
        model = train(training, "lda")
    found = score(model, whole(test)).frames.confusion(model)
    assert (found.movements, model.meta["movements"]) == (["wrist+", "grip+"],) * 2
    assert found.accuracy == 1


@pytest.mark.slow
def test_a_controller_that_never_met_rest_is_not_recommended():
    cues = {cue: PATTERNS[cue] for cue in ((1, 0), (0, 1))}
    advice = recommend(held(0, 4, cues=cues), decoders="lda", selector="all", curve=False)
    assert (advice.usable, "no rest to score" in advice.finding) == (False, True)


def test_a_lag_at_the_limit_of_the_search_is_told():
    with pytest.warns(DataWarning, match="ended at its limit of 0.67 s"):
        assert train(planted(lag_s=0.9), "ridge").lag_frames == 20


def test_the_user_sets_the_lag_and_every_table_reports_it():
    late = planted(lag_s=0.9)
    results = evaluate(late, decoders="ridge", hold_out=[4], tasks=False, lag_s=0.9)
    assert set(results.scores["cue_lag_s"]) == set(results.scores["lag_s"]) == {0.9}
    assert results.scores["accuracy"][0] > 0.95
    assert [note[:21] for note in results.notes if "lag" in note] == ["The cue lag is 0.90 s"]
    assert len(results.contractions) == 3
    with pytest.raises(InputError, match="a lag is for cues"):
        train(planted(cued=False), lag_s=0.2)
    with pytest.raises(InputError, match="in seconds"):
        train(late, lag_s=200)


def test_a_fold_of_rest_alone_has_no_accuracy_and_is_in_no_mean():
    parts = held(), replace(held(1, 1, cues={(0, 0): PATTERNS[0, 0]}), repetitions=np.full(400, 4))
    results = evaluate(join_runs(parts), decoders="kalman", folds=4, tasks=False)
    each = results.scores.groupby("fold")["accuracy"].first()
    assert each.isna().tolist() == [False, False, False, True]
    assert f"an accuracy of {each[:3].mean():.0%}" in results.finding
    assert any("no accuracy for held0 repetition 4" in note for note in results.notes)


def test_labels_from_the_emg_have_no_lag_in_training_or_in_a_test():
    found, late = planted(1).noting(FROM_EMG), train(planted(lag_s=0.4), "ridge")
    assert train(found, "ridge").lag_frames == 0
    assert train([found, planted(lag_s=0.4)], "ridge").lag_frames == late.lag_frames > 10
    scored = score(late, whole(found))
    assert np.array_equal(scored.frames.targets, scored.labels)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::recordings.DataWarning")
def test_real_quick_gestures_are_scored_by_contraction(data):
    recording = short_gestures(data, "day1")
    first, later = (recording.crop(recording.runs[part]) for part in (np.s_[:150], np.s_[150:]))
    model = train(first, "lda")
    scores = score(model, whole(later)).frames.control_scores(model)
    assert model.lag_frames == 0
    assert np.isnan(scores["accuracy"])
    assert scores["contraction_accuracy"] >= 0.8
    # Nor does the search push such short cues out of their runs.
    assert 0 <= train(replace(first, meta={}), "lda").lag_frames <= 5
