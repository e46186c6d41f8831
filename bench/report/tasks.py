"""The report's sections on the tasks."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from bench.report.page import Picture, Section, TableBlock, panels, picture, plot_style
from bench.running.loop import Trace
from bench.tables.rows import SETUP
from bench.tables.summaries import (
    METRICS,
    by_metric,
    conditions,
    joined,
    task_parts,
    task_summary,
    task_table,
)
from envs.animation import animate, animate_grasp
from envs.tasks import TASKS
from envs.tasks.grasp import OUTCOMES, GraspTask
from recordings import FRAME_HZ

_MOST_CONDITIONS = 24
_FILM_S, _GRASP_FILM_S = 4, 10
_NO_FILM = "There is no animation, because OpenGL is not available here. Scores do not need it."


def metrics_section(trials: pd.DataFrame) -> Section | None:
    if trials.empty:
        return None
    blocks: list[str | TableBlock | Picture] = []
    for part in task_parts(trials):
        legends = [TASKS[name].legend for name in part["task"].unique()]
        blocks.append(TableBlock(task_table(part), " ".join(["Mean ± SD over trials.", *legends])))
    if conditions(trials, smoother=True).nunique() <= _MOST_CONDITIONS:
        blocks.append(_spread(trials))
    return Section(f"Task scores ({', '.join(trials['loop'].unique())})", blocks)


def _spread(trials: pd.DataFrame) -> Picture:
    summary, labels = task_summary(trials), conditions(trials, smoother=True)
    metrics = [name for name in summary["metric"].unique() if METRICS[name][1].plotted]
    trials, names = by_metric(trials), list(labels.unique())
    figure, axes = panels(len(metrics), 3, 0.6 + 0.33 * len(names), plain=True, sharey=True)
    jitter, rows = np.random.default_rng(0), np.array(list(map(names.index, labels)))
    for axis, metric in zip(axes, metrics, strict=False):
        scored, own = trials[metric].notna().to_numpy(), summary[summary["metric"] == metric]
        heights = rows[scored] + jitter.uniform(-0.25, 0.25, scored.sum())
        axis.plot(trials[metric][scored], heights, ".", color="#7fa8d6", ms=3)
        means, spreads = own["mean"].to_numpy(), own["sd"].fillna(0).to_numpy()
        places = list(map(names.index, own["condition"]))
        axis.errorbar(means, places, xerr=spreads, fmt="o", color="#1d2430", ms=4)
        _, described = METRICS[metric]
        axis.set_xlabel(described.title)
        if described.count:
            axis.set_xlim(-0.05, 1.05)
        elif not described.signed:
            axis.set_xlim(left=0)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    return picture(figure, "Each dot is a trial; black is the mean ± SD.")


def samples_section(trials: pd.DataFrame, traces: Sequence[Trace | None]) -> Section | None:
    """The same trial under each smoother, for the first subject, and a film of one."""
    if trials.empty or not any(traces):
        return None
    trials = by_metric(trials).assign(condition=conditions(trials, smoother=True))
    own = trials[[traces[row] is not None for row in trials.index]]
    for column in ("subject", "loop"):
        own = own[own[column] == own[column].iloc[0]]
    setup = joined(own[[name for name in SETUP if name in own]])
    firsts = [task.metrics[0] for task in TASKS.values()]
    merit = own[[metric.name for metric in firsts if not metric.lower]].sum(axis=1)
    holds = merit.groupby(setup, sort=False).mean()
    own = own[setup == holds.idxmax()]
    turn = own.groupby("condition", sort=False).ngroup()  # a session's trials come in random order
    own = own.loc[turn.sort_values(kind="stable").index]
    samples = {task: _typical(rows, task, traces) for task, rows in own.groupby("task", sort=False)}
    filmed = [list(shown.items())[-1] for shown in samples.values()]
    poses = [one for one in filmed if not isinstance(one[1].task, GraspTask)]
    wanted = [_film(*one) for one in filmed if one not in poses[1:]]
    pool = ThreadPoolExecutor(1)  # it only waits for the process that makes each film
    films = list(map(pool.submit, wanted))
    pool.shutdown(wait=False)
    plots = [
        (_forces if issubclass(TASKS[task], GraspTask) else _sample)(
            shown, f"{own['subject'].iloc[0]}, {task} task"
        )
        for task, shown in samples.items()
    ]
    return Section("Sample trials", [*plots, *films])


def aside(title: str, trials: pd.DataFrame, traces: Sequence[Trace | None]) -> Section:
    """The scores and the samples of some trials, as one section."""
    with plot_style():
        samples = samples_section(trials, traces)
        parts = metrics_section(trials), samples
    return Section(title, [block for part in parts if part for block in part.blocks])


def _typical(rows: pd.DataFrame, task: str, traces: Sequence[Trace | None]) -> dict[str, Trace]:
    """Each condition's first trial of the movement of middling difficulty."""
    metric = TASKS[task].metrics[0].name
    ranked = rows.groupby("movement", sort=False)[metric].mean().sort_values(kind="stable")
    rows = rows[rows["movement"] == ranked.index[len(ranked) // 2]].drop_duplicates("condition")
    return {rows.loc[i, "condition"]: trace for i in rows.index[:8] if (trace := traces[i])}


def _sample(traces: dict[str, Trace], title: str) -> Picture:
    columns = min(len(traces), 4 if len(traces) in (4, 7, 8) else 3)
    figure, axes = panels(len(traces), columns, 1.9, plain=True, sharex=True, sharey=True)
    colours: dict[str, str] = {}
    for axis, (name, trace) in zip(axes, traces.items(), strict=False):
        goal, time_s = trace.goal, (np.arange(len(trace.positions)) + 1) / FRAME_HZ
        axis.plot(time_s, trace.positions, color="#b8c1cc", linewidth=0.7)
        for dof in sorted({goal.moving, *np.flatnonzero(np.abs(goal.target) > goal.half_width)}):
            colour = colours.setdefault(trace.dofs[dof], f"C{len(colours)}")
            low, high = goal.target[dof] + goal.half_width[dof] * np.array([-1, 1])
            axis.axhspan(low, high, color=colour, alpha=0.2, linewidth=0)
            axis.plot(time_s, trace.shown[:, dof], color=colour, lw=1.2, label=trace.dofs[dof])
        axis.set(title=name, xlabel="Time (s)")
    axes[0].set_ylabel("Position (normalised)")
    axes[0].legend(loc="best", fontsize=7)
    grey = "what the controller did" if trace.task.classifies else "the other DoFs"
    return picture(
        figure,
        f"{title}: the first trial of {goal.movement}, the movement with the median score. "
        f"Each coloured line is a DoF of the hand, and the band of its colour is its zone. Grey is {grey}.",
    )


def _forces(traces: dict[str, Trace], title: str) -> Picture:
    columns, task = min(len(traces), 3), next(iter(traces.values())).task
    assert isinstance(task, GraspTask)
    figure, axes = panels(len(traces), columns, 1.9, plain=True, sharex=True, sharey=True)
    for axis, (name, trace) in zip(axes, traces.items(), strict=False):
        force_n = [moment.force_n for moment in trace.moments]
        top_n = task.break_n or max(*force_n, 2 * task.load.slip_n)
        axis.axhspan(task.load.slip_n, top_n, color="#59b36b", alpha=0.25, linewidth=0)
        axis.plot((np.arange(len(force_n)) + 1) / FRAME_HZ, force_n, color="#1f63b5", linewidth=1.2)
        ended = [outcome for outcome in OUTCOMES if trace.score()[outcome]]
        axis.set(title=f"{name}\n{ended[0] if ended else 'out of time'}", xlabel="Time (s)")
    axes[0].set_ylabel("Grip force (N)")
    return picture(
        figure,
        f"{title}: the first trial of {trace.goal.movement}. Below the green band friction cannot "
        "bear the object's weight" + (", and above it the object breaks." if task.break_n else "."),
    )


def _film(name: str, trace: Trace) -> Callable[[], Picture | str]:
    if isinstance(trace.task, GraspTask):
        moments = trace.moments[: _GRASP_FILM_S * FRAME_HZ]
        make = partial(animate_grasp, trace.dofs, moments, trace.hand)
        key = "The object is green while it is gripped, and red if it is broken."
        caption = f"The {trace.task.name} task with {name}. {key}"
    else:
        positions = trace.shown[: _FILM_S * FRAME_HZ]
        targets = np.tile(trace.goal.target, (len(positions), 1))
        make = partial(animate, trace.dofs, positions, targets, trace.hand)
        caption = f"{trace.goal.movement} with {name}. The target is outlined in blue."
    return lambda: Picture(film, caption, "webp") if (film := make()) else _NO_FILM
