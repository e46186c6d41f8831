import re

from bench import reproduce
from bench.jobs.simulation.evidence import CHECKS


def test_the_checks_keep_within_what_reports_quote(data):
    done = reproduce("people", data, jobs=0)
    print(f"\n{done.summary.to_string()}\n{done.finding}")
    table = done.summary.set_index("measure")
    gaps = [table.loc[measure, "difference"].abs().max() for measure in ("right effort", "loss")]
    times = table.loc["time (s)"]
    share, percent = map(float, re.findall(r"up to ([\d.]*\d)", CHECKS))
    assert max(gaps) <= share
    assert (times["predicted"] / times["real"] - 1).abs().max() <= percent / 100
