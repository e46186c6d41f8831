import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.options import Force, Json


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording, a session or a model.")],
    as_json: Json = False,
    plot: Annotated[
        Path | None, Option(help="Also draw the recording (.png, .pdf or .svg).")
    ] = None,
    force: Force = False,
) -> None:
    """Describe a file, and check its signal."""
    from bench import describe, plot_recording
    from recordings.support.errors import listing

    facts = describe(file)
    if plot:
        plot_recording(file, plot, force=force)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    check, notes = facts.pop("signal_check", None), facts.pop("notes", [])
    facts["channels"] = f"{len(facts['channels'])} ({listing(facts['channels'])})"
    seconds, facts["holds_emg"] = facts.pop("emg_s", 0), "yes" if facts["holds_emg"] else "no"
    if seconds:
        facts["holds_emg"] += f", {seconds:.0f} s of calibration; export --without-emg removes it"
    if "trained_on" in facts:
        facts["trained_on"] = [name for name, _ in facts["trained_on"]]  # --json has their hashes
    for name, value in facts.items():
        if value not in (None, []):
            text = listing(value) if isinstance(value, list) else value
            text = (
                f"{value:.{3 if name == 'cue_lag_s' else 7}g}" if isinstance(value, float) else text
            )
            print(f"{name.replace('_', ' '):<15} {text}{' Hz' if name.endswith('rate') else ''}")
    if check is not None:
        print(
            f"{'signal check':<16}{'' if check else 'no channel is flat, clipped or humming'}".rstrip()
        )
        for name, fault in check.items():
            print(f"  {name}: {fault}")
    for note in notes:
        print(f"note: {note}")
