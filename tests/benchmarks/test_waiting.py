"""How long a subject waits, against commit 98574fd. Set `HANDBENCH_COMPARE_WITH` to that."""

import resource
import subprocess
import sys

import numpy as np
import pytest

from tests.benchmarks.test_commands import ROOT, earlier, handbench  # noqa: F401  (fixtures)
from tests.conftest import MYO_MOVEMENTS
from tests.planted import planted_grips

EVERYDAY = """
import time, warnings
from bench import recommend
from recordings import open_recording
warnings.simplefilter("ignore")
calibration, start = open_recording("r.h5"), time.process_time()
recommend(calibration, selector="all", control="velocity", curve=False)
print(time.process_time() - start)
"""


def myo(data, copies=1, rows=slice(None)):
    """Runs of 8 channels and a cue. Each copy has noise of its own, so that none is another."""
    rng, files = (
        np.random.default_rng(0),
        sorted((data / "myo-wrist" / "41924-1").glob("[1-7].txt")),
    )
    runs = [np.tile(np.loadtxt(file, delimiter=",")[rows], (copies, 1)) for file in files]
    for run in runs if copies > 1 else ():
        run[:, :8] += rng.normal(0, 0.5, (len(run), 8))
    return runs, MYO_MOVEMENTS


def forty_movements(data):
    """Simulated, since no recording here has so many."""
    made = planted_grips([f"g{code}" for code in range(1, 41)])
    cues = ",".join(f"{code}={name}" for code, name in enumerate(made.dofs, 1))
    return [np.column_stack([made.emg, made.labels @ np.arange(1, 41)])], cues


RECORDINGS = {
    "seven minutes": myo,
    "ten times as long": lambda data: myo(data, 10),
    "40 movements": forty_movements,
}


@pytest.fixture
def imported(handbench, earlier):  # noqa: F811
    def write(runs, cues):
        names = [f"{number}.npy" for number in range(len(runs))]
        for name, run in zip(names, runs, strict=True):
            np.save(name, run)
        options = "--rate", 200, "--emg", "1-8", "--cues", 9, "--movements", cues
        handbench(earlier, "import", *names, *options, "--out", "r.h5")

    return write


@pytest.fixture
def cost(process, monkeypatch):
    """The CPU seconds and the GiB of one tree's command. The first of two turns compiles."""

    def measure(tree, *arguments):
        monkeypatch.setenv("PYTHONPATH", str(tree))
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        gib = process(sys.executable, "-P", "-m", "bench", *arguments, "--force", "--jobs=1")[1]
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, gib

    return lambda *command, turns=2: min(measure(*command) for _ in range(turns))


def speed_up(then, now):
    print(f"\n{now[0]:.1f} s and {now[1]:.2f} GiB, against {then[0]:.1f} s and {then[1]:.2f} GiB")
    return then[0] / now[0]


@pytest.mark.parametrize("name", RECORDINGS)
def test_recommend(name, data, imported, cost, earlier):  # noqa: F811
    imported(*RECORDINGS[name](data))
    command = "recommend", "r.h5", "--out", "m.h5", "--even-if-unusable"
    then, now = (
        cost(tree, *command, turns=1 + (name == "seven minutes")) for tree in (earlier, ROOT)
    )
    assert speed_up(then, now) >= 3 and now[1] <= then[1]


def test_evaluate(data, imported, cost, earlier):  # noqa: F811
    imported(*myo(data))
    then, now = (
        cost(tree, "evaluate", "r.h5", "--decoder", decoder, "--out", decoder)
        for tree, decoder in ((earlier, "graded"), (ROOT, "mixture"))
    )
    assert speed_up(then, now) >= 3


def test_the_wait_in_everyday(data, imported, earlier, monkeypatch):  # noqa: F811
    """What a session asks of `recommend`, on three repetitions of six movements."""
    runs, cues = myo(data, rows=slice(6000))
    imported(runs[:6], cues.rpartition(",")[0])
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def seconds(tree):
        monkeypatch.setenv("PYTHONPATH", str(tree))
        return float(subprocess.check_output([sys.executable, "-P", "-c", EVERYDAY]))

    then, now = seconds(earlier), seconds(ROOT)
    print(f"\n{now:.1f} s, against {then:.1f} s")
    assert then / now >= 3
