"""Training on a session's own calibration."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np

from bench.jobs.recommending.recommend import DEFAULT_SELECTOR, recommend
from bench.jobs.sessions.calibration.fits import (
    FALLBACK_DECODER,
    HeldOutFits,
    MovementFit,
    held_out_fits,
)
from bench.jobs.sessions.storage.hands import stored_hand
from bench.running.conditions import with_poses
from bench.running.parallel import collected_warnings
from decoders import Model
from decoders.calibration.sittings import ALL_CHANNELS
from decoders.control.model import RECOMMEND
from decoders.control.model_file import as_stored
from decoders.control.recipe import SETTINGS, Recipe
from decoders.entry.training import train_model
from decoders.models import DECODERS
from decoders.plugins.registry import parse_spec
from decoders.recalibration.reseat import top_up
from decoders.selection import SELECTORS
from decoders.training.train import train_like
from envs.devices.profiles import Device
from recordings import InputError, Recording, open_recording
from recordings.core.samples import Span, true_spans
from recordings.core.subsets import LEFT_OUT
from recordings.opening import RecordingLike
from recordings.sessions.session import Session
from recordings.support import defaults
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


def _trained(calibration: Recording, recipe: Recipe, earlier: Sequence[Recording] | Model) -> Model:
    if isinstance(earlier, Model):
        own = earlier.meta["decoder"]
        require(
            recipe.decoder == own, f"the stored model keeps no EMG, so only {own} can be topped up."
        )
        found = top_up(earlier, calibration)
        warn(f"{calibration.name}: {found.account}.")
        return cast(Model, found.model).responding(recipe.response)
    try:
        features = recipe.features or _features_to_pick_from(calibration, recipe)
        return train_model(calibration, replace(recipe, features=features), earlier)
    except InputError as error:  # the subject is waiting, so go on if that is possible
        model = train_model(calibration, replace(recipe, selector=None, channels=None), earlier)
        warn(f"All channels are used, because selection failed: {error}")
        return model


def _features_to_pick_from(calibration: Recording, recipe: Recipe) -> str | None:
    """The decoder's features of pairs, if there is a selector to thin them out."""
    selector = SELECTORS.lookup(parse_spec(str(recipe.selector))[0])
    suited = len(calibration.channels) <= _MOST_PAIRED_CHANNELS and not calibration.envelope
    if not (suited and getattr(selector, "picks_features", False)):
        return None
    # Not inherited, since a subclass may want other features.
    return vars(DECODERS.lookup(parse_spec(str(recipe.decoder))[0])).get("paired_features")


def _recommended(
    calibration: Recording, recipe: Recipe, earlier: Sequence[Recording] | Model, hand: Device
) -> Model | None:
    settings = replace(Recipe.of(recipe, SETTINGS), gain=None, dead_zone=None)
    try:
        require(not earlier, "a top-up needs a fixed decoder.")
        named = not defaults.left_out(recipe.selector)  # the default one is for a fixed decoder
        # Every electrode is being worn, so none is left out unless that was asked for.
        usual = DEFAULT_SELECTOR if recipe.channels else "all"
        advice = recommend(
            calibration,
            channels=recipe.channels,
            selector=str(recipe.selector) if named else usual,
            hand=hand,
            curve=False,
            **settings.given,
        )
        for note in (advice.finding, *advice.notes):
            warn(note)
        return advice.model.responding(recipe.response)
    except InputError as error:
        warn(f"The decoder is {_fallback(calibration)}, because none could be recommended: {error}")
        return None


def _fallback(calibration: Recording) -> str:
    return FALLBACK_DECODER if calibration.cued else "graded"


def calibration_of(session: Session) -> tuple[Recording, dict[str, list[Span]]]:
    """The cues that count as one recording, and where each movement's cues lie in it."""
    dropped, whole = session.dropped_movements, session.recording()
    cues = [cue for cue in session.valid("cue") if not {*dropped} & {*cue["movement"].split()}]
    whole = replace(whole, meta=whole.meta | {LEFT_OUT: dropped}) if dropped else whole
    if not cues:
        raise InputError("this session has no calibration to train on.")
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


def calibrated_by(session: Session, kind: str) -> Session:
    """The session as if the steps of another `kind` were its cues."""
    if kind == "cue":
        return session
    kept = (event for event in session.events if not event["kind"].startswith(("cue_", "movement")))
    events = [event | {"kind": event["kind"].replace(f"{kind}_", "cue_")} for event in kept]
    return replace(session, events=events)


def calibrate(
    session: Session,
    recipe: Recipe,
    left_out: Collection[str],
    earlier: Sequence[RecordingLike] | Model,
    tested: bool = True,
) -> CalibrationResult:
    with collected_warnings() as notes:
        try:
            calibration, cues = calibration_of(session)
            names = _usable_channels(session, left_out)
            dropped = set(calibration.channels) - set(names)
            meta = calibration.meta | {ALL_CHANNELS: list(calibration.channels)}
            calibration = replace(calibration.pick_channels(names), meta=meta)
            old = (
                earlier
                if isinstance(earlier, Model)
                else [
                    _narrowed(open_recording(part), dropped, calibration.dofs) for part in earlier
                ]
            )
            advised = None
            if recipe.decoder == RECOMMEND:
                advised = _recommended(calibration, recipe, old, stored_hand(session))
                recipe = replace(recipe, decoder=_fallback(calibration))
            model = as_stored(advised or _trained(calibration, recipe, old))
        except InputError as error:
            return CalibrationResult(None, [f"Training failed: {error}", *notes])

    if recipe.switches:  # it reaches every joint, whichever were cued
        model.meta["movements"] = list(session.setup.protocol["movements"])
        notes[:] = [note for note in notes if "never moves" not in note]

    def twin(part: Recording) -> Model:
        """`recommend` is too slow to repeat, and made none of its choices on the last repetition."""
        return train_like(advised, [part]) if advised else _trained(part, recipe, old)

    with collected_warnings():  # they would only repeat those of the model itself
        try:
            tested = tested and not recipe.switches  # nobody switched during the cues
            held_out = held_out_fits(calibration, cues, twin) if tested else None
        except InputError as error:
            held_out = None
            notes.append(f"The fit could not be tested on held-out EMG: {error}")
    model = with_poses(
        replace(model, recorded_channels=session.setup.channels), stored_hand(session)
    )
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
