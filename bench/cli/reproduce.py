from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.printing import print_results, print_table, progress_bars


def command(
    experiment: Annotated[str, Argument(help="nieveen, sensitivity, stallrich, noise or timing.")],
    recordings: Annotated[
        list[Path] | None, Argument(metavar="[REC...]", help="For noise and timing.")
    ] = None,
    selectors: options.Selectors = None,
    decoders: options.Decoders = None,
    repeats: Annotated[int | None, Option(min=1, help="Subjects, or fits of each kind.")] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 0,
    out: options.OutDir = None,
    force: options.Force = False,
) -> None:
    """Rerun an experiment from the source papers or from the docs."""
    from bench import Results, reproduce
    from bench.outputs import claim_folder
    from bench.results import FILES

    folder = claim_folder(out, f"handbench-{experiment}", force, FILES)
    with progress_bars() as progress:
        done = reproduce(
            experiment,
            recordings,
            selectors=selectors,
            decoders=decoders,
            repeats=repeats,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    report = done.write(folder, force=force)
    print_table(done.summary)
    if isinstance(done.details, Results):
        print_results(done.details)
    print(f"Report: {report}")
