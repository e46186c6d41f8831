"""Whole commands beside those of earlier commits, which are taken from this clone's history."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import MYO_MOVEMENTS

ROOT, FIRST_RELEASE = Path(__file__).parents[2], "398d628"
WITH_EGGS = "92af252"
"""The first release has no `recommend`, and its demo has no grasping."""


@pytest.fixture
def source(tmp_path):
    """Unpacks a commit."""

    def unpack(commit):
        archive = ["git", "-C", ROOT, "archive", "--output", tmp_path / "source.tar", commit]
        if subprocess.run(archive).returncode:
            pytest.skip(f"this clone lacks commit {commit}")
        shutil.unpack_archive(tmp_path / "source.tar", tmp_path / commit)
        return tmp_path / commit

    return unpack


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


def speed_up(handbench, released, *arguments, turns=3, out="--out"):
    """The quickest of several turns each. The first also compiles."""
    trees = {"then": released, "now": ROOT}
    times = [
        [handbench(tree, *arguments, out, name, "--force") for name, tree in trees.items()]
        for _ in range(turns)
    ]
    then, now = pd.DataFrame(times).min()
    print(f"\n{arguments[0]}: {now:.1f} s, against {then:.1f} s ({then / now:.2f}×).")
    return then / now


def assert_same(*tables):
    for table in tables:
        then, now = (pd.read_csv(Path(name, table)) for name in ("then", "now"))
        pd.testing.assert_frame_equal(then, now[then.columns], rtol=0, atol=1e-9)


@pytest.fixture
def myo_file(handbench, source, data):
    runs = sorted((data / "myo-wrist" / "41924-1").glob("[1-7].txt"))
    options = ("--rate", 200, "--emg", "1-8", "--cues", 9, "--movements", MYO_MOVEMENTS)
    handbench(source(FIRST_RELEASE), "import", *runs, *options, "--out", "myo.h5")
    return "myo.h5"


def test_evaluate(handbench, source, myo_file):
    decoders = ("--decoder", "kalman", "--decoder", "ridge")
    ratio = speed_up(handbench, source(FIRST_RELEASE), "evaluate", myo_file, *decoders, turns=5)
    assert_same("scores.csv", "trials.csv")
    assert ratio >= 2.5


def test_simulate(handbench, source):
    ratio = speed_up(handbench, source(FIRST_RELEASE), "simulate")
    assert_same("scores.csv", "trials.csv")
    assert ratio >= 1.25


def test_demo(handbench, source):
    ratio = speed_up(handbench, source(WITH_EGGS), "demo")
    assert_same("scores.csv", "trials.csv")
    assert ratio >= 1.25


def test_recommend(handbench, source, myo_file):
    arguments = ("recommend", myo_file, "--out", "model.h5")
    ratio = speed_up(handbench, source(WITH_EGGS), *arguments, out="--report")
    assert_same("scores.csv", "movements.csv", "smoothers.csv")
    assert ratio >= 1.1
