import json

import pytest

from bench import study
from recordings import save_recording
from tests.bench.test_study import start_cluster, tables
from tests.planted import HANDBENCH, wait_for


@pytest.mark.loopback
def test_all_public_recordings_give_the_same_tables_however_they_are_run(
    data, myo, tmp_path, spawn
):
    for folder in data.glob("myo-wrist/*-[12]"):
        save_recording(myo(folder.name), tmp_path / f"{folder.name}.h5")
    file, recordings = (
        tmp_path / "s.toml",
        json.dumps(["*.h5", str(data / "ninapro-db1" / "*.mat")]),
    )
    file.write_text(
        f'recordings = {recordings}\nloops = ["replay", "simulated"]\nsmoothers = "latch"\nhold_out = [2, 5]'
    )
    serial, parallel = (
        study(file, out=tmp_path / "serial"),
        study(file, out=tmp_path / "jobs", jobs=2),
    )
    address, workers = start_cluster(spawn, tmp_path)
    running = spawn(
        *HANDBENCH, "study", file, "--scheduler", address, "--out", tmp_path / "cluster"
    )
    wait_for(lambda: len(list(tmp_path.glob("cluster/cells/*"))) >= serial.ran // 2, 900)
    workers[0].kill()
    assert running.wait() == 0
    print(f"\n{serial.ran} cells of {len(serial.results.inputs)} recordings.")
    assert not serial.failures | parallel.failures
    assert tables(tmp_path / "serial") == tables(tmp_path / "jobs") == tables(tmp_path / "cluster")
