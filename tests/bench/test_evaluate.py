import csv
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score

from bench import evaluate
from bench.report.comparison import jaccard
from bench.report.finding import finding
from bench.tables.summaries import subject_r2
from decoders import Decoder, decode, train
from decoders.scoring.r2 import r2, r2_hahne
from decoders.scoring.splits import within
from recordings import InputError, save_recording
from recordings.core.recording import join_runs
from recordings.core.structure import fold_units
from tests.planted import planted

SMOOTHERS = ["none", "lowpass:a=0.97", "latch:c=1"]


def accuracy(recordings, **options):
    return evaluate(recordings, **({"decoders": "ridge", "tasks": False} | options))


def test_r2_counts_bias_and_hahnes_does_not():
    truth = np.random.default_rng(0).normal(size=(50, 2))
    assert r2(truth, truth + 0.5) == pytest.approx(
        r2_score(truth, truth + 0.5, multioutput="raw_values")
    )
    assert r2_hahne(truth, truth + 0.5) == pytest.approx([1, 1])
    assert np.isnan(r2(0 * truth, truth)).all()


def test_scores_are_those_of_train_and_decode():
    training, test = planted(0, lag_s=0.3), planted(1, lag_s=0.3)
    decoded = decode(train(training, "ridge"), test)
    truth = test.labels[np.round(decoded.time_s * 200).astype(int)]
    scores = accuracy(training, test=test).scores
    assert scores["r2"].tolist() == pytest.approx(
        r2_score(truth, decoded.estimates, multioutput="raw_values")
    )
    assert (scores["r2_aligned"] > scores["r2"] + 0.1).all()


def test_a_perfect_decoder_holds_for_the_whole_cue():
    @dataclass
    class Oracle(Decoder):
        features = "mav:window_s=0.033"

        def fit(self, data):
            pass

        def predict(self, features):
            return np.round(features[:, :2] - 1)

    cues = planted(rate=300)
    told = replace(cues, emg=cues.labels + 1, channels=(), envelope=True)
    trials = evaluate(told, decoders=Oracle(), smoothers="none", hold_out=[2]).trials
    holds, speeds = (trials[trials["task"] == task] for task in ("hold", "speed"))
    assert sorted(holds["movement"]) == ["grip+", "wrist+", "wrist-"]
    assert holds["hold_time_s"].between(1.33, 2).all()
    assert (speeds["time_to_target_s"] <= 2 / 30).all()
    assert set(trials["loop"]) == {"replay"}


def test_folds_are_runs_only_when_each_run_can_be_spared():
    whole = join_runs([planted(0, 1), planted(1, 1)])
    one_way = planted(0, 3)
    split = join_runs([replace(one_way, labels=one_way.labels * keep) for keep in ([1, 0], [0, 1])])
    assert [fold_units(r)[1] for r in (whole, split, planted(0, 1))] == [
        "run",
        "repetition",
        "block",
    ]


def test_blocks_leave_a_gap_and_every_sample_is_tested_once():
    recording = planted(0, 1)
    recording = replace(recording, emg=np.arange(recording.samples, dtype=float), channels=())
    tested = []
    for fold in within(recording):
        held = np.concatenate([np.arange(*span) for span in fold.tests[0].spans])
        assert np.abs(fold.training[0].emg - held).min() > 200
        tested += held.tolist()
    assert sorted(tested) == list(range(recording.samples))


@pytest.mark.slow
def test_held_out_data_cannot_touch_the_model():
    recording = planted(cued=False)
    recording = replace(
        recording, repetitions=fold_units(recording)[0], labels=30 * recording.labels
    )
    held = (recording.repetitions == 2)[:, None]
    spoilt = replace(
        recording,
        emg=np.where(held, 1e6, recording.emg),
        labels=np.where(held, 1e3, recording.labels),
    )
    a, b = (
        train(within(r, hold_out=[2])[0].training, "ridge", channels=3) for r in (recording, spoilt)
    )
    assert np.array_equal(decode(a, planted(5)).estimates, decode(b, planted(5)).estimates)


@pytest.mark.slow
def test_shuffled_labels_score_near_zero_through_selection_and_tuning():
    recording = planted(0, 8, cued=False, idle=6)
    blocks = np.array_split(recording.labels, 40)
    shuffled = np.concatenate([blocks[index] for index in np.random.default_rng(0).permutation(40)])
    options = {
        "decoders": ["ridge", "krr:centres=200", "elastic"],
        "selectors": ["safe", "forward"],
    }
    options |= {"channels": 3, "folds": 2}
    reps = np.arange(recording.samples) * 8 // recording.samples + 1
    chance = accuracy(replace(recording, labels=shuffled, repetitions=reps), **options).scores
    assert chance.groupby(["decoder", "selector"])["r2"].mean().between(-0.3, 0.05).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": planted(0, name="copy")}, "same EMG"),
        ({"test": join_runs([planted(1), planted(0)])}, "same EMG"),
        ({"hold_out": [9]}, "repetitions are 1, 2, 3, 4"),
        ({"folds": 7}, "4 repetitions"),
        ({"split": "subjects"}, "at least two subjects"),
        ({"split": "sittings"}, "same --subject"),
        ({"decoders": ["ridge", "ridge"]}, "given twice"),
        ({"dofs": ["elbow"]}, "unknown DoF"),
    ],
)
def test_unsound_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        accuracy(planted(0), **options)


@pytest.mark.slow
def test_across_subjects_a_rewired_person_scores_only_on_themselves(tmp_path):
    rewired = replace(planted(2), emg=planted(2).emg[:, ::-1])
    people = [planted(0), planted(1), rewired]
    results = accuracy(people, split="subjects", decoders="elastic:penalty=0.1")
    table = results.scores.pivot_table("r2", "trained_on", "subject").to_numpy()
    assert ((table > 0.5) == [[1, 1, 0], [1, 1, 0], [0, 0, 1]]).all()
    within, across = np.diag(table).mean(), table[~np.eye(3, dtype=bool)].mean()
    assert subject_r2(results.scores).mean(axis=1).to_dict() == pytest.approx(
        {"within subjects": within, "across subjects": across}
    )
    assert "Jaccard overlap" in results.write(tmp_path).read_text()
    left_out = accuracy(people, split="leave-one-out").scores
    assert left_out.groupby("subject")["trained_on"].first().tolist() == ["p1 p2", "p0 p2", "p0 p1"]
    sets = pd.DataFrame({"trained_on": list("aabbb"), "item": list("xyyzw")})
    assert jaccard(sets).loc["a", "b"] == 0.25


def test_across_sittings_goes_both_ways_within_a_subject():
    sittings = [replace(planted(seed), subject=subject) for seed, subject in enumerate("aab")]
    assert set(accuracy(sittings, split="sittings").scores["fold"]) == {"p0 to p1", "p1 to p0"}


@pytest.mark.slow
def test_curves_and_the_feature_table(tmp_path):
    options = {"features": ["var", "rms"], "train_fractions": [0.34, 1], "channels": [1, 3]}
    results = accuracy(planted(idle=0), selectors="forward", hold_out=[4], **options)
    by_count, seconds = (
        results.scores.groupby(a)[b].mean()
        for a, b in (("channel_count", "r2"), ("train_fraction", "train_s"))
    )
    assert by_count[3] > by_count[1] + 0.2
    assert seconds[0.34] / seconds[1] == pytest.approx(1 / 3, abs=0.08)
    page = results.write(tmp_path).read_text()
    assert all(
        title in page for title in ("Features × decoders", "How much is needed", "Per frame (ms)")
    )


@pytest.mark.slow
def test_mirrored_labels_train_and_own_labels_score():
    own = planted(cued=False)
    both = replace(
        own,
        labels=np.column_stack([own.labels[:, 0], -0.5 * own.labels[:, 0]]),
        dofs=("wrist", "left"),
    )
    half, backwards = (
        accuracy(both, mirrored={"wrist": name}).scores["r2"].mean() for name in ("-left", "left")
    )
    assert 0.5 < half < 0.75
    assert backwards < -0.5


@pytest.mark.slow
def test_other_labels_are_scored_offline_until_mapped_onto_a_joint():
    force = planted(cued=False).pick_dofs({"grip": "force"})
    assert evaluate(force, decoders="ridge", hold_out=[1]).trials.empty
    assert set(
        evaluate(force, decoders="ridge", hold_out=[1], dofs=["force=index"]).trials["movement"]
    ) == {"index+"}


def test_failing_the_hard_trials_does_not_win_on_speed():
    times = [0.5, np.nan] * 6 + [0.9, 1.1] * 6
    trials = pd.DataFrame({"smoother": ["a"] * 12 + ["b"] * 12, "time_to_target_s": times})
    said = finding(pd.DataFrame(), trials.assign(task="speed", loop="replay", hold_time_s=np.nan))
    assert (
        said
        == "In replay, the hand missed the target least often using b (1.00 s; 0 of 12 failed)."
    )


@pytest.mark.slow
def test_names_stay_text_and_the_report_needs_neither_network_nor_opengl(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    hostile = replace(planted(), subject="=1+<script>$x^$", dofs=("wrist", "@<b>$\\bad$"))
    save_recording(hostile, tmp_path / "r.h5")
    arguments = (
        "evaluate",
        tmp_path / "r.h5",
        "--hold-out",
        "1",
        "--jobs",
        "1",
        "--out",
        tmp_path / "o",
    )
    assert cli(*arguments).status == 0
    page = (tmp_path / "o" / "report.html").read_text()
    assert "OpenGL is not available" in page
    assert not re.search(r"<script|<b>|https?://|src=\"(?!data:)", page)
    rows = list(csv.DictReader((tmp_path / "o" / "scores.csv").read_text().splitlines()))
    assert (rows[1]["subject"], rows[1]["dof"]) == ("'=1+<script>$x^$", "'@<b>$\\bad$")
    again = cli(*arguments)
    assert (again.status, "--force" in again.err) == (2, True)


@pytest.mark.slow
def test_real_ninapro_subject(data, cli, tmp_path):
    assert (
        cli(
            "evaluate", data / "ninapro-db1" / "S1_A1_E1.mat", "--jobs", "1", "--out", tmp_path
        ).status
        == 0
    )
    scores, trials = (pd.read_csv(tmp_path / name) for name in ("scores.csv", "trials.csv"))
    assert set(scores["fold"]) == {"repetitions 2 5 7"}
    assert scores[scores["decoder"] == "ridge"]["r2"].mean() >= 0.27 - 0.03
    assert list(trials["smoother"].unique()) == SMOOTHERS
    assert trials[["hold_time_s", "lmaj", "time_to_target_s"]].notna().any().all()


@pytest.mark.slow
def test_real_myo_sittings(myo):
    results = evaluate(myo("41924-1"), test=myo("41924-2"))
    ridge = results.scores[results.scores["decoder"] == "ridge"]["r2"]
    assert (ridge >= np.array([0.65, 0.59, 0.35, 0.49]) - 0.03).all()
    assert len(results.trials) == 42 * 2 * 2 * 3


def test_skipping_a_settled_hand_changes_no_position(monkeypatch):
    def positions():
        results = evaluate(planted(), decoders="ridge", hold_out=[1], gain=3)
        return np.concatenate([trace.positions for trace in results._rows.traces])

    monkeypatch.setattr("bench.jobs.evaluation.trials._IDEAL_ERROR", np.inf)
    quick = positions()
    assert (np.abs(quick[1:] - quick[:-1]).max(axis=1) == 0).mean() > 0.1
    monkeypatch.setattr("bench.jobs.evaluation.trials._IDEAL_MEMORY_FRAMES", 10**6)
    np.testing.assert_allclose(quick, positions(), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [{}, {"zone_deg": 8}, {"control": "velocity"}, {"dofs": ["wrist=index", "grip"]}],
    ids=str,
)
def test_simulating_only_near_a_zones_edge_changes_no_score(options, monkeypatch):
    def run():
        return evaluate(planted(repetitions=6), decoders="ridge", folds=2, gain="auto", **options)

    quick = run()
    monkeypatch.setattr("bench.jobs.evaluation.trials._IDEAL_ERROR", np.inf)
    monkeypatch.setattr("bench.jobs.evaluation.trials._IDEAL_MEMORY_FRAMES", 10**6)
    plain = run()
    assert quick.trials["hold_time_s"].nunique() > 3
    pd.testing.assert_frame_equal(quick.trials, plain.trials, check_exact=True)
    ours, theirs = (np.vstack([t.positions for t in one._rows.traces]) for one in (quick, plain))
    assert 0 < np.abs(ours - theirs).max() < 0.004
