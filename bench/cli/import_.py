from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.options import Force


def command(
    sources: Annotated[list[Path], Argument(metavar="SOURCE...", help="One file per run.")],
    out: Annotated[Path, Option(help="The recording to write (.h5).")],
    rate: Annotated[float | None, Option(help="Samples a second.")] = None,
    emg: Annotated[str | None, Option(help="EMG columns, as in 1-8 or emg*.")] = None,
    envelope: Annotated[bool, Option("--envelope", help="The EMG is an envelope.")] = False,
    labels: Annotated[str | None, Option(help="Columns of measured positions.")] = None,
    cues: Annotated[str | None, Option(help="The column of cue codes.")] = None,
    movements: Annotated[str | None, Option(help="Cue meanings: 1=wrist+,2=wrist-.")] = None,
    subject: Annotated[str | None, Option(help="Who this is; default: the file name.")] = None,
    force: Force = False,
) -> None:
    """Turn your files into one recording."""
    from recordings import import_recording, save_recording

    recording = import_recording(
        sources,
        rate_hz=rate,
        emg=emg,
        envelope=envelope,
        labels=labels,
        cues=cues,
        movements=movements,
        name=out.stem,
        subject=subject,
    )
    save_recording(recording, out, force=force)
    print(f"{out}: {len(recording.channels)} channels, {recording.duration_s:.1f} s")
