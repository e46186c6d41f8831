"""The files of an exported controller, put together from the C of its components."""

import copy
import re
from collections.abc import Sequence
from fractions import Fraction
from importlib.metadata import version
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decoders.control import controller, grips, rejection, response
from decoders.control.identity import identity_of
from decoders.control.model import Model
from decoders.features import FEATURES, extractor, filters
from decoders.features.base import Column, Features, Signal
from decoders.firmware.parts import Part, render, render_part, template_of
from decoders.guarding import guard
from decoders.guarding.screening import HOLD_FRAMES
from decoders.models import DECODERS
from decoders.models.base import assessing, most_lost, switching
from decoders.plugins.registry import Registry
from decoders.smoothers import SMOOTHERS, make_smoother
from decoders.smoothers.base import PerDof, Unsmoothed
from recordings import FRAME_HZ, InputError
from recordings.core.dofs import movement_name
from recordings.support.errors import listing, require

TOLERANCE, LEAST_PERCENT = 0.001, 99
"""A build passes if this share of the test's frames is this near to Python's."""

NAME = "controller"

_TEMPLATES = Path(__file__).with_name("templates")
_FILES = ("controller.h", "controller.c", "example.c", "README.md")


class Sources(NamedTuple):
    files: dict[str, str]
    ram_bytes: int
    constant_bytes: int


class _Clock(NamedTuple):
    """A frame is `whole` and `part` / `parts` samples. `start` is the allowance of `frame_end`."""

    whole: int
    part: int
    parts: int
    start: int


def c_sources(model: Model, signal_origin: str, prefix: str | None = None) -> Sources:
    """`signal_origin` says what the test signal is, for the README."""
    titled = _stages(model)
    parts = [part for _, part in titled]
    ram_bytes, constant_bytes = _ram_bytes(model, parts), _constant_bytes(parts)
    values: dict[str, Any] = {"model": model, "titled": titled, "parts": parts}
    values |= {"version": version("handbench"), "velocity": model.control.integrates}
    values |= {"tolerance": TOLERANCE, "least_percent": LEAST_PERCENT}
    values |= {"ram_bytes": ram_bytes, "constant_bytes": constant_bytes}
    values |= {"width": lambda names: 1 + max(len(name.encode()) for name in names)}
    values |= {"identity": identity_of(model), "switches": bool(switching(model.decoder))}
    values |= {"most_lost": most_lost(model.decoder), "hold_s": HOLD_FRAMES / FRAME_HZ}
    values["gestures"] = [model.dofs[at] for at in _held_grip(model).gestures]
    values["movements"] = ["rest", *(movement_name(d, s) for d in model.dofs for s in (1, -1))]
    values["name"] = name = c_name(prefix)
    files = {
        own.replace(NAME, name): render(
            _TEMPLATES / f"{own}.jinja", signal_origin=signal_origin, **values
        )
        for own in _FILES
    }
    renamed = {own: _renamed(text, name) for own, text in files.items() if own != "README.md"}
    return Sources(files | renamed, ram_bytes, constant_bytes)


def c_name(prefix: str | None) -> str:
    """Of the controller's type and its two files. Every other public name begins with it."""
    if prefix is None:
        return NAME
    require(
        bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*_?", prefix)),
        f"a prefix is a C name of letters, digits and _, such as left, not '{prefix}'.",
    )
    return f"{prefix.removesuffix('_')}_{NAME}"


def _renamed(code: str, name: str) -> str:
    """Texts stay as they are, and so does the bare word in a comment."""

    def rename(match: re.Match[str]) -> str:
        if match[0].startswith("/*"):
            return re.sub(rf"(?i)\b{NAME}(?=_)", rename, match[0])
        return {NAME: name, NAME.upper(): name.upper()}.get(match[0], match[0])

    return re.sub(rf'(?is)"(?:\\.|[^"])*"|/\*.*?\*/|\b{NAME}(?=_|\b)', rename, code)


def _held_grip(model: Model) -> grips.HeldGrip:
    return grips.HeldGrip(model.dofs, model.posed_grips)


def _stages(model: Model) -> list[tuple[str, Part]]:
    """Each stage's title and C, in the order in which they are called."""
    module, ready = _module(DECODERS, model.decoder), copy.deepcopy(model.decoder)
    ready.reset()
    decoder = render_part(module, decoder=ready, model=model)
    features = _features(model.features, model.signal, model.columns, model.limits)
    guarding = render_part(guard.__name__, signal=model.signal, limits=model.guard_limits)
    rejecting, switches = _rejection(model), bool(switching(model.decoder))
    smoother = _smoother(model)
    grip = render_part(grips.__name__, model=model, held=_held_grip(model))
    respond = render_part(
        response.__name__,
        model=model,
        smoothed=bool(smoother.code),
        one_grip="keep_one_grip(" in grip.code,
        holding="hold_grip(" in grip.code,
        gestures=_held_grip(model).gestures,
    )
    whole = render_part(
        controller.__name__,
        model=model,
        floor=np.maximum(model.floor, -1e38) if np.isfinite(model.floor).any() else None,
        decoder_has_state=bool(decoder.state),
        measuring=features.fields + rejecting.fields,
        deciding=smoother.fields + ([] if switches else decoder.fields),
        moving=grip.fields + ["position"] * model.control.integrates,
        switches=switches,
        assesses=bool(assessing(model.decoder)),
        most_lost=most_lost(model.decoder),
        rejects=bool(rejecting.code),
        clock=_clock(model.signal.rate_hz),
    )
    stages = [("Guard", guarding), ("Features", features), ("Decoder", decoder)]
    stages += [("Rejection", rejecting), ("Smoother", smoother), ("Grips", grip)]
    stages += [("Commands", respond), ("Frames", whole)]
    if any("cascade(" in part.code for _, part in stages):
        stages.insert(1, ("Filters", render_part(filters.__name__)))
    return stages


def _features(
    features: Features, signal: Signal, columns: Sequence[Column], limits: np.ndarray | None
) -> Part:
    given: dict[str, Any] = {"features": features, "signal": signal, "columns": columns}
    measure = render_part(_module(FEATURES, features), **given)
    return measure + render_part(
        extractor.__name__,
        sections=np.empty((0, 6)) if signal.envelope else features.filter(signal),
        limits=limits,
        by_sample="measure_sample(" in measure.code,
        finishes="float finish(" in measure.code,
        finishes_all="finish_all(" in measure.code,
        has_state=bool(measure.state),
        **given,
    )


def _rejection(model: Model) -> Part:
    """It watches features of its own."""
    if not (familiar := model.rejection):
        return Part()
    columns = familiar.features.columns(len(model.channels), model.signal)
    watched = _features(familiar.features, model.signal, columns, None).prefixed("watched_")
    return watched + render_part(rejection.__name__, familiar=familiar)


def _smoother(model: Model) -> Part:
    smoother = make_smoother(model.smoother, model.dofs)
    each = smoother.smoothers if isinstance(smoother, PerDof) else [smoother] * len(model.dofs)
    if type(each[0]) is Unsmoothed:
        return Part()
    return render_part(_module(SMOOTHERS, each[0]), smoothers=each)


def _module(registry: Registry[Any], component: object) -> str:
    """The module of a built-in component that has C beside it. Any other is refused by name."""

    def has_c(name: str) -> bool:
        return (
            name not in registry.plugins and template_of(registry.lookup(name).__module__).exists()
        )

    name = registry.name_of(component)
    if name is None or not has_c(name):
        raise InputError(
            f"the {registry.kind} {name or type(component).__name__} cannot be exported as C. "
            f"These can: {listing([known for known in registry.names() if has_c(known)], 24)}."
        )
    return type(component).__module__


def _clock(rate_hz: float) -> _Clock:
    samples = (Fraction(rate_hz) / FRAME_HZ).limit_denominator(10**9)
    return _Clock(
        *divmod(samples.numerator, samples.denominator),
        samples.denominator,
        samples.denominator // 10**6,
    )


def _ram_bytes(model: Model, parts: list[Part]) -> int:
    """Every field has four bytes, but the frame clock may need twenty in all."""
    sizes = {"CONTROLLER_CHANNELS": len(model.channels), "CONTROLLER_DOFS": len(model.dofs)}
    sizes |= dict(re.findall(r"#define (\w+) (\d+)", "\n".join(part.sizes for part in parts)))
    fields = [field for part in parts for field in part.state.split(";")[:-1]]
    shapes = (re.findall(r"\[(\w+)\]", field) for field in fields)
    state = sum(prod(int(sizes.get(size, size)) for size in shape) for shape in shapes)
    output = 2 * len(model.dofs) + len(model.channels) + 4 + bool(switching(model.decoder))
    return 20 + 4 * (state + output)


def _constant_bytes(parts: list[Part]) -> int:
    code = "\n".join(part.code for part in parts)
    return 4 * sum(
        1 + values.count(",") for values in re.findall(r"^static const [^=]*=([^;]*);", code, re.M)
    )
