"""Ten times the data takes about ten times as long, and what is over a limit is refused quickly."""

import json
import time

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from recordings import InputError, import_recording


def lines(form, head=""):
    def write(path, emg):
        rows = (
            form.format(
                *row, row=row, n=n, s=n / 1000, clock=f"10:{n // 60_000:02}:{n / 1000 % 60:06.3f}"
            )
            for n, row in enumerate(emg.tolist())
        )
        path.write_text(head + "\n".join(rows) + "\n")

    return write


def stalling(path, emg):
    taken = np.arange(len(emg)) / 1000
    times = np.maximum(taken, taken // 2 * 2 + 0.4 + taken % 2 / 10)
    np.savetxt(path, np.c_[times, emg], "%.5f", ",", header="time,a,b,c,d", comments="")


def pandas_hdf5(path, emg):
    with h5py.File(path, "w") as file:
        file.attrs["PYTABLES_FORMAT_VERSION"] = "2.1"
        frame = file.create_group("df")
        frame.attrs.update(pandas_type="frame", nblocks=1)
        frame["axis0"] = frame["block0_items"] = np.bytes_(list("abcd"))
        frame["block0_values"] = emg


def opensignals(path, emg):
    with h5py.File(path, "w") as file:
        file.create_group("device").attrs["sampling rate"] = 1000
        for number, column in enumerate(emg.T, 1):
            file.create_dataset(f"device/raw/channel_{number}", data=column).attrs["sensor"] = "EMG"


def cells(path, emg):
    grid = np.empty((len(emg) // 1000, 2), object)
    for place, trial in zip(np.ndindex(grid.shape), np.split(emg, grid.size), strict=True):
        grid[place] = trial
    savemat(path, {"trials": grid})


WRITERS = {
    "columns.json": lambda path, emg: path.write_text(json.dumps({"emg": emg.T.tolist()})),
    "records.jsonl": lines('{{"time": {s}, "emg": {row}}}'),
    "lists.txt": lines("({n}, {row})"),
    "monitor.txt": lines("{clock} -> {0},{1},{2},{3}"),
    "plotter.txt": lines("a:{0},b:{1},c:{2},d:{3}"),
    "brainflow.csv": lines("{n}\t{0}\t{1}\t{2}\t{3}\t0\t17{s:012.3f}\t0"),
    "a.lvm": lines("{s}\t{0}\t{1}\t{2}\t{3}", "LabVIEW Measurement\nX_Value\ta\tb\tc\td\n"),
    "stalls.csv": stalling,
    "a.parquet": lambda path, emg: pd.DataFrame(emg, columns=list("abcd")).to_parquet(path),
    "pandas.h5": pandas_hdf5,
    "opensignals.h5": opensignals,
    "cells.mat": cells,
    "rows.mat": lambda path, emg: savemat(
        path, {f"ch{n}": x.reshape(-1, 2000) for n, x in enumerate(emg.T)}
    ),
    "a.bin": lambda path, emg: emg.astype("<i2").tofile(path),
}


def cpu_s(job):
    def once():
        start = time.process_time()
        job()
        return time.process_time() - start

    return min(once() for _ in range(3))


@pytest.mark.parametrize("name", WRITERS)
def test_time_grows_with_the_data(tmp_path, name):
    path, costs = tmp_path / name, []
    options = {"binary": "int16", "channels": 4} if name.endswith(".bin") else {}
    for rows in (
        (10_000, 100_000) if path.suffix in (".txt", ".jsonl", ".csv") else (50_000, 500_000)
    ):
        WRITERS[name](path, emg := np.random.default_rng(0).integers(-99, 99, (rows, 4)))
        costs.append(cpu_s(lambda: import_recording(path, rate_hz=1000, **options)))
        assert import_recording(path, rate_hz=1000, **options).emg[:].sum() == emg.sum()
    print(f"{name}: {costs[1] / costs[0]:.1f} times as long, {costs[1] / rows * 1e6:.2g} µs a row")
    assert costs[1] / costs[0] < 15


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("deep.json", "[" * 10**6),
        ("deep objects.json", '{"a":' * 10**5),
        ("keys.json", json.dumps({f"k{n}x": n for n in range(20_000)})),
        ("sparse.json", json.dumps([{f"k{n}": 1} for n in range(20_000)])),
        ("deep.txt", "1, [2, 3]\n" * 2000 + "(" * 10**5),
        ("wide.txt", "1, [2, 3]\n" * 2000 + "[" + "1, " * 10**6),
        ("wide.lvm", "LabVIEW Measurement\nX_Value" + "\ta" * 10**5 + "\n" + "\t1" * 10**5),
        ("huge.json", None),
    ],
    ids=lambda value: value if value and len(value) < 20 else "",
)
def test_a_refusal_costs_less_than_reading_a_minute(tmp_path, name, text):
    def refused():
        with pytest.raises(InputError, match=r"limit|nested|too few keys"):
            import_recording(tmp_path / name, rate_hz=1000)

    with (tmp_path / name).open("w") as file:
        file.write(text or "[")
        file.truncate(None if text else 2**29)
    WRITERS["records.jsonl"](usual := tmp_path / "a.jsonl", np.ones((60_000, 4), int))
    ratio = cpu_s(refused) / cpu_s(lambda: import_recording(usual))
    print(f"{name}: {ratio:.2f} of the time of a minute of JSON")
    assert ratio < 1
