from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.groups import Reported
from bench.cli.printing import print_notes, print_results, print_table, progress_bars
from bench.jobs.reproductions.catalogue import REPRODUCTIONS


def _taking(data: str) -> str:
    return ", ".join(name for name, entry in REPRODUCTIONS.items() if entry.data == data)


_NAMES = f"One of: {', '.join(REPRODUCTIONS)}."
_DATA = f"Recordings, for: {_taking('recordings')}."
_DATA += f" A folder, for: {_taking('folder')}." if _taking("folder") else ""


def command(
    *,
    experiment: Annotated[str, Argument(help=_NAMES)],
    recordings: Annotated[list[Path] | None, Argument(metavar="[REC...]", help=_DATA)] = None,
    selectors: options.Selectors = None,
    decoders: options.Decoders = None,
    repeats: Annotated[int | None, Option(min=1, help="Subjects, fits or random picks.")] = None,
    seed: options.Seed = 0,
    reported: Reported,
) -> None:
    """Reproduce a result of the source papers or of the docs."""
    from bench import Results, reproduce
    from bench.tables.rows import RESULT_FILES

    folder = reported.claim(experiment, RESULT_FILES)
    with progress_bars() as progress:
        done = reproduce(
            experiment,
            recordings,
            selectors=selectors,
            decoders=decoders,
            repeats=repeats,
            seed=seed,
            jobs=reported.jobs,
            progress=progress,
        )
    report = done.write(folder, force=reported.force)
    print_notes(done.notes)
    print_table(done.summary)
    if isinstance(done.details, Results):
        print_results(done.details)
    print(f"{done.finding}\nReport: {report}")
