"""Every reproduction, by name. Adding one is a file with a function `run`, and a line here."""

from typing import Literal, NamedTuple


class Entry(NamedTuple):
    """`run` takes a `Request`, and returns an `Outcome`. Its module has the same name."""

    data: Literal["simulated", "recordings", "folder"]
    """What the user gives: nothing, recordings, or one folder."""
    options: tuple[str, ...]
    """Which of `selectors`, `decoders` and `repeats` it heeds."""


REPRODUCTIONS = {
    "nieveen": Entry("simulated", ("repeats",)),
    "sensitivity": Entry("simulated", ("repeats",)),
    "stallrich": Entry("simulated", ("selectors", "repeats")),
    "joint": Entry("simulated", ("selectors", "repeats")),
    "noise": Entry("recordings", ("selectors", "repeats")),
    "channels": Entry("recordings", ("selectors", "decoders", "repeats")),
    "selectors": Entry("folder", ("selectors", "decoders", "repeats")),
    "timing": Entry("recordings", ("decoders",)),
    "decoders": Entry("folder", ("decoders",)),
    "people": Entry("folder", ("decoders", "repeats")),
}
