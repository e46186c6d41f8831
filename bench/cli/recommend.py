from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bench.cli import options
from bench.cli.printing import print_notes, print_table, progress_bars
from bench.running.workers import start_workers


def command(
    *,
    recordings: options.Recordings,
    out: Annotated[Path, Option(help="The model to write (.h5).")],
    channels: Annotated[
        int | None,
        Option(min=1, help="How many to use. Default: an armband, or the fewest that do as well."),
    ] = None,
    selector: Annotated[
        str, Option(help="What chooses them: safe-fitted, safe, all, list:1,3,5…")
    ] = "safe-fitted",
    max_delay: Annotated[
        float, Option(help="Seconds that the smoother may add to the time to target.")
    ] = 0.25,
    decoders: Annotated[
        list[str] | None,
        Option("--decoder", help="Compare these; the first wins a close call. Repeatable."),
    ] = None,
    control: options.Control = None,
    top_speed: options.TopSpeed = None,
    reject: options.Reject = None,
    strictness: options.Strictness = None,
    lag_s: options.Lag = None,
    dofs: options.Dofs = None,
    keep: Annotated[
        int | None, Option(min=1, help="Use only the best set of this many movements.")
    ] = None,
    hold_out_posture: Annotated[str | None, Option(help="Score on this arm posture.")] = None,
    curve: Annotated[
        bool | None, Option("--curve/--no-curve", help="Also score fewer channels and movements.")
    ] = None,
    hand: options.Profile = "ideal",
    even_if_unusable: Annotated[
        bool, Option("--even-if-unusable", help="Write the model, however poor it is.")
    ] = False,
    report: Annotated[
        Path | None, Option(help="Folder for the report. Default: beside the model.")
    ] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 0,
    force: options.Force = False,
) -> None:
    """Fit a controller to one person: channels, decoder, gains, smoother and dead zone."""
    start_workers(jobs, "decoders.selection.fitted.selector")
    from bench.jobs.recommending.recommend import recommend
    from bench.jobs.recommending.recommendation import FILES
    from bench.report.recommendation_page import (
        candidates_table,
        movements_table,
        postures_tables,
        sets_table,
    )
    from bench.running.outputs import claim_folder
    from decoders import save_model
    from decoders.checking.storing import prove_storable
    from recordings.support.files import check_free

    check_free(out, force, inputs=recordings)
    for decoder in decoders or []:
        prove_storable(decoder)
    beside = f"{out.with_suffix('')}-report"
    folder = claim_folder(report or (beside if force else None), beside, force, FILES)
    with progress_bars() as progress:
        advice = recommend(
            recordings,
            channels=channels,
            selector=selector,
            max_delay_s=max_delay,
            decoders=decoders,
            control=control,
            top_speed=top_speed,
            reject=reject,
            strictness=strictness,
            lag_s=lag_s,
            dofs=dofs,
            keep=keep,
            hold_out_posture=hold_out_posture,
            curve=curve,
            hand=hand,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    wanted = advice.usable or even_if_unusable
    if wanted:
        save_model(advice.model, out, force=force)
    page = advice.write(folder, force=force)
    print_table(candidates_table(advice.scores))
    print_table(movements_table(advice.movements[~advice.movements["separate"].eq(True)]))
    for table in postures_tables(advice.postures):
        print_table(table)
    if len(advice.sets) and not advice.movements["separate"].all():
        print_table(sets_table(advice.sets))
    print(advice.finding, flush=True)
    print_notes(advice.notes)
    print(f"Report: {page}")
    if not wanted:
        older = ", so it still holds an earlier model" if out.exists() else ""
        print(f"{out} was not written{older}. Pass --even-if-unusable to write it.")
        raise Exit(1)
    print(f"Model: {out}")
