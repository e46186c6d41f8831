"""Groups of options that several commands share. Their fields are named after a job's keywords."""

import functools
import inspect
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from bench.cli import options


@dataclass
class ComparisonOptions:
    decoders: options.Decoders = None
    smoothers: options.Smoothers = None
    selectors: options.Selectors = None
    features: options.FeatureSets = None
    channels: options.ChannelCounts = None


@dataclass
class TrainingOptions:
    decoder: Annotated[str | None, Option(help="Such as graded or ridge; default: kalman.")] = None
    features: Annotated[str | None, Option(help="Default: the decoder's own.")] = None
    selector: Annotated[str | None, Option(help="Such as safe; default: all channels.")] = None
    channels: options.Channels = None
    lag_s: options.Lag = None


@dataclass
class ResponseOptions:
    gain: options.Gain = None
    dead_zone: options.DeadZone = None
    control: options.Control = None
    top_speed: options.TopSpeed = None
    reject: options.Reject = None
    strictness: options.Strictness = None


@dataclass
class HandOptions(ResponseOptions):
    hand: options.Profile = "ideal"
    zone_deg: options.ZoneDeg = None
    lag_s: options.Lag = None


@dataclass
class ComparedResponseOptions(ResponseOptions):
    control: options.Controls = None  # type: ignore[assignment]


@dataclass
class ComparedHandOptions(ComparedResponseOptions, HandOptions):
    """For a job that compares kinds of control."""


@dataclass
class Reported:
    jobs: options.Jobs = 0
    out: options.OutDir = None
    force: options.Force = False

    def claim(self, command: str, files: tuple[str, ...]) -> Path:
        from bench.running.outputs import claim_folder

        return claim_folder(self.out, f"handbench-{command}", self.force, files)


class Strict(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """An option that takes one value would otherwise keep its last, and drop the others."""
        for option, count in Counter(self.make_parser(ctx).parse_args(args=list(args))[2]).items():
            if count > 1 and not (option.multiple or option.is_eager):
                ctx.fail(f"{option.opts[0]} is given {count} times, but takes one value here.")
        return super().parse_args(ctx, args)


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each parameter that is a group gives way to its fields."""
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(own[name].annotation).parameters
        for name, parameter in own.items()
        if is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def run(**values: object) -> None:
        for name, fields in groups.items():
            values[name] = own[name].annotation(**{field: values.pop(field) for field in fields})
        command(**values)

    flat = [p for name in own for p in groups.get(name, {name: own[name]}).values()]
    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
