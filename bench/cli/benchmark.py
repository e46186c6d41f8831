from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.printing import print_cells, print_notes, print_table, progress_bars


def command(
    *,
    names: Annotated[
        list[str], Argument(metavar="NAME...", help="As handbench datasets lists them.")
    ],
    out: Annotated[Path, Option(help="Folder for the tables, the report and the cache.")],
    people: options.People = None,
    data: options.Data = None,
    decoders: options.Decoders = None,
    features: options.FeatureSets = None,
    selectors: options.Selectors = None,
    channels: options.ChannelCounts = None,
    recalibrate: Annotated[
        list[str] | None,
        Option(help="Before the test: none, reseat, top-up or fresh. Repeat it to compare."),
    ] = None,
    spoil: Annotated[
        list[str] | None,
        Option(help="One electrode in the test: none, dead, noisy or humming. Repeatable."),
    ] = None,
    gain: Annotated[
        str | None, Option(help="A number or auto. Default: auto where it helps in training.")
    ] = None,
    lag_s: options.Lag = None,
    jobs: options.Jobs = 0,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Rank decoders on public data. Run it again to resume."""
    from bench import benchmark

    with progress_bars() as progress:
        done = benchmark(
            names,
            out=out,
            people=people,
            data=data,
            decoders=decoders,
            features=features,
            selectors=selectors,
            channels=channels,
            recalibrate=recalibrate,
            spoil=spoil,
            gain=gain,
            lag_s=lag_s,
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=progress,
        )
    for table in done.tables:
        print_table(table)
    print(done.finding, flush=True)
    print_notes(done.notes, most=3)  # each person and decoder may have some
    print_cells(done)
