"""What a session starts from, checked before any stream is looked for."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.jobs.sessions.setup.conditions import (
    CHOICES,
    Schedule,
    condition_protocols,
    with_conditions,
)
from bench.jobs.sessions.setup.everyday import (
    EVERYDAY_TASKS,
    everyday_keys,
    filled_in,
    in_postures,
    is_everyday,
    pointers,
    zone_deg_for,
)
from bench.jobs.sessions.setup.fitting import fitting_keys, is_fitting, shortened, site_movements_of
from bench.jobs.sessions.setup.movements import directions_apart
from bench.jobs.sessions.setup.protocol import MODELS_OWN, Protocol
from bench.jobs.sessions.storage.hands import stored_hand
from bench.jobs.sessions.storage.models import stored_model
from bench.running.conditions import with_poses
from bench.running.parallel import collected_warnings
from decoders import Model, with_earlier
from decoders.checking.storing import prove_storable
from decoders.control.model import RECOMMEND
from decoders.control.model_file import ModelLike, as_stored, load_model
from decoders.control.recipe import RESPONSE, SETTINGS
from envs.devices.linking import unmoved_notes
from envs.devices.profiles import Device, open_hand, relative_to
from recordings import InputError, Recording, open_recording, open_session
from recordings.core.dofs import on_hand
from recordings.core.layout import as_layout
from recordings.opening import RecordingLike, kind_of_file
from recordings.sessions.session import Session
from recordings.support.columns import parse_dofs
from recordings.support.defaults import left_out
from recordings.support.errors import listing, require
from recordings.support.files import PathLike
from recordings.support.settings_file import from_mapping, read_settings

_SETTLED = ("dofs", "movements", "combined", "seed")
_TRAINING_KEYS = (
    "decoder",
    "features",
    "selector",
    "channels",
    "gain",
    *(SETTINGS.keys() - RESPONSE),
)
_NO_CALIBRATION = (
    "The model keeps no calibration, so whether it fits cannot be checked. Name the recording that "
    "it was trained on with --earlier."
)
_UNPROVEN = (
    "The decoder could not be trained on noise, so whether it can be stored is not known. If it "
    "cannot, the calibration is kept for another."
)
_NO_LEVELS = (
    "The model keeps no levels of its calibration, so the signal cannot be checked against it."
)


@dataclass(frozen=True)
class SessionStart:
    protocol: Protocol
    hand: Device
    models: dict[str, Model]
    """Of the conditions that need no calibration."""
    earlier: list[RecordingLike]
    """The calibrations that a top-up builds on."""
    labels: dict[str, str] = field(default_factory=dict)
    """For each DoF, the channel that measures it."""
    past: Session | None = None
    everyday: bool = False
    advice: tuple[str, ...] = ()
    """On the protocol."""
    proven: bool | None = None
    """Whether its decoder survived storing, once that has been tried."""
    schedule: Schedule = field(default_factory=Schedule)

    @property
    def model(self) -> Model | None:
        """The first, which has the session's DoFs."""
        return next(iter(self.models.values()), None)

    def check_storable(self, *signal: Any) -> "SessionStart":
        """Refuse a decoder that cannot be stored, before the subject has calibrated it.

        `signal` is the number of channels and their rate, for one that cannot be trained on others.
        """
        proofs = [
            prove_storable(own.decoder, own.features, own.dofs, *signal)
            for name, own in condition_protocols(self.protocol).items()
            if not (self.proven or name in self.models or own.decoder == RECOMMEND)
        ]
        return replace(self, proven=all(proofs))

    def with_electrode_count(self, electrodes: int) -> "SessionStart":
        """A new session, now that its stream is known."""
        protocol, model = self.protocol, self.model
        if protocol.conditions and not self.everyday:  # they are not there by default
            return self
        if not self.everyday:
            return replace(self, advice=tuple(pointers(protocol, model, electrodes)))
        used = len(model.channels) if model else min(protocol.channels or electrodes, electrodes)
        zone_deg = protocol.zone_deg or zone_deg_for(protocol, used)
        return replace(self, protocol=replace(protocol, zone_deg=zone_deg))

    @property
    def notes(self) -> list[str]:
        idle = unmoved_notes(self.model.dofs if self.model else self.protocol.dofs, self.hand)
        unchecked = [_NO_LEVELS] if self.model and self.model.levels is None else []
        if self.model and not self.model.calibration:
            unchecked = unchecked or [_NO_CALIBRATION]
        unchecked += [_UNPROVEN] if self.proven is False else []
        return [*unchecked, *idle, *self.advice]


def asked_for(
    protocol: Protocol | PathLike | None, changes: dict[str, object]
) -> dict[str, object]:
    """The keys of the protocol that the user has set."""
    if is_fitting(protocol):
        return {name: value for name, value in changes.items() if value is not None}
    if not isinstance(protocol, Protocol):
        in_file = protocol and not is_everyday(protocol)
        protocol = _read_protocol(Path(protocol)) if protocol and in_file else Protocol()
    changed = {name: value for name, value in changes.items() if value is not None}
    return with_conditions(protocol.given | changed)


def _read_protocol(path: Path) -> Protocol:
    protocol = read_settings(path, Protocol)
    for keys in protocol.conditions.values():
        keys |= (
            {"model": str(path.parent / keys["model"])}
            if isinstance(keys.get("model"), str)
            else {}
        )
    if left_out(protocol.hand):
        return protocol
    return replace(protocol, hand=relative_to(path.parent, protocol.hand))


def new_start(
    asked: dict[str, object],
    source: ModelLike | None,
    earlier: Sequence[RecordingLike],
    measured: bool,
    everyday: bool = False,
    models: Mapping[str, Model] | None = None,
) -> SessionStart:
    """`models` are those that the conditions had on an earlier day."""
    if not everyday:
        return _new_start(asked, source, earlier, measured, models or {})
    usual = everyday_keys(asked, None if source is None else load_model(source))
    start = _new_start(usual | asked, source, earlier, measured, {})
    protocol, notes = filled_in(start.protocol, asked, start.hand)
    protocol = protocol if start.models else in_postures(protocol, asked)
    return replace(start, protocol=protocol, everyday=True, advice=tuple(notes))


def fitting_start(
    asked: dict[str, object], source: ModelLike | None, measured: bool
) -> SessionStart:
    """Its rounds, eggs and zones are chosen as for `everyday`."""
    require(source is None, "a fitting makes its own models, so it takes no --model.")
    start = _new_start(fitting_keys(asked), None, [], measured, {})
    protocol, notes = filled_in(start.protocol, asked, start.hand)
    tasks = protocol.tasks if "tasks" in asked else tuple(map(shortened, protocol.tasks))
    return replace(start, protocol=replace(protocol, tasks=tasks), everyday=True, advice=(*notes,))


def _new_start(
    asked: dict[str, object],
    source: ModelLike | None,
    earlier: Sequence[RecordingLike],
    measured: bool,
    kept: Mapping[str, Model],
) -> SessionStart:
    protocol, seed = from_mapping(asked, Protocol), secrets.randbelow(10**6)
    if any(dof[-1:] in ("+", "-") for dof in protocol.dofs):
        require(not protocol.movements, "name directions in either dofs or movements, not both.")
        dofs, movements = directions_apart(protocol.dofs, open_hand(protocol.hand))
        protocol = replace(protocol, dofs=dofs, movements=movements)
    labels = {dof: name for name, dof in parse_dofs(protocol.dofs).items()} if measured else {}
    protocol = replace(protocol, dofs=tuple(labels) or protocol.dofs)
    hand = open_hand(protocol.hand)
    for recording in earlier:
        open_recording(recording).require_labels()
    models = {**_stored_models(protocol, source, hand), **kept}
    first = next(iter(models.values()), None)
    if "smoothers" not in asked and not protocol.conditions:
        if first and first.meta.get("selector") == RECOMMEND:
            protocol = replace(protocol, smoothers=tuple(dict.fromkeys(["none", first.smoother])))
        elif not first and protocol.decoder == RECOMMEND:
            protocol = replace(protocol, smoothers=("none", MODELS_OWN))
    protocol = _settled(protocol, models, seed, hand)
    if first and source is not None:
        earlier = earlier or _calibrations_of(source, first)
    for name, own in condition_protocols(protocol).items():
        if name in models and name not in kept:
            models[name] = _with_calibration(models[name], earlier, own)
    labels = labels or {dof: dof for dof in protocol.dofs if measured}
    return SessionStart(protocol, hand, models, list(earlier), labels)


def _stored_models(protocol: Protocol, source: ModelLike | None, hand: Device) -> dict[str, Model]:
    """Of each condition that names one, or that changes only the response of the session's."""
    models = {}
    for name, own in condition_protocols(protocol).items():
        keys = protocol.conditions.get(name, {})
        if (file := keys.get("model", None if keys.keys() & set(CHOICES) else source)) is not None:
            model = as_stored(load_model(file))
            fix = f"Train it with --dof {model.dofs[0]}=grip, or import a grip with no sign."
            require(any(map(on_hand, model.dofs)), f"the model drives no DoF of the hand. {fix}")
            models[name] = with_poses(model.responding(own.recipe), hand)
    require(source is None or bool(models), "every condition is trained, so --model has no use.")
    return models


def _settled(protocol: Protocol, models: Mapping[str, Model], seed: int, hand: Device) -> Protocol:
    """The first model has the DoFs and the movements, and every condition is checked with them."""
    first = next(iter(models.values()), None)
    dofs = tuple(filter(on_hand, first.dofs)) if first else ()
    movements = tuple(first.meta.get("movements", ())) if first else ()
    for name, own in condition_protocols(protocol).items():
        try:
            if name in models and (
                lacking := [dof for dof in dofs if dof not in models[name].dofs]
            ):
                raise InputError(f"the model does not decode {listing(lacking)}.")
            settled = own.settled(dofs, movements, seed, hand)
            if name not in models:
                own.recipe.check(settled.dofs)
                if own.recipe.switches:
                    site_movements_of(settled)
        except InputError as error:
            raise InputError(f"in [conditions.{name}], {error}" if name else error) from None
    return replace(protocol, **{key: getattr(settled, key) for key in _SETTLED})


def _with_calibration(model: Model, earlier: Sequence[RecordingLike], protocol: Protocol) -> Model:
    """A model of an earlier release gets its own from `earlier`. Only `adapt` cannot do without."""
    why = "Name the recording that it was trained on with --earlier."
    if not model.calibration:
        try:
            with collected_warnings():  # its cues cover only a part of a session
                model = with_earlier(model, earlier[:1])
        except InputError as error:
            why = str(error)
    if not (calibration := model.calibration):
        require(not protocol.adapt, f"the model keeps no calibration, so it cannot adapt. {why}")
    elif protocol.electrodes:
        layout = as_layout(protocol.electrodes, model.recorded_channels)
        model = replace(model, calibration=replace(calibration, electrodes=layout))
    return model


def _calibrations_of(source: ModelLike, model: Model) -> list[RecordingLike]:
    """The session that a model came in, or the recordings beside it that it was trained on."""
    if isinstance(source, Model) or not Path(source).is_file():
        return []
    if kind_of_file(path := Path(source)) == "session":
        return [path] if open_session(path).valid("cue") else []
    named = {
        path.with_name(f"{Path(n).name}.h5"): sha for n, sha in model.meta.get("trained_on", [])
    }
    try:
        return list(named) if all(open_recording(p).digest == named[p] for p in named) else []
    except InputError:
        return []


def resumed_start(
    path: Path,
    asked: dict[str, object],
    source: ModelLike | None,
    earlier: Sequence[RecordingLike],
    everyday: bool = False,
    models: Mapping[str, Model] | None = None,
) -> SessionStart:
    """Only how the model is trained may change, and only until it has been."""
    past = open_session(path)
    require(not past.finished, f"{path} is complete, so there is nothing to resume.")
    stored = stored_protocol(past)
    changed = from_mapping(stored.given | asked, Protocol)
    changed = replace(changed, dofs=tuple(parse_dofs(changed.dofs).values()))
    free = () if past.last_model else _TRAINING_KEYS
    fixed = [n for n in asked if getattr(changed, n) != getattr(stored, n) and n not in free]
    if everyday and "tasks" not in asked and stored.tasks[: len(EVERYDAY_TASKS)] != EVERYDAY_TASKS:
        fixed.append("the protocol")
    if source is not None:
        given = past.first_model or next((e["group"] for e in past.of_kind("model")), None)
        first = given and stored_model(past, given)
        if not first or first.meta != load_model(source).meta:
            fixed.append("model")
    refuse_changes(past, fixed)
    hand, groups = (
        stored_hand(past),
        {n: past.last_model_of(n) for n in condition_protocols(changed)},
    )
    found = {name: stored_model(past, group) for name, group in groups.items() if group}
    if not found:  # it may have stopped before it had stored those that it was given
        found = {**_stored_models(changed, None, hand), **(models or {})}
        _settled(changed, found, 0, hand)
    earlier = earlier or past.setup.earlier
    return SessionStart(changed, hand, found, list(earlier), past.setup.labels, past)


def stored_protocol(session: Session) -> Protocol:
    """Before version 4, a value that equals the default cannot be told from one that was left out."""
    usual, asked = vars(Protocol()), session.setup.asked
    stored = vars(from_mapping(session.setup.protocol, Protocol))
    return Protocol(**{n: value for n, value in stored.items() if n in asked or value != usual[n]})


def refuse_changes(past: Session, names: Sequence[str]) -> None:
    message = f"{past.path} resumes with its own settings, so {listing(names)} cannot change."
    require(not names, message)


def earlier_paths(start: SessionStart) -> tuple[str, ...]:
    return tuple(str(Path(p).absolute()) for p in start.earlier if not isinstance(p, Recording))
