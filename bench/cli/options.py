"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_COMPARE = " Repeat it to compare."

Force = Annotated[bool, Option("--force", help="Replace existing output.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Seed = Annotated[int, Option(min=0, help="Same seed, same scores.")]
Jobs = Annotated[int, Option(min=0, help="Cores to use; 0 means all.")]
OutDir = Annotated[Path | None, Option(help="Folder for the tables and the report.")]
Recordings = Annotated[
    list[Path], Argument(metavar="REC...", help="Recordings: ours, Ninapro, EDF or XDF.")
]
Dofs = Annotated[
    list[str] | None,
    Option("--dof", help="Use only this DoF. LABEL=DOF maps a label onto a joint. Repeatable."),
]
Channels = Annotated[int | None, Option(min=1, help="How many channels the selector keeps.")]
DeadZone = Annotated[
    str | None,
    Option(help="Estimates nearer to rest give no movement: 0.2, or as in 0.2,wrist+=0.3."),
]
Gain = Annotated[
    str | None,
    Option(help="auto fits gains and dead zones in training. Or 1.5, or as in wrist+=2,grip=1.2."),
]
Control = Annotated[str | None, Option(help="Effort sets the hand's position or its velocity.")]
Controls = Annotated[
    list[str] | None, Option(help="Effort sets the hand's position or its velocity." + _COMPARE)
]
Reject = Annotated[
    bool | None,
    Option("--reject/--no-reject", help="Rest on EMG that is unlike every trained movement."),
]
Strictness = Annotated[
    float | None, Option(help="With --reject: 1.1 refuses more, and 0.8 far less. [default: 1]")
]
TopSpeed = Annotated[
    float | None, Option(help="Under velocity control: full movements a second. [default: 1]")
]
HAND_HELP = "ideal, prosthesis:speed_deg_s=100,force_n=50,delay_s=0, or your own FILE.toml."
Profile = Annotated[str, Option("--hand", help=HAND_HELP)]
Combined = Annotated[
    list[str] | None,
    Option(help="Also calibrate these movements at once, as in grip+rotation-. Repeatable."),
]
Decoders = Annotated[
    list[str] | None, Option("--decoder", help="Such as graded, kalman or ridge." + _COMPARE)
]
Smoothers = Annotated[
    list[str] | None,
    Option("--smoother", help="Such as none, lowpass:a=0.97 or latch:c=1." + _COMPARE),
]
Selectors = Annotated[
    list[str] | None, Option("--selector", help="Such as safe, forward, even or all." + _COMPARE)
]
FeatureSets = Annotated[
    list[str] | None,
    Option("--features", help="Such as mav or logvar; default: the decoder's own." + _COMPARE),
]
ChannelCounts = Annotated[
    list[int] | None,
    Option("--channels", min=1, help="Channels that the selector keeps." + _COMPARE),
]
ZoneDeg = Annotated[float | None, Option(help="Width of every target zone, in degrees.")]
OptionalRecordings = Annotated[
    list[Path] | None,
    Argument(metavar="[REC...]", help="Build subjects from these; default: synthetic forearms."),
]
Subjects = Annotated[
    int | None, Option(min=1, help="Synthetic subjects (default 3), or per recording (default 1).")
]
Tasks = Annotated[
    list[str] | None,
    Option(
        "--task", help="hold, speed, tac, motion, egg or turn; default: hold and speed. Repeatable."
    ),
]
Local = Annotated[bool, Option("--local", help="Keep LSL discovery on this machine only.")]
People = Annotated[str | None, Option(help="Such as 1,2 or 1-5. Default: all.")]
Data = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="A copy in the authors' layout, in place of a download."),
]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler.")]
Lag = Annotated[
    float | None,
    Option("--lag", "--lag-s", help="Seconds by which the EMG follows a cue; default: found."),
]
Primary = Annotated[
    str | None, Option(help="The score that names the winner, such as accuracy or completed.")
]
