from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bench import reproduce, simulate, tune
from bench.jobs.reproductions import nieveen
from bench.jobs.reproductions.base import Request
from bench.jobs.simulation import tuning
from bench.jobs.simulation.recorded import from_recording
from bench.jobs.simulation.sweeps import summarise
from bench.tables.rows import Rows
from decoders import load_model, save_model, train
from decoders.scoring.splits import three_ways
from recordings import InputError, open_recording, save_recording
from recordings.core.structure import fold_units
from tests.planted import planted

SMALL = {"subjects": 1, "dofs": ["index"], "smoothers": ["none", "latch"]}


@pytest.mark.slow
def test_scores_depend_on_the_seed_and_not_on_workers_or_other_conditions():
    tasks = {"tasks": ["hold", "speed", "tac"]}
    serial, parallel = (simulate(**SMALL, **tasks, jobs=jobs).trials for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)
    alone = simulate(**(SMALL | {"smoothers": "latch"})).trials["lmaj"].dropna().tolist()
    assert alone == serial[serial["smoother"] == "latch"]["lmaj"].dropna().tolist()
    assert (
        alone
        != simulate(**(SMALL | {"smoothers": "latch"}), seed=1).trials["lmaj"].dropna().tolist()
    )
    assert serial["completed"].mean() == 1


def test_disturbances_are_compared_with_none():
    results = simulate(**(SMALL | {"smoothers": "none"}), tasks="hold", disturbances="dead:1-32")
    assert results.summary().query("metric == 'hold_time_s'")["failed"].tolist() == [0, 2]


@pytest.mark.slow
def test_the_papers_findings_appear():
    request = Request(seed=11)
    fitted, rows = nieveen.calibrate(2, 1, request)
    table = nieveen.findings(pd.DataFrame(rows.extend(nieveen.run_trials(fitted, request)).trials))
    assert table["appears"].all(), table


def test_a_subject_is_built_only_from_data_that_did_not_train_the_decoder():
    recording = planted(0, 6)
    role = np.full(recording.samples, "training")
    for name, fold in zip(("material", "check"), three_ways(recording), strict=True):
        for span in fold.tests[0].spans:
            role[slice(*span)] = name
    marked = replace(recording, emg=recording.emg * np.where(role == "material", 1, 1e3)[:, None])
    participant = from_recording(marked, 0)
    body = participant.subject.body
    assert max(np.abs(part).max() for part in (body.rest, *body.active.values())) < 10
    assert np.abs(participant.training.emg).reshape(-1, 5).max(axis=1).min() > 1
    assert not any(role[start:stop][0] != "check" for start, stop in participant.test.spans)


@pytest.mark.slow
def test_a_recording_subject_matches_its_person_and_names_what_is_missing(tmp_path):
    results = simulate(planted(0, 6, lag_s=0.2, idle=0), smoothers="latch")
    moving = results.match[results.match["movement"] != "rest"]
    assert moving["pattern_correlation"].min() > 0.8
    assert moving["amplitude_ratio"].between(0.7, 1.4).all()
    assert set(results.trials["movement"]) == {"wrist+", "wrist-", "grip+"}
    page = results.write(tmp_path).read_text()
    assert "cannot support grip-" in page
    assert "checked against very few real people" in page
    with pytest.raises(InputError, match="needs three"):
        simulate(planted(0, 2))


@pytest.mark.slow
def test_subjects_from_real_people_run_both_tasks(myo, data):
    people = [myo("12378-1"), open_recording(data / "ninapro-db1" / "S2_A1_E1.mat")]
    results = simulate(people, smoothers="latch")
    assert results.trials.groupby("subject")["time_to_target_s"].count().min() >= 4
    assert results.trials.groupby("subject")["hold_time_s"].count().min() >= 7
    assert results.match.groupby("subject")["pattern_correlation"].median().min() > 0.8


@pytest.mark.slow
def test_tuning_respects_the_delay_confirms_and_saves(cli, tmp_path):
    recording = planted(0, 6, idle=0)
    save_recording(recording, tmp_path / "r.h5")
    save_model(train(recording), tmp_path / "m.h5")
    sweep = [f"--smoother={name}" for name in ("lowpass:a=0.97", "latch:c=2", "latch:c=8")]
    files = ("--model", tmp_path / "m.h5", "--save", tmp_path / "tuned.h5", "--out", tmp_path / "o")
    done = cli(
        "tune",
        tmp_path / "r.h5",
        *sweep,
        "--dead-zone=0.2",
        "--per-dof",
        "--zone-deg=8",
        "--jobs=1",
        *files,
    )
    assert (done.status, "it is confirmed" in done.out) == (0, True), done.out + done.err
    assert load_model(tmp_path / "tuned.h5").smoother.startswith("latch")
    table = pd.read_csv(tmp_path / "o" / "sweep.csv").query("dof == 'all'").set_index("smoother")
    assert table.loc["lowpass:a=0.97", "delay_s"] > 0.25 > table.loc["latch:c=8", "delay_s"] > 0
    fresh = pd.read_csv(tmp_path / "o" / "trials.csv")
    assert fresh["hold_time_s"].head(3).mean() != table.loc["none", "hold_time_s"]


@pytest.mark.parametrize(
    ("holds", "time_s", "words"),
    [
        ([2, 3, 2, 3] * 2, 1.1, "gain: 1.05 to 1.95 s), and added 0.10 s"),
        ([2, 3, 2, 3], 1.1, "may be chance"),
        ([2, 2], 1.1, "the same gain in every trial; p = 0.5"),
        ([0, 5, 0, 1], 1.1, "may be chance"),
        ([2, 3, 2, 3], 1.3, "slower than allowed"),
    ],
)
def test_a_recommendation_is_confirmed_only_beyond_chance(holds, time_s, words):
    settings, rows = [tuning.BASELINE, tuning.Setting("latch", 0.2)], Rows()
    for setting, held, reached in zip(
        settings, ([1] * len(holds), holds), (1, time_s), strict=True
    ):
        key = {"setting": str(setting), "movement": "grip+"}
        rows.trials += [key | {"task": "hold", "hold_time_s": seconds} for seconds in held]
        rows.trials += [key | {"task": "speed", "time_to_target_s": reached}]
    table = summarise(rows, settings).query("dof == 'all'")
    confirmed, finding = tuning._verdict(settings[1], table, 0.25)
    assert words in finding
    assert confirmed == words.startswith("gain")


@pytest.mark.slow
def test_timing_sees_the_lag_of_a_longer_window():
    recording = planted(0, 6, cued=False)
    recording = replace(recording, repetitions=fold_units(recording)[0])
    table = reproduce("timing", recording, decoders=["ridge", "elastic"]).summary.set_index(
        "decoder"
    )
    assert table.loc["ridge", "rise_50_s"] < 0.15 < table.loc["elastic", "rise_50_s"] < 0.35
    assert table["r2_irregular"].min() > 0.5


@pytest.mark.slow
def test_tuning_takes_the_kind_of_control_from_the_model_or_gives_it_one():
    recording = planted(0, 6, idle=0)
    model, sweep = train(recording), {"smoothers": ["lowpass:a=0.3"], "dead_zones": [0.2]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "_CONFIRMING_ROUNDS", 1)
        stored = tune(recording, like=model.adjusted(control="velocity", top_speed=0.2), **sweep)
        given = tune(recording, like=model, control="velocity", top_speed=0.2, **sweep)
    pd.testing.assert_frame_equal(stored.sweep, given.sweep)
    assert given.sweep["time_to_target_s"].between(0.5 / 0.2, 6).all()
    assert (given.apply(model).control, given.apply(model).top_speed) == ("velocity", 0.2)


@pytest.mark.parametrize(("dofs", "gain"), [(["grip"], 3.0), (["grip", "wrist"], (3.0, 2.0))])
def test_tuning_some_dofs_keeps_each_ones_gain(dofs, gain, monkeypatch):
    def stop(makers, recipes, jobs, progress):
        raise InputError(f"gain {recipes[0].gain}")

    monkeypatch.setattr(tuning, "fit_participants", stop)
    with pytest.raises(InputError) as error:
        tune(planted(0, 6), like=train(planted(), gain="wrist=2,grip=3"), dofs=dofs)
    assert str(error.value) == f"gain {gain}"
