import contextlib
import gc
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

# Tests run side by side, so more BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Tests start about a hundred processes, and without this each would compile all of our source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from bench.cli import main
from tests import isolation

# To read its warning filter, pytest has loaded NumPy before the variables above were set.
threadpool_limits(int(os.environ["OPENBLAS_NUM_THREADS"]))
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("HANDBENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
MYO_MOVEMENTS = "1=wrist+,2=wrist-,3=deviation+,4=deviation-,5=rotation+,6=rotation-,7=grip+"


def pytest_collection_finish():
    """The imported modules last, so the garbage collector need not search them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the public recordings are absent: set HANDBENCH_DATA to their folder")
    return DATA


@pytest.fixture(scope="session")
def myo(data):
    """Loads one Myo sitting by its folder name, such as 41924-1."""
    from recordings import import_recording

    def load(sitting):
        files = [data / "myo-wrist" / sitting / f"{number}.txt" for number in range(1, 8)]
        options = {"emg": "1-8", "cues": "9", "movements": MYO_MOVEMENTS}
        return import_recording(files, rate_hz=200, name=sitting, subject=sitting[:5], **options)

    return load


@pytest.fixture(autouse=True)
def no_plug_ins_from_other_tests(monkeypatch):
    monkeypatch.setattr("decoders.plugins.loading._loaded", {})
    for registry in (
        "models.DECODERS",
        "selection.SELECTORS",
        "smoothers.SMOOTHERS",
        "features.FEATURES",
    ):
        monkeypatch.setattr(f"decoders.{registry}.plugins", {})
    monkeypatch.setattr("bench.jobs.sessions.outlets.command_format.COMMAND_FORMATS.plugins", {})
    monkeypatch.setattr("bench.jobs.datasets.DATASETS.plugins", {})


@pytest.fixture(autouse=True)
def default_cores(monkeypatch):
    """Workers would only compete with the other tests. A test of workers asks for their number."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """LSL and Dask reach out to the network, so their tests run again where there is none."""
    if not pyfuncitem.get_closest_marker("loopback"):
        return None
    if isolation.inside():
        from recordings.streams.lsl import load_lsl

        load_lsl(local=True)
        return None
    isolation.run_test(f"{pyfuncitem.path}::{pyfuncitem.name}")
    return True


@pytest.fixture
def spawn():
    """Starts processes, and ends them and their children after the test."""
    started = []

    def start(*command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen(list(map(str, command)), start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
