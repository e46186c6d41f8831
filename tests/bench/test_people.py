"""`reproduce people`: the definitions, and the checks on a part of the public data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bench import reproduce
from bench.jobs.reproductions.people import cursor, open_loop, public_sets
from bench.jobs.reproductions.people.checks import _efforts
from recordings import InputError, Recording


def steady(amplitudes, cues):
    """A run of two seconds for each row."""
    emg = np.repeat(amplitudes, 200, axis=0) * (-1) ** np.arange(200 * len(cues))[:, None]
    labels, starts = np.repeat(cues, 200, axis=0), tuple(range(0, len(emg), 200))
    return Recording(emg, 100, labels=labels, dofs=("wrist", "grip"), run_starts=starts)


def test_the_turn_of_a_ring_is_found_from_its_patterns():
    amplitudes = np.random.default_rng(0).uniform(1, 9, (2, 8))
    before = steady(amplitudes, [[1.0, 0], [0, -1]])
    assert open_loop.ring_turn(before, replace(before, emg=np.roll(before.emg, 2, axis=1))) == -2


def test_a_logged_trial_is_scored_up_to_its_dwell():
    x, y = [0, 30, 30, 30, 30, 35], [0, 0, 40, 40, 40, 40]
    log = pd.DataFrame({"time": np.arange(6) + 7.0, "trial": 0, "x": x, "y": y})
    assert cursor.real_trials(log) == [{"time_s": 2, "path_efficiency": pytest.approx(50 / 70)}]


def test_the_finding_names_the_worst_gap_and_decoders_that_change_places():
    shares = {"a": (0.9, 0.6), "b": (0.7, 0.8), "c": (0.1, 0.1)}
    rows = [
        {"person": "p", "decoder": name, "effort_percent": 20, "source": source, "on_target": share}
        for name, pair in shares.items()
        for source, share in zip(("predicted", "real"), pair, strict=True)
    ]
    finding = _efforts(pd.DataFrame(rows)).finding
    assert "at most 0.30 (a at 20% effort)" in finding
    assert finding.endswith("except for a and b.")


@pytest.mark.slow
def test_the_checks_run_on_the_sets_that_are_there(data, tmp_path, monkeypatch):
    monkeypatch.setattr(open_loop, "_DRAWS", 2)
    with pytest.raises(InputError, match="none of the folders"):
        reproduce("people", tmp_path)
    for name, person in (("graded-effort", "S1"), ("cursor-control", "sitting-2023")):
        (tmp_path / name).mkdir()
        (tmp_path / name / person).symlink_to(data / name / person)
    done = reproduce("people", tmp_path, decoders=["lda"], repeats=1)
    table = done.summary.set_index(["measure", "case"])
    for source in ("predicted", "real"):  # lda fails far below the effort that it was trained at
        shares = table.loc["right effort", source]
        assert shares["lda at 20%"] < 0.3 < 0.7 < shares["lda at 60%"]
    predicted, real = table.loc[("time (s)", "lda in sitting-2023"), ["predicted", "real"]]
    assert real == pytest.approx(9.0 - 3, abs=0.1)
    assert 5 < predicted < 10
    assert "no armband-shift" in done.write(tmp_path / "out").read_text()


@pytest.mark.slow
def test_a_turned_armband_costs_accuracy_in_both_simulation_and_fact(data):
    person = public_sets.people_in(data / "armband-shift")[5]
    real, predicted = open_loop.shift(person, ["lda"], 0)
    assert abs(real["turn"]) == pytest.approx(1, abs=0.2)
    assert predicted["before"] == pytest.approx(real["before"], abs=0.1)
    assert min(real["loss"], predicted["loss"]) > 0.3
