"""The report's section on whether differences are more than chance."""

import pandas as pd

from bench.report.page import Section, TableBlock, cell_text
from bench.tables.primary import DECODING, deciding
from bench.tables.statistics import anova, paired_differences, tukey
from bench.tables.summaries import METRICS, arrangements, by_metric, conditions, people, varying
from bench.tables.winners import holm, trial_units
from envs.tasks import TASKS
from recordings import InputError

_MOST_CONDITIONS = 8
"""For Tukey's test. More would make a table of pairs that nobody reads."""
_TEXT = (
    "Every test has one value for each person and condition. With one person, the pairs are trials, "
    "and the tests say nothing of anyone else. A time or an LMAJ is compared only on the trials that "
    "have one under both conditions, and failures have an exact test, p_failed. With few people, "
    "quote p_exact. p_holm adjusts the larger of p and p_exact for the pairs in its table."
)
_NIEVEEN = (
    "The paper's test, for comparison with it: a one-way ANOVA with one value for each subject and "
    "movement. Those values share a subject, so it overstates the evidence about other people. The "
    "tests by person are under Statistics."
)


def statistics_section(
    scores: pd.DataFrame, trials: pd.DataFrame, primary: str | None = None
) -> Section | None:
    """The tests of the primary score come first."""
    tests: list[tuple[bool, list[str | TableBlock]]] = []
    if len(scores) and people(scores).nunique() > 1:
        named = scores.assign(condition=conditions(scores))
        for name, metric in DECODING.items():
            if (metric.tested or name == primary) and name in named:
                tests.append((name == primary, _tests(named, name, metric.title)))
    for (loop, arranged), own in trials.groupby(["loop", arrangements(trials)], sort=False):
        where = ", ".join(filter(None, [loop, arranged]))
        named = by_metric(own).assign(condition=conditions(own, smoother=True))
        for task, of_task in named.groupby("task", sort=False):
            for metric in TASKS[task].metrics:
                if (first := metric is deciding(task, primary)) or metric.tested:
                    title = f"{metric.title}, {where}"
                    tests.append((first, _tests(of_task, metric.name, title)))
    blocks = [block for _, own in sorted(tests, key=lambda test: not test[0]) for block in own]
    return Section("Statistics", [_TEXT, *blocks]) if blocks else None


def nieveen_section(trials: pd.DataFrame) -> Section:
    named, blocks = by_metric(trials).assign(condition=trials["smoother"]), []
    for name, (_, metric) in METRICS.items():
        if metric.tested and named[name].notna().any():
            blocks += _anova(named, name, f"{metric.title}: Nieveen's ANOVA", None)
    return Section("Nieveen's ANOVA", [_NIEVEEN, *blocks])


def _tests(table: pd.DataFrame, metric: str, title: str) -> list[str | TableBlock]:
    count, unit = table["condition"].nunique(), "subjects"
    if count < 2 or table[metric].isna().all():
        return []
    if people(table).nunique() < 2:
        units, unit = trial_units(table, table["condition"])
        table = table.assign(subject=units, person=units)
    blocks: list[str | TableBlock] = []
    if count <= 3 * _MOST_CONDITIONS:
        pairs = paired_differences(table, metric, "condition").rename(columns={"subjects": unit})
        pairs["p_holm"] = holm(pairs[["p", "p_exact"]].max(axis=1))
        failed = "failed" in table and table["failed"].any()
        unfailed = [] if failed else ["failed_a", "failed_b", "p_failed"]
        caption = f"{title}: a − b within {unit}, with 95% intervals and effect sizes"
        blocks.append(TableBlock(pairs.drop(columns=unfailed, errors="ignore"), caption, count > 3))
    if count > 2 and unit == "subjects":
        blocks += _anova(table, metric, f"{title}: ANOVA by person", ["subject"])
    return blocks


def _anova(
    table: pd.DataFrame, metric: str, title: str, per: list[str] | None
) -> list[str | TableBlock]:
    """With `per`, that is the unit, and its differences are taken out of the error."""
    try:
        result = anova(table, metric, ["condition", *(per or [])], per=per)
        first, df = result.iloc[0], result["df"].iloc[-1]
        p = cell_text(float(first["p"]), "p")
        p = p if p.startswith("<") else f"= {p}"
        blocks: list[str | TableBlock] = [
            f"{title}, F({first['df']:.0f}, {df:.0f}) = {first['F']:.1f}, p {p}."
        ]
        if "dof" in table and varying(table) == ["decoder", "features"]:
            factorial = anova(table, metric, ["decoder", "features", "subject"])
            blocks.append(TableBlock(factorial, "Decoder × features ANOVA", folded=True))
        if first["p"] <= 0.05 and table["condition"].nunique() <= _MOST_CONDITIONS:
            pairs = tukey(table, metric, "condition", within_subjects=bool(per), per=per)
            blocks.append(TableBlock(pairs, "Tukey's test of a − b, with 95% intervals", True))
    except InputError as error:
        return [f"{title} was not run, since {error}"]
    return blocks
