from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.options import Dofs, Force
from bench.cli.printing import print_notes, tell


def command(
    sources: Annotated[
        list[Path], Argument(metavar="SOURCE...", help="A file for each run, or a folder.")
    ],
    out: Annotated[Path, Option(help="The recording to write (.h5).")],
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
        Option(help="Take cues from file names, as in 'S1_*_C{cue}_R{repetition}'."),
    ] = None,
    find_contractions: Annotated[
        bool, Option("--find-contractions", help="Label only the contraction within each cue.")
    ] = False,
    cue_kind: Annotated[
        str | None,
        Option(help="A column of cues holds markers, which last until the next, or states."),
    ] = None,
    repetitions: Annotated[str | None, Option(help="A column of repetition numbers.")] = None,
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
    """Turn your files into one recording."""
    from recordings import import_recording, remove_wander, save_recording, split_directions
    from recordings.support.columns import parse_dofs
    from recordings.support.errors import listing
    from recordings.support.files import check_free

    check_free(out, force, inputs=[*sources, *(label_files or [])])
    recording = import_recording(
        sources,
        name=out.stem,
        subject=subject,
        label_files=label_files,
        from_names=from_names,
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
    recording = recording.pick_dofs(parse_dofs(dofs)) if dofs else recording
    recording = recording if wander is None else remove_wander(recording, wander)
    recording = split_directions(recording) if split else recording
    save_recording(recording, out, force=force)
    for line in recording.meta["account"]:
        tell(line)
    print_notes(recording.notes)
    unit = f", in {recording.unit}" if recording.unit else ""
    print(
        f"{out}: {len(recording.channels)} channels × {recording.samples} samples "
        f"at {recording.rate_hz:g} Hz ({recording.duration_s:.1f} s){unit}; "
        f"{listing(recording.dofs) or 'no labels'}"
    )
