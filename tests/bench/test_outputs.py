from pathlib import Path

import pandas as pd
import pytest

from bench.running.outputs import write_outputs
from recordings import DataWarning, InputError
from recordings.support.files import new_file


def scores(r2):
    return {"scores.csv": pd.DataFrame({"r2": [r2]})}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
def test_an_unfinished_report_loses_neither_new_tables_nor_old_results(
    tmp_path, monkeypatch, fault
):
    def page():
        raise fault

    out, refuge = tmp_path / "out", tmp_path / "refuge"
    monkeypatch.setattr("bench.running.outputs.refuge", lambda: refuge)
    with pytest.warns(DataWarning, match="tables are whole, in .*out"), pytest.raises(fault):
        write_outputs(out, scores(1), page, False)
    assert contents(out) == {"scores.csv": "r2\n1\n"}

    write_outputs(out, scores(2), lambda: "two", True)
    with pytest.warns(DataWarning, match="is as it was.* in .*refuge"), pytest.raises(fault):
        write_outputs(out, scores(3), page, True)
    assert contents(out) == {"scores.csv": "r2\n2\n", "report.html": "two"}
    assert contents(refuge) == {"scores.csv": "r2\n3\n"}


def test_a_full_disk_is_named_and_leaves_the_old_results_whole(tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    out, limits = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    monkeypatch.setattr("bench.running.outputs.refuge", lambda: tmp_path / "refuge")
    write_outputs(out, scores(1), lambda: "one", False)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, limits[1]))
    try:
        with pytest.raises(InputError, match=r"out.report\.html \(File too large.*as they were"):
            write_outputs(out, scores(2), lambda: "two" * 10**7, True)
        with pytest.raises(OSError, match=r"cell\.npz"), new_file(out / "cell.npz") as scratch:
            scratch.write_bytes(bytes(2 * 10**7))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(out) == {"scores.csv": "r2\n1\n", "report.html": "one"}


def test_a_file_that_cannot_be_replaced_undoes_the_others(tmp_path, monkeypatch):
    def replace(path, target):
        if path == tmp_path / "out" / "report.html":
            raise PermissionError(13, "Access is denied")
        return original(path, target)

    write_outputs(out := tmp_path / "out", scores(1), lambda: "one", False)
    original = Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("bench.running.outputs.refuge", lambda: tmp_path / "refuge")
    with pytest.warns(DataWarning, match="are kept in"):
        write_outputs(out, scores(2) | {"more.csv": pd.DataFrame()}, lambda: "two", True)
    assert contents(out) == {"scores.csv": "r2\n1\n", "report.html": "one"}
