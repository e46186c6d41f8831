"""What a session was set up with: its stored settings, typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from recordings.core.dofs import HAND_DOFS, with_grips
from recordings.streams.description import Description


@dataclass(frozen=True)
class SessionSetup:
    """Each field is stored under its name. Those with a default are missing from older files."""

    subject: str
    stream: str
    """The names of the streams of EMG, as one."""
    origin: str
    """For a rehearsal: what stood in for the person."""
    rate_hz: float
    channels: tuple[str, ...]
    envelope: bool
    dofs: tuple[str, ...]
    """The columns of the targets, estimates and commands."""
    hand_dofs: tuple[str, ...]
    """Those of `dofs` that go to the hand, and the columns of the positions."""
    joints: tuple[str, ...]
    protocol: dict[str, Any]
    """The fields of `Protocol`."""
    trials: int
    """How many were planned."""
    handbench: str
    """The version that began it."""
    unit: str = ""
    mains_hz: float | None = None
    streams: tuple[Description, ...] = ()
    """Those of EMG, and then any stream of labels."""
    labels: dict[str, str] = field(default_factory=dict)
    """For each DoF, the channel that measures it."""
    earlier: tuple[str, ...] = ()
    """The paths of the calibrations that a top-up builds on."""
    asked: tuple[str, ...] = ()
    """The keys of `protocol` that were not left to their defaults."""
    blocks: tuple[dict[str, Any], ...] = ()
    """With several conditions: each `block`, its `condition`, and the names of its `questions`."""
    blind: bool = False
    """It is part of an experiment, and its conditions go by their codes."""

    @classmethod
    def from_stored(cls, settings: Mapping[str, Any]) -> "SessionSetup":
        known = {f.name: settings[f.name] for f in fields(cls) if f.name in settings}
        known["streams"] = [Description(**stream) for stream in known.get("streams", [])]
        known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
        grips = set(known["hand_dofs"]) - set(HAND_DOFS)
        known |= {name: with_grips(known[name], grips) for name in ("dofs", "hand_dofs")}
        return cls(**known)

    @property
    def hand_columns(self) -> list[int]:
        """The places of `hand_dofs` among `dofs`."""
        return [self.dofs.index(dof) for dof in self.hand_dofs]
