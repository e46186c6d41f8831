"""What a user can say about a file."""

from dataclasses import dataclass
from itertools import permutations

from recordings.support.errors import InputError, unknown
from recordings.support.files import PathLike

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
AXES = ("time", "channel", "trial")
LAYOUTS = ("time-first", "channels-first", *map(",".join, permutations(AXES)))
BINARY_TYPES = {"int8": "i1", "uint8": "u1"} | {
    f"{kind}{bits}{ending}": f"{order}{kind[0]}{bits // 8}"
    for ending, order in (("", "<"), ("be", ">"))
    for kind, sizes in (("int", (16, 32)), ("uint", (16, 32)), ("float", (32, 64)))
    for bits in sizes
}
"""NumPy's code for each. They are little-endian unless the name ends in be."""


@dataclass(frozen=True)
class ImportOptions:
    """Each field is the option of `handbench import` with the same name. None leaves it to the file."""

    rate_hz: float | None = None
    emg: str | None = None
    envelope: bool | None = None
    labels: str | None = None
    cues: str | None = None
    movements: str | None = None
    repetitions: str | None = None
    stream: str | None = None
    time: str | None = None
    time_unit: str | None = None
    layout: str | None = None
    label_rate_hz: float | None = None
    label_offset_s: float = 0.0
    mains_hz: float | None = None
    drop_bad_rows: bool = False
    encoding: str | None = None
    decimal: str | None = None
    cue_kind: str | None = None
    label_file: PathLike | None = None
    binary: str | None = None
    channels: int | None = None
    postures: str | None = None

    @property
    def per_trial(self) -> set[str]:
        """The variables that are asked for, and that may have one value for each trial."""
        return {text.lower() for text in (self.cues, self.repetitions, self.postures) if text}

    def __post_init__(self) -> None:
        if self.labels and self.cues:
            raise InputError(
                "give --labels for measured positions or --cues for instructions, not both."
            )
        if self.movements and self.labels:
            raise InputError("--movements goes with --cues, and measured --labels need none.")
        if self.cues and not self.movements:
            raise InputError(
                "--cues and --movements go together, as in --cues 9 --movements 1=wrist+."
            )
        if self.label_file and not (self.labels or self.cues):
            raise InputError("--label-file needs --labels or --cues, to name its columns.")
        if (self.binary is None) != (self.channels is None):
            raise InputError(
                "--binary and --channels go together, as in --binary int16 --channels 8."
            )
        if self.channels is not None and self.channels < 1:
            raise InputError(f"--channels must be at least 1, not {self.channels}.")
        for name, rate in (("--rate", self.rate_hz), ("--label-rate", self.label_rate_hz)):
            if rate is not None and not 0 < rate < float("inf"):
                raise InputError(f"{name} must be above 0 Hz, not {rate:g}.")
        if self.mains_hz is not None and not 16 <= self.mains_hz <= 400:
            raise InputError(f"--mains is in Hz, usually 50 or 60, not {self.mains_hz:g}.")
        for kind, value, choices in (
            ("time unit", self.time_unit, TIME_UNITS),
            ("kind of cue", self.cue_kind, ("markers", "states")),
            ("type for --binary", self.binary, BINARY_TYPES),
            ("layout", self.layout, LAYOUTS),
            ("decimal mark", self.decimal, (".", ",")),
        ):
            if value is not None and value not in choices:
                raise unknown(kind, value, choices)
