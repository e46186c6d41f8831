from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.groups import ComparisonOptions, HandOptions, Reported
from bench.cli.printing import run_and_report
from bench.running.workers import start_workers


def command(
    *,
    recordings: options.Recordings,
    test: Annotated[list[Path] | None, Option(help="Train on REC..., test on this.")] = None,
    model: Annotated[Path | None, Option(help="Score this stored model; train nothing.")] = None,
    earlier: Annotated[
        Path | None,
        Option(help="What a --model of an earlier release was trained on, to check that it fits."),
    ] = None,
    compared: ComparisonOptions,
    dofs: options.Dofs = None,
    split: Annotated[
        str, Option(help="runs, sittings, subjects, leave-one-out or postures.")
    ] = "runs",
    folds: Annotated[int | None, Option(help="Cross-validate in this many folds.")] = None,
    hold_out: Annotated[str | None, Option(help="Runs or repetitions to test on: 2,5,7.")] = None,
    hold_out_posture: Annotated[str | None, Option(help="An arm posture to test on.")] = None,
    train_fractions: Annotated[
        list[float] | None,
        Option("--train-fraction", help="Use this share of the training data. Repeat for a curve."),
    ] = None,
    mirrored: Annotated[
        str | None, Option(help="Train on the other hand's labels: wrist=left_wrist.")
    ] = None,
    tasks: Annotated[bool, Option(help="Replay through the hand, or only score R².")] = True,
    named_tasks: Annotated[
        list[str] | None,
        Option("--task", help="hold, speed or motion; default: hold and speed. Repeatable."),
    ] = None,
    driven: HandOptions,
    primary: options.Primary = None,
    reported: Reported,
) -> None:
    """Train on some data, replay the rest through the hand, and score it.

    With no --decoder, it compares graded, kalman and ridge. With --model, it scores a stored model.
    """
    start_workers(reported.jobs)
    from bench import evaluate
    from recordings.support.columns import parse_numbers, parse_pairs

    if not model:
        compared.decoders = compared.decoders or ["graded", "kalman", "ridge"]
    run_and_report(
        "evaluate",
        reported,
        lambda progress: evaluate(
            recordings,
            test=test,
            model=model,
            earlier=earlier,
            dofs=dofs,
            split=split,
            folds=folds,
            hold_out=parse_numbers(hold_out) if hold_out else None,
            hold_out_posture=hold_out_posture,
            train_fractions=train_fractions,
            mirrored=parse_pairs(mirrored, "wrist=left_wrist") if mirrored else None,
            tasks=tasks and (named_tasks or True),
            **vars(compared),
            **vars(driven),
            jobs=reported.jobs,
            progress=progress,
        ),
        primary,
    )
