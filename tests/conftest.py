import os
from pathlib import Path
from types import SimpleNamespace

# Tests run side by side, so more BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from bench.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("HANDBENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
MYO_MOVEMENTS = "1=wrist+,2=wrist-,3=deviation+,4=deviation-,5=rotation+,6=rotation-,7=grip+"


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


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
