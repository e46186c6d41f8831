"""Benchmarks run on demand: pytest -s tests/benchmarks. They assert only ratios within one run."""

import os
import subprocess
import sys
import time

import pytest

# A process of its own, because a child inherits its parent's peak memory.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


@pytest.fixture(autouse=True)
def default_cores():
    """Unlike the tests, benchmarks use every core, as a user would."""


@pytest.fixture
def peer():
    """The Python of an environment that holds a peer."""

    def find(name):
        variable = f"HANDBENCH_{name.upper()}_PYTHON"
        return os.environ.get(variable) or pytest.skip(
            f"set {variable} to a Python that has {name}"
        )

    return find


@pytest.fixture
def process():
    """Runs a command, and gives its seconds and its peak memory in GiB."""

    def run(*command):
        done = subprocess.run(
            [sys.executable, "-c", _WATCHER, *map(str, command)], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        seconds, peak = map(float, done.stdout.split())
        return seconds, peak / (2**30 if sys.platform == "darwin" else 2**20)

    return run


@pytest.fixture
def fastest():
    def measure(job, repeats=3):
        times = []
        for _ in range(repeats):
            start = time.perf_counter()
            job()
            times.append(time.perf_counter() - start)
        return min(times)

    return measure
