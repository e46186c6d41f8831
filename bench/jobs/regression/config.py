"""The optional `handbench.toml` of a checked folder."""

import re
from dataclasses import dataclass, field

from bench.tables.summaries import METRICS
from decoders.control.keywords import has_settings
from decoders.control.recipe import DECODER
from recordings.support.errors import require, unknown

CONFIG_NAME = "handbench.toml"
SCORE_METRICS = ("r2", "rmse", *METRICS, "trials", "failed")


def _check_metrics(*tables: dict[str, float]) -> None:
    for name in (name for table in tables for name in table):
        if name.partition(".")[0] not in SCORE_METRICS:
            raise unknown("metric", name, SCORE_METRICS)


@dataclass(frozen=True)
@has_settings
class ControllerConfig:
    """The smoother is latch:c=1 by default, or that of `model`."""

    decoder: str = DECODER
    features: str | None = None
    selector: str = "forward"
    channels: int | None = None
    smoother: str | None = None
    model: str | None = None
    """A stored model, relative to the folder. It decodes whole recordings, and nothing is trained."""
    floors: dict[str, float] = field(default_factory=dict)
    ceilings: dict[str, float] = field(default_factory=dict)
    hand: str = "ideal"

    def __post_init__(self) -> None:
        _check_metrics(self.floors, self.ceilings)


@dataclass(frozen=True)
class Tolerances:
    traces: float = 1e-4
    """Of the normalised estimate and command. Machines differ by far less."""
    scores: float = 0.005

    def __post_init__(self) -> None:
        require(
            self.traces >= 1e-6 and self.scores >= 1e-6,
            "baselines hold 6 decimals, so a tolerance must be at least 1e-6.",
        )


@dataclass(frozen=True)
class CheckConfig:
    controllers: dict[str, ControllerConfig] = field(default_factory=dict)
    tolerances: Tolerances = Tolerances()
    floors: dict[str, float] = field(default_factory=dict)
    ceilings: dict[str, float] = field(default_factory=dict)
    exclude: tuple[str, ...] = ()
    plugins: tuple[str, ...] = ()
    baselines: str = "baselines"
    traces: bool = True
    """False keeps only channels and scores, for data of which nothing may be published."""

    def __post_init__(self) -> None:
        _check_metrics(self.floors, self.ceilings)
        for name in self.controllers:
            usable = re.fullmatch(r"[\w-]+", name) and name != "session"
            require(
                bool(usable), f"'{name}' cannot name a controller. Use letters, digits, - and _."
            )
