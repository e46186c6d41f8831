from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bench.cli.options import Dofs, Force
from bench.cli.printing import print_notes, tell


def command(
    sources: Annotated[
        list[Path], Argument(metavar="SOURCE...", help="A file for each run, or a folder.")
    ],
    out: Annotated[Path, Option(help="The recording to write (.h5), or a folder for a study.")],
    rate: Annotated[float | None, Option(help="Samples a second.")] = None,
    emg: Annotated[
        str | None, Option(help="EMG columns, as in 1-8 or emg*, or a variable.")
    ] = None,
    envelope: Annotated[
        bool | None, Option("--envelope/--raw", help="Whether the EMG is already an envelope.")
    ] = None,
    electrodes: Annotated[
        str | None,
        Option(
            help="How they lie, in the channels' order: ring, rings:2x8, grid:16x4 or separate."
        ),
    ] = None,
    labels: Annotated[str | None, Option(help="Columns of measured positions.")] = None,
    cues: Annotated[
        str | None, Option(help="A column or marker stream of cues, or a line for each.")
    ] = None,
    movements: Annotated[
        str | None, Option(help="What cues mean: 1=wrist+,2=pinch,3=wrist-rotation+.")
    ] = None,
    from_names: Annotated[
        str | None,
        Option(
            help="What names and folders say, as in 'S{subject}/day{sitting}/C{cue}_R{repetition}'. "
            "It may also hold {posture} and *."
        ),
    ] = None,
    find_contractions: Annotated[
        bool, Option("--find-contractions", help="Label only the contraction within each cue.")
    ] = False,
    cue_kind: Annotated[
        str | None,
        Option(help="A column of cues holds markers, which last until the next, or states."),
    ] = None,
    repetitions: Annotated[str | None, Option(help="A column of repetition numbers.")] = None,
    posture: Annotated[str | None, Option(help="How the arm was held in all files.")] = None,
    postures: Annotated[str | None, Option(help="A column of arm postures.")] = None,
    dofs: Dofs = None,
    subject: Annotated[
        str | None, Option(help="Who this is; default: as the file says, or the name of --out.")
    ] = None,
    stream: Annotated[
        str | None, Option(help="Which stream, variable or rate holds the EMG.")
    ] = None,
    time: Annotated[str | None, Option(help="The time column, or none.")] = None,
    time_unit: Annotated[str | None, Option(help="s, ms, us or ns.")] = None,
    layout: Annotated[
        str | None, Option(help="time-first, channels-first, or as in trial,channel,time.")
    ] = None,
    label_files: Annotated[
        list[Path] | None,
        Option("--label-file", help="Take labels from here. One for each SOURCE."),
    ] = None,
    label_rate: Annotated[
        float | None, Option(help="The labels' rate, if nothing states it.")
    ] = None,
    label_offset: Annotated[float, Option(help="Seconds to add to the labels' times.")] = 0.0,
    mains: Annotated[float | None, Option(help="The mains frequency; default: 50 Hz.")] = None,
    drop_bad_rows: Annotated[
        bool, Option("--drop-bad-rows", help="Leave out damaged lines.")
    ] = False,
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp1251.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    binary: Annotated[
        str | None,
        Option(help="The type of samples with no header, such as int16, float32 or int16be."),
    ] = None,
    channels: Annotated[int | None, Option(help="How many channels a --binary file has.")] = None,
    wander: Annotated[
        float | None,
        Option("--remove-wander", help="High-pass force labels at this many Hz, as in 0.02."),
    ] = None,
    split: Annotated[
        bool, Option("--split-directions", help="Make each label two: NAME_pos and NAME_neg.")
    ] = False,
    force: Force = False,
) -> None:
    """Turn your files into one recording, or a study's into one for each sitting."""
    from contextlib import ExitStack

    import recordings
    from recordings.core.subsets import narrowed
    from recordings.support.errors import listing, reworded
    from recordings.support.files import check_free, new_file

    options: dict[str, Any] = dict(
        subject=subject,
        label_files=label_files,
        electrodes=electrodes,
        find_contractions=find_contractions,
        cue_kind=cue_kind,
        rate_hz=rate,
        emg=emg,
        envelope=envelope,
        labels=labels,
        cues=cues,
        movements=movements,
        repetitions=repetitions,
        posture=posture,
        postures=postures,
        stream=stream,
        time=time,
        time_unit=time_unit,
        layout=layout,
        label_rate_hz=label_rate,
        label_offset_s=label_offset,
        mains_hz=mains,
        drop_bad_rows=drop_bad_rows,
        encoding=encoding,
        decimal=decimal,
        binary=binary,
        channels=channels,
    )
    inputs = [*sources, *(label_files or [])]
    several = any(field in (from_names or "") for field in ("{subject}", "{sitting}"))
    if study := several and out.suffix != ".h5":
        found = recordings.import_study(sources, from_names or "", **options)
    else:
        check_free(out, force, inputs)
        found = iter(
            [recordings.import_recording(sources, name=out.stem, from_names=from_names, **options)]
        )
    account, notes, lines = list[str](), dict[str, list[str]](), []
    with ExitStack() as unfinished:  # no file takes its place until all are written
        for recording in found:
            path = check_free(out / f"{recording.name}.h5" if study else out, force, inputs)
            recording = narrowed(recording, dofs) if dofs else recording
            recording = recording if wander is None else recordings.remove_wander(recording, wander)
            recording = recordings.split_directions(recording) if split else recording
            scratch = unfinished.enter_context(new_file(path, force))
            recordings.save_recording(recording, scratch)
            account = account or recording.meta["account"]
            for note in recording.notes:
                notes.setdefault(note, []).append(recording.name)
            unit = f", in {recording.unit}" if recording.unit else ""
            held = listing(recording.posture_spans)
            lines.append(
                f"{path}: {len(recording.channels)} channels × {recording.samples} samples "
                f"at {recording.rate_hz:g} Hz ({recording.duration_s:.1f} s){unit}; "
                f"{listing(recording.dofs) or 'no labels'}{held and f'; postures {held}'}"
            )
    for line in account:
        tell(line)
    print_notes(
        [
            note if len(names) == len(lines) else reworded(note, f"{listing(names, 4)}: {note}")
            for note, names in notes.items()
        ]
    )
    print(*lines, sep="\n")
