"""The files of small labs, each against its stated result."""

import json

import numpy as np
import pytest

from recordings import open_recording
from tests.conftest import DATA

FIELD = DATA / "formats" / "field"
STATED = FIELD / "expected.json"
CASES = {case["file"]: case for case in json.loads(STATED.read_text())} if STATED.is_file() else {}


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["import_args"] is not None])
def test_a_recording_is_read_as_stated(cli, tmp_path, name):
    case, out = CASES[name], tmp_path / "a.h5"
    if name.endswith(".parquet"):
        pytest.importorskip("pyarrow")
    done = cli("import", FIELD / name, *case["import_args"], "--out", out)
    assert done.status == 0, done.err
    recording = open_recording(out)
    assert recording.emg.shape == (case["samples"], case["channels"])
    assert recording.rate_hz == pytest.approx(case["rate"], rel=1e-4)
    assert recording.emg[:, 0].sum() == pytest.approx(case["first_channel_sum"], abs=1e-3)
    assert len(recording.runs) == case.get("runs", 1) and not recording.meta.get("gaps")
    assert list(recording.channels) == case.get("names", list(recording.channels))
    assert recording.unit == case.get("unit", recording.unit)
    for stretch in case.get("labels", ()):
        (first, last), level = map(int, stretch.split(":")[0].split("-")), stretch.split(":")[1]
        assert np.all(recording.labels[first : last + 1] == int(level))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if "commands" in CASES[name]])
def test_the_commands_succeed(cli, tmp_path, monkeypatch, name):
    if not name.endswith(".xml"):
        pytest.importorskip("skl2onnx")
    monkeypatch.chdir(tmp_path)
    for command in CASES[name]["commands"]:
        done = cli(*(FIELD / word if word == name else word for word in command))
        assert done.status == 0, done.out + done.err
