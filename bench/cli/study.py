from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bench.cli import options
from bench.cli.printing import print_results, progress_bars, tell


def command(
    file: Annotated[Path, Argument(metavar="STUDY.toml", help="What to compare.")],
    jobs: options.Jobs = 1,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    out: Annotated[Path | None, Option(help="Default: STUDY-results, beside the file.")] = None,
    force: options.Force = False,
) -> None:
    """Run every combination in a study file. Run it again to resume."""
    from bench import study

    with progress_bars() as progress:
        done = study(file, out=out, jobs=jobs, scheduler=scheduler, force=force, progress=progress)
    print_results(done.results)
    for cell, error in done.failures.items():
        tell(f"failed: {cell}: {error}")
    print(
        f"Cells: {done.ran} run, {done.reused} reused, {len(done.failures)} failed\nReport: {done.report}"
    )
    if done.failures:
        raise Exit(1)
