"""The finding: a sentence on decoding and one on the tasks. A winner is named only beyond chance."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from bench.tables.caveats import predicting, seen_in_training
from bench.tables.primary import DECODING, deciding
from bench.tables.summaries import arrangements, by_metric, conditions, people, subject_r2
from bench.tables.winners import Ranking, merit, rank, score_units, together, trial_units
from envs.tasks import TASKS
from envs.tasks.metrics import Claim, Metric
from recordings.support.errors import listing

_LOOPS = {"replay": "in replay", "simulated": "in simulation", "live": "live"}
_SPOKEN = {r"^none$": "the unsmoothed output", r" · none$": " with no smoother"}
_SPOKEN |= {r"(^|· )none(?= [·w])": r"\1no disturbance"}


class _Clause(NamedTuple):
    opening: str
    """Clauses that share this are told together, after it."""
    ranking: Ranking
    words: Callable[[Ranking, bool], str]
    of_task: bool


def finding(
    scores: pd.DataFrame, trials: pd.DataFrame, primary: str | None = None, brief: bool = False
) -> str:
    """With a `primary` score, it speaks of that one alone.

    A `brief` one has a line for each sentence, and leaves the details to the tables above it.
    """
    clauses = [*_on_tasks(trials, scores, primary)] if primary not in DECODING else []
    if metric := DECODING.get(primary or "r2"):
        clauses = [*_on_decoding(scores, metric), *clauses]
    sentences: dict[bool, dict[str, list[str]]] = {}
    for clause, ranking in zip(clauses, together([one.ranking for one in clauses]), strict=True):
        said = sentences.setdefault(clause.of_task, {}).setdefault(clause.opening, [])
        said.append(clause.words(ranking, brief))
    steered = len(trials) > 0 and "replay" not in set(trials["loop"])
    ordered = [sentences[of_task] for of_task in sorted(sentences, reverse=steered)]
    return ("\n" if brief else " ").join(map(_sentence, ordered)) or "There are no scores."


def _sentence(parts: dict[str, list[str]]) -> str:
    text = "; ".join(opening + ", and ".join(said) for opening, said in parts.items())
    return f"{text[0].upper() if next(iter(parts)) else text[0]}{text[1:]}."


def _on_decoding(scores: pd.DataFrame, metric: Metric) -> Iterator[_Clause]:
    groups = scores.groupby("tested", sort=False) if "tested" in scores else [("", scores)]
    for tested, own in groups if len(scores) else ():
        values = -own[metric.column] if metric.lower else own[metric.column]
        units, unit = score_units(own)
        if unit == "DoFs" and metric.column != "r2":  # the others are of all DoFs at once
            units = own["subject"]
        ranking = rank(values, conditions(own), units, unit)
        opening = f"{tested} subjects: " if tested else ""
        yield _Clause(opening, ranking, partial(_decoded, own, metric), False)


def _decoded(scores: pd.DataFrame, metric: Metric, ranking: Ranking, brief: bool) -> str:
    means = subject_r2(scores, metric.column).mean(axis=1).reindex(ranking.means.index)
    data = "data that it was trained on" if seen_in_training(scores) else "held-out data"
    title = _spoken(metric)
    if means.empty:
        return f"No label moved in the held-out data, so there is no {title}"
    name, best = ranking.best, means.iloc[0]
    scored = f"a mean {title} of {best:.2f}"
    shares = {"accuracy": "an accuracy", "contraction_accuracy": "a contraction accuracy"}
    for column in (one for one in shares if one in scores and metric.column not in shares):
        if pd.notna(share := subject_r2(scores, column).loc[name].mean()):
            scored += f" and {shares[column]} of {share:.0%}"
            break
    if best <= 0 and metric.column == "r2":
        return f"No decoder predicted held-out movement: the best, {name}, had {scored}"
    if len(means) == 1:
        return f"{name} decoded {data} with {scored}"
    if brief:
        doubt = f"There is no clear winner in mean {title}{_too_few(ranking)}"
        return doubt if ranking.level else f"{name} decoded {data} best, with {scored}"
    close = listing((f"{one} {means[one]:.2f}" for one in (name, *ranking.level)), 4)
    if ranking.level:
        return f"There is no clear winner in mean {title} on {data} ({close}; {_doubt(ranking)})"
    return (
        f"{name} decoded {data} best, with {scored} (next in {title}: {means.index[1]}, "
        f"{means.iloc[1]:.2f}; beyond chance over {ranking.pairs} {ranking.unit})"
    )


def _spoken(metric: Metric) -> str:
    title = metric.title.rpartition(": ")[2].partition(" (")[0]
    return title if title.isupper() else title[0].lower() + title[1:]


def _too_few(ranking: Ranking) -> str:
    if ranking.decidable:
        return ""
    if ranking.unit == "subjects":
        return f" (more people are needed, at least {ranking.needed})"
    return f" (too few {ranking.unit or 'observations'} to tell)"


def _doubt(ranking: Ranking) -> str:
    if ranking.pairs < 2:
        return "too few observations to tell"
    count = f"{ranking.pairs} {ranking.unit}"
    if ranking.decidable:
        few = f"the first led in all {count}, but not beyond chance"
        return few if ranking.always_ahead else f"within chance over {count}"
    led = f"the first led in all {count}, which" if ranking.always_ahead else count
    more = f"; more people are needed, at least {ranking.needed}" * (ranking.unit == "subjects")
    return f"{led} are too few to rule out chance{more}"


def _on_tasks(trials: pd.DataFrame, scores: pd.DataFrame, primary: str | None) -> Iterator[_Clause]:
    groups = trials.groupby(["loop", arrangements(trials)], sort=False) if len(trials) else ()
    for (loop, arranged), own in groups:
        names = conditions(own, smoother=True).replace(_SPOKEN, regex=True)
        ranked = by_metric(own).assign(condition=names)
        ranked = ranked[predicting(own, scores) | (names.nunique() == 1)]
        opening = f"{_LOOPS[loop]} with {arranged}, " if arranged else f"{_LOOPS[loop]}, "
        if ranked.empty:
            unranked = Ranking(pd.Series(), {}, 0, "")
            said = "nothing is ranked, since no decoder beats a constant"
            yield _Clause(opening, unranked, partial(_fixed, said), True)
        elif len(ranked) < len(own):
            opening += "among decoders that beat a constant, "
        for name, task in TASKS.items():
            if (metric := deciding(name, primary)) and len(part := ranked[ranked["task"] == name]):
                names = part["condition"]
                ranking = rank(merit(part, metric.name), names, *trial_units(part, names))
                claim = task.claim if metric is task.metrics[0] else _claim(task.claim, metric)
                yield _Clause(opening, ranking, partial(_did, part, claim, metric), True)


def _fixed(words: str, *_: object) -> str:
    return words


def _claim(first: Claim, metric: Metric) -> Claim:
    """For a metric other than the task's first."""
    title, most = f"{first.task} {_spoken(metric)}", "lowest" if metric.lower else "highest"
    unit = f" {metric.title.partition(' (')[2][:-1]}".rstrip()
    return Claim(first.task, f"had the {most} {title}", f"had a mean {title} of", unit)


def _did(trials: pd.DataFrame, claim: Claim, metric: Metric, ranking: Ranking, brief: bool) -> str:
    names = trials["condition"]
    if trials["failed"].all():
        return f"every {claim.task} trial failed"
    if ranking.means.empty:
        return f"no {claim.task} trial has a {_spoken(metric)} under every condition"
    means, misses = trials[metric.name].groupby(names).mean(), trials["failed"].groupby(names)
    best, own = ranking.best, trials[names == ranking.best]
    who = "the subjects" if "subject" in trials and people(trials).nunique() > 1 else "the subject"
    who = "the hand" if (trials["loop"] == "replay").all() else who
    value = f"{means[best]:.2f}{claim.unit}" if pd.notna(means[best]) else ""
    failed = f"{own['failed'].sum()} of {len(own)} failed"
    if metric.spread:
        failed = f"from {own[metric.name].min():.2f} to {own[metric.name].max():.2f}; {failed}"
    if len(means) == 1:
        return f"{who} {claim.alone} {value} using {best} ({failed})"
    scored = "; ".join(filter(None, [f"a rate of {value}" if metric.count else value, failed]))
    aside = "" if brief else f" ({scored})"
    charged = ", with failures counted as time-outs" * bool(metric.timed and trials["failed"].any())
    if ranking.level:
        if brief:
            return f"the {claim.task} task has no clear winner{_too_few(ranking)}"
        others = " or of ".join(ranking.level[:2])
        others += f", nor of {len(ranking.level) - 2} more" if len(ranking.level) > 2 else ""
        few = "" if ranking.decidable else f" ({_doubt(ranking)})"
        about = "" if claim is TASKS[trials["task"].iloc[0]].claim else f" in {_spoken(metric)}"
        return (
            f"the {claim.task} task has no clear winner{about}{few}: {best} ({scored}) was not "
            f"clearly ahead of {others}{charged}"
        )
    if metric.timed and means[best] > means.min():
        if misses.mean()[best] < misses.mean().drop(best).min():
            return f"{who} missed the target least often using {best}{aside}"
        return f"{who} {claim.winner} using {best}{aside}{charged}"
    return f"{who} {claim.winner} using {best}{aside}"
