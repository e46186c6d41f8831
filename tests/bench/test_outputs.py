import pandas as pd
import pytest

from bench.running.outputs import write_outputs
from recordings import DataWarning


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
