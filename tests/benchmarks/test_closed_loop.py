import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import simulate
from tests.benchmarks.test_commands import ROOT, earlier  # noqa: F401


@pytest.fixture
def loop(spawn):
    """Starts the loop of a source tree, and gives a function that measures its pace once."""

    def start(source, *options):
        script, env = Path(__file__).with_name("loop_turns.py"), {"PYTHONPATH": str(source)}
        own = spawn(sys.executable, script, *options, stdin=subprocess.PIPE, env=os.environ | env)

        def pace():
            print(file=own.stdin, flush=True)
            return float(own.stdout.readline())

        pace()
        return pace

    return start


def test_528_features_and_physics_against_real_time(loop):
    now = loop(ROOT)
    pace = max(now() for _ in range(12))
    print(f"\nclosed loop with 528 features: {pace:.0f}× real time on one core.")
    assert pace >= 50


def test_the_loop_beside_an_earlier_commit(loop, earlier):  # noqa: F811
    """Neighbouring turns meet the same load, so their ratio does not drift with the machine."""
    loops = loop(earlier), loop(ROOT), loop(ROOT, "guarded")
    paces = np.array([[pace() for pace in loops] for _ in range(30)])
    _, plain, guarded = np.median(paces / paces[:, :1], axis=0)
    print(f"\n{plain:.2f} times as quick as at {earlier.name}, or {guarded:.2f} with the guard.")
    print(f"That commit itself ran at {paces[:, 0].min():.0f}× to {paces[:, 0].max():.0f}×.")
    assert plain >= 0.9


def test_two_workers_against_one(fastest):
    tables = {}
    one, two = (
        fastest(lambda j=j: tables.update({j: simulate(subjects=4, jobs=j).trials}), 2)
        for j in (1, 2)
    )
    print(f"\nfour subjects: {one:.1f} s with one worker, {two:.1f} s with two ({one / two:.2f}×).")
    pd.testing.assert_frame_equal(tables[1], tables[2], check_exact=True)
    assert one / two >= 1.3
