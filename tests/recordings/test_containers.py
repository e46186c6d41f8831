"""JSON, Parquet, pandas' HDF5 and MATLAB's scattered trials."""

import json
import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from recordings import InputError, import_recording

EMG = np.random.default_rng(0).normal(0, 30, (600, 3)).round()
ROWS, COLUMNS, TRIALS = EMG.tolist(), EMG.T.tolist(), np.split(EMG, 4)
CUES = np.repeat(["None", "fist", "None", "open"], 150)
LEVELS, MOVEMENTS = np.repeat([0, 1, 0, -1], 150), "None=rest,fist=grip+,open=grip-"
FRAME = pd.DataFrame(EMG, np.arange(600) / 200, ["emg1", "emg2", "emg3"]).assign(cue=CUES)


def by_channel(emg):
    return {f"ch{n}": column for n, column in enumerate(emg.T.tolist(), 1)}


def records(**more):
    return [{"t": n / 200, "emg": row, "cue": CUES[n], **more} for n, row in enumerate(ROWS)]


SIGNALS = {
    "rows": ROWS,
    "a list for each channel": {"fs": 200, "data": COLUMNS},
    "a key for each channel": {"emg": by_channel(EMG), "acc": {"x": COLUMNS[0][:150]}},
    "beside a clock": {"timestamps": list(range(0, 3000, 5)), **by_channel(EMG)},
    "beside other sensors": {
        "emg": {"timestamps": list(range(0, 3000, 5)), "data": ROWS},
        "gyro": {"timestamps": list(range(150)), "data": ROWS[:150]},
    },
    "a record for each channel": {
        "channels": [{"name": n, "values": c} for n, c in zip("abc", COLUMNS, strict=True)]
    },
    "an object for each channel": {
        n: {"unit": "mV", "data": c} for n, c in zip("abc", COLUMNS, strict=True)
    },
    "keys in any order": dict(reversed(by_channel(EMG).items())),
    "mixed rows": [[n * 5, row, "rest"] for n, row in enumerate(ROWS)],
    "packets": [{"t": n, **by_channel(part)} for n, part in enumerate(np.split(EMG, 60))],
    "numbers in quotes": {"emg": EMG.astype(str).tolist()},
}
CUED = {
    "a comment": "// saved today\n" + json.dumps(records(), indent=1),
    "records": json.dumps({"samples": records(acc={"x": 1})}),
    "lines": "\n".join(map(json.dumps, [{"device": "myo"}, *records()])),
    "lists": json.dumps({"emg": ROWS, "cue": CUES.tolist(), "rate": 200}),
    "trials": json.dumps(
        {
            "fs": 200,
            "trials": [
                {"cue": c, "emg": t.tolist()} for c, t in zip(CUES[::150], TRIALS, strict=True)
            ],
        }
    ),
    "numbered trials": json.dumps(
        {
            "fs": 200,
            "all": {
                f"idx_{n}": {"cue": CUES[150 * n], "emg": by_channel(t)}
                for n, t in enumerate(TRIALS)
            },
        }
    ),
    **{way: FRAME.to_json(orient=way) for way in ("columns", "index", "split", "table")},
}


def assert_cued(path, **options):
    recording = import_recording(path, cues="cue", movements=MOVEMENTS, **options)
    assert np.array_equal(recording.emg, EMG) and np.array_equal(recording.labels[:, 0], LEVELS)
    assert recording.rate_hz == 200
    return recording


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("kind", SIGNALS)
def test_json_gives_its_channels(tmp_path, kind, indent):
    (tmp_path / "a.txt").write_text(json.dumps(SIGNALS[kind], indent=indent))
    recording = import_recording(tmp_path / "a.txt", rate_hz=200)
    assert np.array_equal(recording.emg, EMG) and len(recording.runs) == 1


@pytest.mark.parametrize("kind", CUED)
def test_json_gives_its_cues_and_its_clock(tmp_path, kind):
    (tmp_path / "a.json").write_text(CUED[kind])
    rate = {"time": "index"} if kind == "table" else {}
    assert len(assert_cued(tmp_path / "a.json", **rate).runs) == (4 if "trials" in kind else 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"emg": by_channel(EMG)}, indent=1)[:-900], "damaged or was cut short at line"),
        (json.dumps({"fist": by_channel(EMG), "open": by_channel(-EMG)}), "several signals"),
        (json.dumps([*ROWS, [1, 2]]), "rows differ in their length"),
        (json.dumps(EMG.reshape(-1, 2, 3).tolist()), "300 packets of 2 × 3"),
        ('{"emg": [1], "emg": [2]}', "same key twice"),
        ("[" * 40 + "]" * 40, "nested"),
        ('{"a":' * 100_000, "nested"),
        (json.dumps([{f"k{n}": 1} for n in range(2000)]), "too few keys in common"),
    ],
    ids=range(8),
)
def test_json_that_is_in_doubt_is_refused_even_when_rows_may_be_dropped(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        import_recording(tmp_path / "a.json", rate_hz=200, drop_bad_rows=True)


PARQUET = {
    "an index": FRAME,
    "dates": FRAME.set_index(pd.to_datetime(FRAME.index + 1.7e9, unit="s", utc=True).round("ms")),
    "categories": FRAME.astype({"cue": "category", "emg1": "int16"}).rename_axis("time"),
    "a list in each row": pd.DataFrame(records()),
    "a trial in each row": pd.DataFrame(
        {"fs": 200, "cue": cue, **by_channel(trial)}
        for cue, trial in zip(CUES[::150], TRIALS, strict=True)
    ),
}


@pytest.mark.parametrize("kind", PARQUET)
def test_parquet(tmp_path, kind):
    pytest.importorskip("pyarrow")
    PARQUET[kind].to_parquet(tmp_path / "a.parquet")
    assert_cued(tmp_path / "a.parquet", rate_hz=200 if "trial" in kind else None)


@pytest.mark.parametrize("kind", ["an index", "dates", "categories"])
@pytest.mark.parametrize(
    "more", [{}, {"format": "table"}, {"format": "table", "data_columns": True}]
)
def test_pandas_hdf5(tmp_path, kind, more):
    pytest.importorskip("tables")
    frame = PARQUET[kind] if more else PARQUET[kind].astype({"cue": object})
    frame.to_hdf(tmp_path / "a.h5", key="df", complevel=1, **more)
    assert_cued(tmp_path / "a.h5")


def test_parquet_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    pd.DataFrame({"emg": np.zeros(200_000)}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr("recordings.support.limits.MAX_LOADED_BYTES", 2**20)
    monkeypatch.delattr(parquet.ParquetFile, "read")
    with pytest.raises(InputError, match="of memory"):
        import_recording(tmp_path / "a.parquet", rate_hz=200)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pandas_pickles_are_never_run(tmp_path):
    trap = pickle.dumps(Trap(tmp_path / "sprung"), 0)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["PYTABLES_FORMAT_VERSION"] = "2.1"
        frame = file.create_group("df")
        frame.attrs.update(pandas_type="frame", nblocks=2)
        frame["axis0"], frame["axis1"] = np.bytes_(list(FRAME)), FRAME.index
        frame["axis1"].attrs["name"] = np.bytes_(b"N.")
        frame["block0_items"], frame["block0_values"] = np.bytes_(list(FRAME)[:3]), EMG
        frame["block1_items"] = np.bytes_(["cue"])
        words = frame.create_dataset("block1_values", (1,), h5py.vlen_dtype(np.uint8))
        words[0] = np.frombuffer(trap, np.uint8)
        frame = file.create_group("other")
        frame.attrs.update(pandas_type="frame_table", info=np.bytes_(trap))
        frame["table"] = np.zeros(5, [("index", "i8"), ("a", "f8")])
        frame["table"].attrs["a_kind"] = np.bytes_(trap)
    recording = import_recording(tmp_path / "a.h5")
    assert np.array_equal(recording.emg, EMG) and recording.rate_hz == 200
    with pytest.raises(InputError, match=r"column cue holds pickled objects"):
        assert_cued(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        words = np.array([sys.intern(str(cue)) for cue in CUES], object)[:, None]
        file["df/block1_values"][0] = np.frombuffer(pickle.dumps(words, 5), np.uint8)
    assert_cued(tmp_path / "a.h5")
    assert not (tmp_path / "sprung").exists()


def cells(items, shape):
    cell = np.empty(len(items), object)
    for place, item in enumerate(items):
        cell[place] = item
    return cell.reshape(shape, order="F")


def of_channel(n, trials=TRIALS):
    return np.array([trial[:, n] for trial in trials])


MATLAB = {
    "a grid of cells": ({"x": cells(TRIALS, (2, 2)), "cue": cells(CUES[::150], (2, 2))}, {}),
    "turned": (
        {"x": cells([t.T for t in TRIALS], (2, 2)), "cue": cells(CUES[::150], (2, 2))},
        {"layout": "channels-first"},
    ),
    "an empty cell": (
        {"x": cells([*TRIALS, [], []], (3, 2)), "cue": cells([*CUES[::150], "a", "b"], (3, 2))},
        {},
    ),
    "a vector in each cell": (
        {"x": cells([t[:, n] for n in range(3) for t in TRIALS], (4, 3))},
        {"layout": "trial,channel,time"},
    ),
    "a matrix for each channel": ({f"emg_ch{n + 9}": of_channel(n) for n in range(3)}, {}),
    "time first": ({f"Channel_{n}": of_channel(n).T for n in range(3)}, {}),
    "a cell for each channel": ({f"ch{n}": cells(of_channel(n), (1, 4)) for n in range(3)}, {}),
    "named": ({name: of_channel(n) for n, name in enumerate("cba")}, {"emg": "c,b,a"}),
    "a matrix for each trial": ({f"trial{n}": t for n, t in enumerate(TRIALS)}, {"emg": "trial*"}),
}


@pytest.mark.parametrize("kind", MATLAB)
def test_scattered_trials_are_runs(tmp_path, kind):
    variables, options = MATLAB[kind]
    savemat(tmp_path / "a.mat", {"fs": 200, "cue": cells(CUES[::150], (1, 4))} | variables)
    assert len(assert_cued(tmp_path / "a.mat", **options).runs) == 4


def test_cells_of_three_axes_keep_matlabs_order_and_their_cues(tmp_path):
    trials, codes = np.split(np.tile(EMG[:, :2], (2, 1)), 8), np.array([1, 1, 2, 1, 2, 2, 1, 2])
    savemat(tmp_path / "a.mat", {"x": cells(trials, (2, 2, 2)), "cue": cells(codes, (2, 2, 2))})
    made = import_recording(
        tmp_path / "a.mat", rate_hz=200, cues="cue", movements="1=grip+,2=grip-"
    )
    assert np.array_equal(made.emg, np.vstack(trials))
    assert np.array_equal(made.labels[::150, 0], 3 - 2 * codes)


def test_a_cells_column_or_a_variables_name_can_be_its_cue(tmp_path):
    path, wanted = tmp_path / "a.mat", np.repeat([1, -1], 300)
    savemat(path, {"x": cells(TRIALS, (2, 2))})
    made = import_recording(path, rate_hz=200, cues="column", movements="1=grip+,2=grip-")
    assert np.array_equal(made.labels[:, 0], wanted)
    halves = {"cyl": TRIALS[:2], "tip": TRIALS[2:]}
    savemat(path, {f"{g}_ch{n}": of_channel(n, own) for g, own in halves.items() for n in range(3)})
    with pytest.raises(InputError, match=r"several signals.*cyl_ch\*"):
        import_recording(path, rate_hz=200)
    assert import_recording(path, rate_hz=200, emg="tip_ch1").emg.shape == (300, 1)
    made = import_recording(
        path, rate_hz=200, emg="*_ch*", cues="variable", movements="cyl=grip+,tip=grip-"
    )
    assert np.array_equal(made.emg, EMG) and np.array_equal(made.labels[:, 0], wanted)
