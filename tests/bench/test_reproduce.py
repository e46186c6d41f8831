import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from bench import benchmark, reproduce
from bench.jobs.reproductions import nieveen, sensitivity
from bench.jobs.reproductions.base import Outcome
from bench.jobs.reproductions.catalogue import REPRODUCTIONS, Entry
from bench.report.reproduction_page import Account, reproduction_page
from recordings import DataWarning, InputError
from tests.planted import planted


def assert_explained(done, folder, simulated=True):
    page = done.write(folder).read_text("utf-8")
    assert done.finding.split()[0] in page.partition('class="finding"')[2][:60]
    assert "<img" in page
    assert "<th>Legend</th>" in page
    assert ("simulated" in page.partition("<h2>")[0]) == simulated


@pytest.mark.slow
def test_the_papers_simulation_has_a_row_for_each_setting(tmp_path):
    done = reproduce("stallrich", selectors=["far"], repeats=1)
    assert len(done.summary) == 6
    assert f"far keeps {done.details['size'].mean():.2f} channels" in done.finding
    assert_explained(done, tmp_path)


def test_the_joint_reproduction_counts_the_true_channels(tmp_path):
    done = reproduce("joint", selectors=["all"], repeats=1)
    assert done.summary[["size", "fpr", "tpr", "exact"]].values.tolist() == [[16, 1, 1, 0]] * 2
    assert_explained(done, tmp_path)


def test_the_noise_reproduction_catches_a_selector_that_keeps_everything(tmp_path):
    done = reproduce("noise", planted(), selectors=["all", "list:1-3"], repeats=2)
    assert done.summary["noise_kept"].tolist() == [4, 0]
    assert "all kept no noise channel in 0 of 2 fits" in done.finding
    assert_explained(done, tmp_path)


@pytest.mark.slow
def test_chosen_channels_beat_random_ones_and_the_picks_repeat(tmp_path):
    done, again = (reproduce("channels", planted(), selectors=["forward"], repeats=2) for _ in "12")
    curve = done.summary.set_index("channels")
    assert curve.loc[3, "forward"] > curve.loc[3, "random"] + 0.1
    assert curve.loc[3, "forward"] == pytest.approx(curve.loc[5, "all"], abs=0.05)
    pd.testing.assert_frame_equal(done.details, again.details)
    assert_explained(done, tmp_path, simulated=False)


@pytest.mark.slow
def test_the_timing_page_says_that_its_steps_are_simulated(tmp_path):
    assert_explained(reproduce("timing", planted(0, 6), decoders=["ridge"]), tmp_path)


def test_the_sensitivity_page_names_the_findings_that_are_lost():
    metrics = {"hold_time_s": [1, 2, 2, 4, 4, 3], "lmaj": [5, 4, 3, 1, 2, 2]}
    metrics["time_to_target_s"] = [0.8, 1.3, 1.7, 1.2, 1, 0.9]
    agreeing = pd.DataFrame(metrics).assign(smoother=nieveen.SMOOTHERS)
    cells = {(0.1, 1): agreeing, (0.1, 3): agreeing.assign(lmaj=1)}
    found = {cell: nieveen.findings(trials) for cell, trials in cells.items()}
    table = pd.concat(found, names=["delay_s", "gain", "number"]).reset_index()
    account = sensitivity._account(table)
    assert account.summary["findings lost"].tolist() == ["none", "3"]
    assert "for 1 of 2 kinds" in account.finding
    assert account.legend["3"].startswith("LMAJ rises")
    assert "<img" in reproduction_page(account, {})


def test_a_new_reproduction_is_a_module_and_a_line(monkeypatch, tmp_path):
    def run(request):
        return Outcome(pd.DataFrame(), Account("", request.folder.name, pd.DataFrame(), {}, []))

    monkeypatch.setitem(sys.modules, "bench.jobs.reproductions.new", SimpleNamespace(run=run))
    monkeypatch.setitem(REPRODUCTIONS, "new", Entry("folder", ()))
    with pytest.warns(DataWarning, match="no use for decoders"):
        assert reproduce("new", [tmp_path], decoders=["ridge"]).finding == tmp_path.name
    with pytest.raises(InputError, match="needs one folder"):
        reproduce("new")
    with pytest.raises(InputError, match="no such folder"):
        reproduce("new", tmp_path / "absent")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nieven"], "Did you mean 'nieveen'"),
        (["noise"], "needs recordings"),
        (["joint", "r.h5"], "takes no recordings"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        reproduce(*arguments)


@pytest.mark.slow
def test_the_decoders_reproduction_is_the_benchmark(data, tmp_path):
    (tmp_path / "subject0").symlink_to(data.absolute() / "armband-shift/subject0")
    done = reproduce("decoders", tmp_path, decoders=["lda on logbands"])
    options = {"decoders": "lda", "features": "logbands", "out": tmp_path / "b"}
    alone = benchmark("armband-shift", data=tmp_path, **options).ranking["score"].item()
    assert done.summary["armband-shift"].item() == pytest.approx(alone)
    assert "ninapro is not in the folder." in done.notes
