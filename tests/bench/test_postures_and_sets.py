"""Scores for each arm posture, and the movements that a person can use."""

from dataclasses import replace

import numpy as np
import pytest

from bench import evaluate, recommend
from decoders import decode, load_model, save_model, train
from decoders.scoring.splits import across_postures, last_quarter
from recordings import InputError, Recording
from recordings.core.recording import join_runs
from recordings.core.subsets import narrowed

DOFS, CUES = (
    ("wrist", "grip"),
    {"wrist+": (1, 0), "wrist-": (-1, 0), "grip+": (0, 1), "grip-": (0, -1)},
)


def person(seed=0, muscles=(0, 1, 2, 3), rounds=4, posture=""):
    """Each movement works one muscle, for 2 s after 1.5 s of rest."""
    levels, labels = [], []
    for cue, muscle in [*zip(CUES.values(), muscles, strict=True)] * rounds:
        levels += [np.ones(4)] * 300 + [1 + 6 * np.eye(4)[muscle]] * 400
        labels += [(0, 0)] * 300 + [cue] * 400
    emg = np.random.default_rng(seed).normal(size=(len(levels), 4)) * levels
    return Recording(
        emg,
        200,
        labels=np.array(labels, float),
        dofs=DOFS,
        cued=True,
        name=f"r{seed}",
        subject="anna",
        postures=((0, posture),),
    )


BENT, HANGING = person(1, posture="bent"), person(2, posture="hanging")
RAISED = person(3, (1, 0, 2, 3), posture="raised")


def test_each_posture_has_its_own_scores(tmp_path):
    test = join_runs([person(4, posture="bent"), RAISED])
    results = evaluate(BENT, test=test, decoders="lda", tasks=False)
    accuracy = results.postures.set_index("posture")["accuracy"]
    assert accuracy.to_dict() == pytest.approx({"bent": 1, "raised": 0.6}, abs=0.03)
    assert "Each arm posture" in results.write(tmp_path).read_text(encoding="utf-8")
    assert (tmp_path / "postures.csv").is_file()


@pytest.mark.parametrize("pool", [[BENT, HANGING, RAISED], [join_runs([BENT, HANGING, RAISED])]])
def test_a_posture_that_is_held_out_never_reaches_training(pool):
    folds = across_postures(pool)
    for fold, name in zip(folds, ("bent", "hanging", "raised"), strict=True):
        assert [list(test.cropped.posture_spans) for test in fold.tests] == [[name]]
        assert sum(part.samples for part in fold.training) == 2 * BENT.samples
        assert not any(name in part.posture_spans for part in fold.training)
    scores = evaluate(pool, hold_out_posture="raised", decoders="lda", tasks=False).scores
    assert set(scores["fold"]) == {"posture raised"} and scores["accuracy"].max() < 0.65
    with pytest.raises(InputError, match="Did you mean 'raised'"):
        across_postures(pool, "rased")
    with pytest.raises(InputError, match="0 known arm postures"):
        evaluate(person(), split="postures")


def test_one_direction_is_trained_and_the_other_never_moves(tmp_path):
    kept = narrowed(person(), ["wrist+", "grip"])
    assert kept.labels.min(axis=0).tolist() == [0, -1]
    assert kept.emg[:, 1].std() == pytest.approx(1, abs=0.05)  # wrist- is not trained as rest
    save_model(train(kept, "ridge"), tmp_path / "m.h5")
    model = load_model(tmp_path / "m.h5").adjusted(gain=3, dead_zone=0)
    decoded = decode(model, person(1))
    assert decoded.estimates[:, 0].min() < 0 and decoded.commands.min(axis=0).tolist() == [0, -1]


def test_the_part_set_aside_has_every_movement_if_one_was_repeated_more():
    extra = person(5, rounds=3).crop([(2800 * n, 2800 * n + 700) for n in range(3)])
    (test,) = last_quarter(replace(join_runs([person(), extra]), run_starts=(0,))).tests
    assert len(np.unique(test.cropped.labels, axis=0)) == 5


@pytest.mark.slow
def test_the_best_sets_leave_out_what_cannot_be_told_apart():
    alike, options = person(muscles=(0, 1, 2, 1)), {"decoders": "lda", "selector": "all"}
    alike = alike.pick_dofs({"wrist": "a", "grip": "b"})  # no hand, and so no simulation
    sets = recommend(alike, **options).sets.set_index("size")
    assert sets["accuracy"][4] < 0.85 < 0.97 < sets["accuracy"][[3, 2, 1]].min()
    assert sets["movements"][2] in ("a+ a-", "b+ b-")
    advice = recommend(alike, keep=3, **options)
    assert advice.model.meta["movements"] == sets["movements"][3].split()
    assert advice.scores["accuracy"][0] > 0.97 and (advice.model.gains == 0).sum() == 1


@pytest.mark.slow
def test_a_recommendation_can_be_scored_on_a_posture_that_it_never_saw():
    pool = [join_runs([BENT, HANGING, RAISED]).pick_dofs({"wrist": "a", "grip": "b"})]
    options = {"decoders": "lda", "selector": "all", "curve": False}
    advice = recommend(pool, hold_out_posture="raised", **options)
    assert advice.postures["posture"].tolist() == ["raised"] and advice.scores["accuracy"][0] < 0.65
    assert any("held out: raised" in note for note in advice.notes)
