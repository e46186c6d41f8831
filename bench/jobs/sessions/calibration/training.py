"""Training on a session's own calibration."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from bench.jobs.recommending.recommend import DEFAULT_SELECTOR, recommend
from bench.jobs.sessions.calibration.fits import (
    FALLBACK_DECODER,
    HeldOutFits,
    MovementFit,
    held_out_fits,
)
from bench.jobs.sessions.setup.protocol import RECOMMEND, Protocol
from bench.jobs.sessions.storage.hands import stored_hand
from bench.running.parallel import collected_warnings
from decoders import Model, Selection
from decoders.calibration.sittings import ALL_CHANNELS
from decoders.control.model_file import as_stored
from decoders.control.settings import ResponseSettings
from decoders.models import DECODERS
from decoders.plugins.registry import parse_spec
from decoders.selection import SELECTORS
from decoders.training.train import train_model
from envs.devices.profiles import Device
from recordings import InputError, Recording, open_recording
from recordings.core.samples import Span, true_spans
from recordings.opening import RecordingLike
from recordings.sessions.session import Session
from recordings.support.errors import listing, require, warn

_MOST_PAIRED_CHANNELS = 32


@dataclass(frozen=True)
class CalibrationResult:
    model: Model | None
    """None if training failed. The first note then says why."""
    notes: list[str]
    held_out: HeldOutFits | None = None

    @property
    def fits(self) -> list[MovementFit]:
        return self.held_out.fits if self.held_out else []


def _trained(calibration: Recording, protocol: Protocol, earlier: Sequence[Recording]) -> Model:
    """With the decoder, features and selector that the protocol names."""
    trained = partial(
        train_model, calibration, protocol.decoder, ResponseSettings.of(protocol), earlier=earlier
    )
    try:
        features = protocol.features or _features_to_pick_from(calibration, protocol)
        return trained(features, protocol.selector, protocol.channels)
    except InputError as error:  # the subject is waiting, so go on if that is possible
        model = trained(protocol.features)
        warn(f"All channels are used, because selection failed: {error}")
        return model


def _features_to_pick_from(calibration: Recording, protocol: Protocol) -> str | None:
    """The decoder's features of pairs, if there is a selector to thin them out."""
    selector = SELECTORS.lookup(parse_spec(protocol.selector)[0])
    suited = len(calibration.channels) <= _MOST_PAIRED_CHANNELS and not calibration.envelope
    if not (suited and getattr(selector, "picks_features", False)):
        return None
    # Not inherited, since a subclass may want other features.
    return vars(DECODERS.lookup(parse_spec(protocol.decoder)[0])).get("paired_features")


def _recommended(
    calibration: Recording, protocol: Protocol, earlier: Sequence[Recording], hand: Device
) -> Model | None:
    response = ResponseSettings.of(protocol)
    try:
        require(not earlier, "a top-up needs a fixed decoder.")
        named = protocol.selector != Protocol.selector  # the default one is for a fixed decoder
        # Every electrode is being worn, so none is left out unless that was asked for.
        usual = DEFAULT_SELECTOR if protocol.channels else "all"
        advice = recommend(
            calibration,
            channels=protocol.channels,
            selector=protocol.selector if named else usual,
            hand=hand,
            curve=False,
            **response.steering,
        )
        for note in (advice.finding, *advice.notes):
            warn(note)
        return advice.model.responding(response.after_training)
    except InputError as error:
        warn(f"The decoder is {FALLBACK_DECODER}, because none could be recommended: {error}")
        return None


def _with_choices_of(model: Model, part: Recording) -> Model:
    """`recommend` is too slow to repeat, and made none of its choices on the last repetition."""
    decoder, features, channels = model.decoder, model.meta["features"], model.channels
    twin = train_model(part, decoder, ResponseSettings(), features, Selection(channels))
    return replace(twin, **model.response.given)


def calibration_of(session: Session) -> tuple[Recording, dict[str, list[Span]]]:
    """The cues that count as one recording, and where each movement's cues lie in it."""
    cues, whole = session.valid("cue"), session.recording()
    if not cues:
        raise InputError("this visit has no calibration to train on.")
    cued = np.zeros(whole.samples, dtype=bool)
    for cue in cues:
        cued[cue["sample"] : cue["stop_sample"]] = True
    part = whole.crop(true_spans(cued))
    part = replace(part, emg=np.asarray(part.emg), labels=np.asarray(part.labels))
    part = part.pick_dofs([dof for dof in part.dofs if dof in session.setup.hand_dofs])
    spans: dict[str, list[Span]] = {name: [] for name in session.setup.protocol["movements"]}
    edges = np.cumsum([0, *(cue["stop_sample"] - cue["sample"] for cue in cues)]).tolist()
    for cue, span in zip(cues, pairwise(edges), strict=True):
        if cue["movement"] in spans:  # a combined one is trained on, but has no fit of its own
            spans[cue["movement"]].append(span)
    return part, {movement: own for movement, own in spans.items() if own}


def calibrate(
    session: Session,
    protocol: Protocol,
    left_out: Collection[str],
    earlier: Sequence[RecordingLike],
) -> CalibrationResult:
    with collected_warnings() as notes:
        try:
            calibration, cues = calibration_of(session)
            names = _usable_channels(session, left_out)
            dropped = set(calibration.channels) - set(names)
            meta = calibration.meta | {ALL_CHANNELS: list(calibration.channels)}
            calibration = replace(calibration.pick_channels(names), meta=meta)
            old = [_narrowed(open_recording(part), dropped, calibration.dofs) for part in earlier]
            advised = None
            if protocol.decoder == RECOMMEND:
                advised = _recommended(calibration, protocol, old, stored_hand(session))
                protocol = replace(protocol, decoder=FALLBACK_DECODER)
            model = as_stored(advised or _trained(calibration, protocol, old))
        except InputError as error:
            return CalibrationResult(None, [f"Training failed: {error}", *notes])

    def twin(part: Recording) -> Model:
        return _with_choices_of(advised, part) if advised else _trained(part, protocol, old)

    with collected_warnings():  # they would only repeat those of the model itself
        try:
            held_out = held_out_fits(calibration, cues, twin)
        except InputError as error:
            held_out = None
            notes.append(f"The fit could not be tested on held-out EMG: {error}")
    model = replace(model, recorded_channels=session.setup.channels)
    return CalibrationResult(model, notes, held_out)


def _narrowed(recording: Recording, dropped: Collection[str], dofs: Sequence[str]) -> Recording:
    kept = [name for name in recording.channels if name not in dropped]
    return recording.pick_channels(kept).pick_dofs(dofs)


def _usable_channels(session: Session, left_out: Collection[str]) -> list[str]:
    """A channel that was restored can still have been unfit during a cue, while no one needed it."""
    cues = session.valid("cue")
    spoilt = {
        name
        for event in session.of_kind("unfit")
        if any(cue["sample"] < event["sample"] <= cue["stop_sample"] for cue in cues)
        for name in event["channels"]
    }
    if spoilt := spoilt - set(left_out):
        warn(
            f"Left out {listing(sorted(spoilt))}: unfit during the calibration. Calibrate again to use it."
        )
    if not (names := [n for n in session.setup.channels if n not in {*spoilt, *left_out}]):
        raise InputError("every channel has been left out.")
    return names
