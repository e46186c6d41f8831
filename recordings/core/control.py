"""The kinds of control. Controllers, tasks and simulated subjects all ask what one does."""

from enum import StrEnum

from recordings.support.errors import unknown


class Control(StrEnum):
    """What the person's effort sets. Each kind equals its name, as files and options spell it."""

    POSITION = "position"
    VELOCITY = "velocity"

    @classmethod
    def of(cls, name: str | None) -> "Control":
        """None is the default."""
        if name and name not in list(cls):
            raise unknown("kind of control", name, [str(kind) for kind in cls])
        return cls(name or cls.POSITION)

    @property
    def integrates(self) -> bool:
        """Whether efforts add up, so that the hand has a top speed and stays where it is left."""
        return self is Control.VELOCITY

    def __repr__(self) -> str:
        return repr(str(self))
