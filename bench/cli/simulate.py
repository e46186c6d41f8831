from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.groups import ComparedHandOptions, ComparisonOptions, Reported
from bench.cli.printing import run_and_report
from bench.running.workers import start_workers


def command(
    *,
    recordings: options.OptionalRecordings = None,
    compared: ComparisonOptions,
    tasks: options.Tasks = None,
    subjects: options.Subjects = None,
    dofs: options.Dofs = None,
    rounds: Annotated[int, Option(min=1, help="Trials of each movement.")] = 1,
    disturbances: Annotated[
        list[str] | None,
        Option("--disturbance", help="shift, dead, hum or fatigue, as in shift:0.5. Repeatable."),
    ] = None,
    adapt: Annotated[
        bool, Option("--adapt", help="Compare each model with one that learns between trials.")
    ] = False,
    combined: options.Combined = None,
    driven: ComparedHandOptions,
    seed: options.Seed = 0,
    primary: options.Primary = None,
    reported: Reported,
) -> None:
    """Run the tasks in closed loop, with simulated subjects."""
    start_workers(reported.jobs)
    from bench import simulate

    run_and_report(
        "simulate",
        reported,
        lambda progress: simulate(
            recordings,
            tasks=tasks,
            subjects=subjects,
            dofs=dofs,
            rounds=rounds,
            disturbances=disturbances,
            adapt=adapt,
            combined=combined,
            **vars(compared),
            **vars(driven),
            seed=seed,
            jobs=reported.jobs,
            progress=progress,
        ),
        primary,
    )
