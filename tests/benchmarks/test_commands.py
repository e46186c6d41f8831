"""Whole commands. `HANDBENCH_COMPARE_WITH` names a commit of this clone to time them against."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import MYO_MOVEMENTS

ROOT = Path(__file__).parents[2]
RELEASE = "04978fa"
SPEED_UPS = {"recommend": 1.5, "evaluate": 1.0}
"""Over `RELEASE`. Half of `evaluate` is the training of `graded`, whose result may not change."""


@pytest.fixture
def earlier(tmp_path):
    """The commit to compare with, unpacked."""
    commit = os.environ.get("HANDBENCH_COMPARE_WITH") or pytest.skip(
        f"set HANDBENCH_COMPARE_WITH to a commit, such as {RELEASE}"
    )
    archive = ["git", "-C", ROOT, "archive", "--output", tmp_path / "source.tar", commit]
    subprocess.run(archive, check=True)
    shutil.unpack_archive(tmp_path / "source.tar", tmp_path / commit)
    return tmp_path / commit


@pytest.fixture
def handbench(process, monkeypatch, tmp_path):
    """Runs the command of one source tree, and gives its seconds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # as a user runs it
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path.parent / "compiled"))

    def run(source, *arguments):
        monkeypatch.setenv("PYTHONPATH", str(source))
        return process(sys.executable, "-P", "-m", "bench", *arguments)[0]

    return run


@pytest.fixture
def myo_file(handbench, data):
    def imported(source):
        runs = sorted((data / "myo-wrist" / "41924-1").glob("[1-7].txt"))
        options = ("--rate", 200, "--emg", "1-8", "--cues", 9, "--movements", MYO_MOVEMENTS)
        handbench(source, "import", *runs, *options, "--out", "myo.h5")
        return "myo.h5"

    return imported


def test_recommending_costs_about_one_evaluation(handbench, myo_file):
    myo = myo_file(ROOT)
    jobs = {name: (name, myo) for name in ("recommend", "evaluate", "select")}
    jobs |= {name: (name,) for name in ("simulate", "demo")}
    times = pd.DataFrame(
        {name: handbench(ROOT, *job, "--out", name, "--force") for name, job in jobs.items()}
        for _ in range(3)
    ).min()
    print(f"\n{times.round(1).to_string()}")
    assert times["recommend"] <= 1.25 * times["evaluate"]


def assert_as_fast_as_promised(handbench, earlier, *arguments, out="--out"):
    """Neighbouring turns meet the same load, so their ratios are compared. The first compiles."""
    trees = {"then": earlier, "now": ROOT}
    times = pd.DataFrame(
        {name: handbench(tree, *arguments, out, name, "--force") for name, tree in trees.items()}
        for _ in range(8)
    )[1:]
    (then, now), ratio = times.median(), (times["then"] / times["now"]).median()
    print(f"\n{arguments[0]}: {now:.1f} s, against {then:.1f} s ({ratio:.2f}×).")
    assert ratio >= (SPEED_UPS[arguments[0]] if earlier.name.startswith(RELEASE) else 0.9)


def then_and_now(table):
    return (pd.read_csv(Path(name, table)) for name in ("then", "now"))


def test_evaluate_beside_an_earlier_commit(handbench, earlier, myo_file):
    assert_as_fast_as_promised(handbench, earlier, "evaluate", myo_file(earlier))
    for then, now in map(then_and_now, ("scores.csv", "trials.csv")):
        pd.testing.assert_frame_equal(then, now[then.columns], rtol=0, atol=1e-9)


def test_recommend_beside_an_earlier_commit(handbench, earlier, myo_file):
    arguments = ("recommend", myo_file(earlier), "--out", "model.h5")
    assert_as_fast_as_promised(handbench, earlier, *arguments, out="--report")
    then, now = (table["accuracy"][0] for table in then_and_now("scores.csv"))
    assert now >= then - 0.01
