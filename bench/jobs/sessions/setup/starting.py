"""What a session starts from, checked before any stream is looked for."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.jobs.sessions.setup.everyday import (
    EVERYDAY_TASKS,
    everyday_keys,
    filled_in,
    is_everyday,
    pointers,
    zone_deg_for,
)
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
    model: Model | None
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

    def check_storable(self, *signal: Any) -> "SessionStart":
        """Refuse a decoder that cannot be stored, before the subject has calibrated it.

        `signal` is the number of channels and their rate, for one that cannot be trained on others.
        """
        protocol = self.protocol
        if self.proven or self.model or protocol.decoder == RECOMMEND:
            return replace(self, proven=True)
        proven = prove_storable(protocol.decoder, protocol.features, protocol.dofs, *signal)
        return replace(self, proven=proven)

    def with_electrode_count(self, electrodes: int) -> "SessionStart":
        """A new session, now that its stream is known."""
        protocol, model = self.protocol, self.model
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
    if not isinstance(protocol, Protocol):
        in_file = protocol and not is_everyday(protocol)
        protocol = _read_protocol(Path(protocol)) if protocol and in_file else Protocol()
    return protocol.given | {name: value for name, value in changes.items() if value is not None}


def _read_protocol(path: Path) -> Protocol:
    protocol = read_settings(path, Protocol)
    if left_out(protocol.hand):
        return protocol
    return replace(protocol, hand=relative_to(path.parent, protocol.hand))


def new_start(
    asked: dict[str, object],
    source: ModelLike | None,
    earlier: Sequence[RecordingLike],
    measured: bool,
    everyday: bool = False,
) -> SessionStart:
    if not everyday:
        return _new_start(asked, source, earlier, measured)
    usual = everyday_keys(asked, None if source is None else load_model(source))
    start = _new_start(usual | asked, source, earlier, measured)
    protocol, notes = filled_in(start.protocol, asked, start.hand)
    return replace(start, protocol=protocol, everyday=True, advice=tuple(notes))


def _new_start(
    asked: dict[str, object],
    source: ModelLike | None,
    earlier: Sequence[RecordingLike],
    measured: bool,
) -> SessionStart:
    protocol, seed = from_mapping(asked, Protocol), secrets.randbelow(10**6)
    labels = {dof: name for name, dof in parse_dofs(protocol.dofs).items()} if measured else {}
    protocol = replace(protocol, dofs=tuple(labels) or protocol.dofs)
    hand = open_hand(protocol.hand)
    for recording in earlier:
        open_recording(recording).require_labels()
    if source is None:
        if protocol.decoder == RECOMMEND and "smoothers" not in asked:
            protocol = replace(protocol, smoothers=("none", MODELS_OWN))
        model, protocol = None, protocol.settled((), (), seed, hand)
    else:
        model = as_stored(load_model(source))
        dofs = tuple(filter(on_hand, model.dofs))
        fix = f"Train it with --dof {model.dofs[0]}=grip, or import a grip with no sign."
        require(bool(dofs), f"the model drives no DoF of the hand. {fix}")
        model = with_poses(model.responding(protocol.recipe), hand)
        if model.meta.get("selector") == RECOMMEND and "smoothers" not in asked:
            protocol = replace(protocol, smoothers=tuple(dict.fromkeys(["none", model.smoother])))
        protocol = protocol.settled(dofs, tuple(model.meta.get("movements", ())), seed, hand)
        earlier = earlier or _calibrations_of(source, model)
        model = _with_calibration(model, earlier, protocol)
    labels = labels or {dof: dof for dof in protocol.dofs if measured}
    return SessionStart(protocol, hand, model, list(earlier), labels)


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
    if isinstance(source, Model):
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
        first = past.first_model and stored_model(past, past.first_model)
        if not first or first.meta != load_model(source).meta:
            fixed.append("model")
    refuse_changes(past, fixed)
    model = stored_model(past, past.last_model) if past.last_model else None
    hand = stored_hand(past)
    if not model:
        changed.settled((), (), 0, hand)
    earlier = earlier or past.setup.earlier
    return SessionStart(changed, hand, model, list(earlier), past.setup.labels, past)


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
