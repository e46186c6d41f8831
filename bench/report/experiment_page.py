"""The page of an experiment with people. The primary outcome leads, and the rest is secondary."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from bench.report.experiment_figures import (
    curves_figure,
    groups_figure,
    paired_figure,
    secondary_figure,
)
from bench.report.page import Picture, Section, TableBlock, cell_text, picture
from bench.tables.crossover import contrasts, order_effects
from bench.tables.exact import sign_flip_p
from bench.tables.experiment import Analysis
from bench.tables.outcomes import Outcome
from bench.tables.winners import ALPHA
from recordings.support.errors import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TESTS = (
    "The interval and p are those of the paired t test, and p_exact is that of the sign-flip test. "
    "d_z is the mean of people's differences over their SD."
)
_HOLM = "p_holm is the larger of p and p_exact, adjusted for the number of {} contrasts."
_SECONDARY = (
    "These explore, and name no winner. In a time, a failed trial is charged the time-out. Any other "
    "score that a failed trial lacks is compared on the targets that have it under every condition."
)
RANDOM = "[random]"
"""It ends the title of whatever a rehearsal's subjects answered."""
_DRAWN = f"What is marked {RANDOM} was drawn at random for this rehearsal, and is no finding."
_PAIRED = "A line for each person, and a bar at the mean."
_NO_GROUP = "others"


@dataclass(frozen=True)
class ExperimentPage:
    sections: list[Section]
    figures: dict[str, Picture]
    """By the name of their files."""


def finding(analysis: Analysis) -> str:
    outcome, found = analysis.primary, analysis.ranking
    if not found:
        return (
            f"Nobody has a value of {outcome.name} under every condition, so nothing is compared."
        )
    values = analysis.values[outcome.name]
    best, rival = found.best, max(found.chances, key=found.chances.__getitem__)
    gap, count = contrasts(values[[best, rival]], "").iloc[0], len(values)
    facts = [
        f"95% CI {_number(gap['low'])} to {_number(gap['high'])}",
        f"d_z {_number(gap['effect_size'])}",
    ]
    facts = facts if pd.notna(gap["low"]) else []
    tests = {"paired t test": gap["p"], "sign-flip test": gap["p_exact"]}
    facts += [f"{name} {_p(p)}" for name, p in tests.items() if count > 1 and pd.notna(p)]
    facts.append("1 person" if count == 1 else f"{count} people")
    result = (
        f"{outcome.title}, the primary outcome, was {_number(values[best].mean())} with {best} and "
        f"{_number(values[rival].mean())} with {rival}"
        f"{', its closest rival' if len(found.chances) > 1 else ''}: a difference of "
        f"{_number(gap['difference'])} ({'; '.join(facts)})."
    )
    if analysis.interim:
        return f"This is an early look, so no winner is named. {result}"
    if analysis.winner:
        return f"{best} did better than {listing(found.chances, 8, ' and ')}. {result}"
    if not found.decidable:
        return f"More people are needed: it takes {found.needed} to name a winner. {result}"
    return f"No condition was shown to be best, which does not show that they are alike. {result}"


def _number(value: float) -> str:
    return cell_text(float(round(value, 12) + 0)).replace("-", "−")


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def contrast_table(found: pd.DataFrame, **first: Sequence[object]) -> pd.DataFrame:
    """For reading."""
    ends = zip(found["low"], found["high"], strict=True)
    shown = {
        **{name: list(column) for name, column in first.items()},
        "Contrast": [f"{a} − {b}" for a, b in zip(found["a"], found["b"], strict=True)],
        "People": found["subjects"].tolist(),
        "Difference": [_number(value) for value in found["difference"]],
        "95% CI": [f"{_number(a)} to {_number(b)}" if pd.notna(a) else "–" for a, b in ends],
        "d_z": [_number(value) for value in found["effect_size"]],
    }
    tests = [name for name in ("p", "p_exact", "p_holm") if name in found]
    return pd.DataFrame(shown | {name: found[name].tolist() for name in tests})


def primary_table(analysis: Analysis) -> pd.DataFrame:
    found = analysis.contrasts[analysis.contrasts["primary"]]
    return contrast_table(found if len(found) > 1 else found.drop(columns="p_holm"))


def experiment_page(analysis: Analysis, drawn: bool = False) -> ExperimentPage:
    """The sections that rest on the scores. Draw it within `journal_style`.

    `drawn` says that the answers to the questionnaires were drawn at random.
    """
    figures: dict[str, Picture] = {}
    sections = [_primary(analysis, figures)] if analysis.ranking else []
    sections.append(_secondary(analysis, figures))
    if analysis.ranking:
        sections += [_course(analysis, figures), _groups(analysis, figures)]
    return ExperimentPage([*sections, _closing(analysis, drawn)], figures)


def _figure(figures: dict[str, Picture], name: str, figure: "Figure", caption: str) -> Picture:
    """It is kept at its printed size, and given half as large again for the screen."""
    kept = figures[name] = picture(figure, caption)
    size = re.compile(rb'(?<=["])[\d.]+(?=pt")')
    return replace(
        kept, data=size.sub(lambda found: b"%.0f" % (1.5 * float(found[0])), kept.data, 2)
    )


def _definition(outcome: Outcome) -> str:
    charged = " A failed trial is charged the time-out." if outcome.timed else ""
    return f"{'Lower' if outcome.lower else 'Higher'} is better.{charged}"


def _primary(analysis: Analysis, figures: dict[str, Picture]) -> Section:
    outcome, values = analysis.primary, analysis.values[analysis.primary.name]
    figure = _figure(
        figures,
        "primary",
        paired_figure(values, outcome),
        "Left: a line for each person, and a bar at the mean. Right: each person's difference, and "
        f"the mean with its 95% interval. {_definition(outcome)}",
    )
    days = analysis.blocks[outcome.name].groupby("subject")["day"].nunique()
    about = pd.DataFrame({"Group": analysis.groups, "Days": days.astype(str)}, index=values.index)
    about = about if analysis.groups.any() else about[["Days"]]
    each = pd.concat([about, values], axis=1)
    totals = values.agg(["mean", "std"]).set_axis(["Mean", "SD"])
    each = pd.concat(
        [each, pd.concat([about[:0].reindex(totals.index, fill_value=""), totals], axis=1)]
    )
    rule = f"A condition wins if it leads every other with both p and p_exact at most {analysis.alpha:.3g}."
    holm = f" {_HOLM.format('primary')}" if len(analysis.conditions) > 2 else ""
    return Section(
        f"Primary outcome: {outcome.title}",
        [
            *([_DRAWN] if outcome.title.endswith(RANDOM) else []),
            figure,
            TableBlock(primary_table(analysis), f"{_TESTS}{holm} {rule}"),
            TableBlock(
                each.rename_axis("Person").reset_index(allow_duplicates=True),
                "The one value of each person that the tests rest on: the mean of their days.",
            ),
        ],
    )


def _secondary(analysis: Analysis, figures: dict[str, Picture]) -> Section:
    outcomes = {one.name: one for one in analysis.outcomes[1:] if len(analysis.values[one.name])}
    blocks: list[str | Picture | TableBlock] = []
    if outcomes:
        drawn = secondary_figure([analysis.values[name] for name in outcomes], [*outcomes.values()])
        marked = [_DRAWN] if any(one.title.endswith(RANDOM) for one in outcomes.values()) else []
        blocks += [_SECONDARY, *marked, _figure(figures, "secondary", drawn, _PAIRED)]
    found = analysis.contrasts[~analysis.contrasts["primary"]]
    for (a, b), own in found.groupby(["a", "b"], sort=False):
        names = list(own["outcome"])
        means = pd.DataFrame([analysis.values[name][[a, b]].mean() for name in names]).map(_number)
        about = {"Outcome": [outcomes[name].title for name in names]}
        about["Better"] = ["lower" if outcomes[name].lower else "higher" for name in names]
        tests = contrast_table(own).drop(columns="Contrast")
        table = pd.concat([pd.DataFrame(about), means, tests], axis=1)
        caption = f"Means, and the difference {a} − {b}. {_TESTS} {_HOLM.format('secondary')}"
        blocks.append(TableBlock(table, caption))
    if lacking := [one.name for one in analysis.outcomes[1:] if one.name not in outcomes]:
        blocks.append(f"Nobody has a value under every condition for: {listing(lacking)}.")
    return Section("Secondary outcomes", blocks)


def _course(analysis: Analysis, figures: dict[str, Picture]) -> Section:
    outcome, blocks = analysis.primary, analysis.blocks[analysis.primary.name]
    figure = _figure(
        figures,
        "blocks-and-days",
        curves_figure(blocks, analysis.conditions, outcome),
        "Means over people, with their standard errors.",
    )
    orders = blocks.sort_values("block").groupby(["day", "subject"])["condition"].agg(", ".join)
    counts = pd.crosstab(orders.to_numpy(), orders.index.get_level_values("day"))
    counts = counts.rename(columns="Day {}".format).rename_axis(index="Order", columns=None)
    return Section(
        "Secondary: order and learning",
        [
            figure,
            TableBlock(
                contrast_table(order_effects(blocks)),
                f"Order effects on {outcome.name}, within each person, once each condition's mean is "
                "taken out. Balanced orders keep them out of the difference between conditions.",
            ),
            TableBlock(counts.reset_index(), "The people in the analysis who had each order."),
        ],
    )


def _groups(analysis: Analysis, figures: dict[str, Picture]) -> Section:
    outcome, groups = analysis.primary, analysis.groups.replace("", _NO_GROUP)
    if groups.nunique() < 2:
        return Section("", [])
    values = analysis.values[outcome.name]
    figure = _figure(figures, "groups", groups_figure(values, groups, outcome), _PAIRED)
    found = pd.concat(contrasts(own, name) for name, own in values.groupby(groups, sort=False))
    caption = (
        "The primary outcome within each group. No p is adjusted, and the groups are not compared."
    )
    table = TableBlock(contrast_table(found, Group=found["outcome"]), caption)
    return Section("Secondary: groups", [figure, table])


def _closing(analysis: Analysis, drawn: bool) -> Section:
    rows = []
    for question in ("guess", "preference"):
        if (counts := analysis.choices(question)).sum():
            leaning = [1] * counts.iloc[0] + [-1] * counts.iloc[1]
            two = len(analysis.conditions) == 2 and len(leaning) > 1
            rows.append([question.capitalize(), *counts, sign_flip_p(leaning) if two else None])
    caption = (
        "How many people chose each condition at the end of their last session. The guess is at the "
        f"controller under test: if people could tell it (p_exact at most {ALPHA}), the blinding was "
        "not whole."
    )
    caption = caption if rows and rows[0][0] == "Guess" else caption.partition(" The guess")[0]
    table = pd.DataFrame(rows, columns=["Question", *analysis.conditions, "Neither", "p_exact"])
    title = " and ".join(str(row[0]).lower() for row in rows)
    if drawn:
        title, caption = f"{title} {RANDOM}", f"{_DRAWN} {caption}"
    return Section(f"Secondary: {title}", [TableBlock(table, caption)] if rows else [])
