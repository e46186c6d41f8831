"""Each condition's model as it now stands, the one that drives the hand, and changes to them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from bench.jobs.sessions.calibration.fits import (
    FALLBACK_DECODER,
    NOTHING_LEARNED,
    HeldOutFits,
    MovementFit,
    judgement,
    nothing_learned,
    stored_fits,
)
from bench.jobs.sessions.calibration.training import CalibrationResult, calibrate, calibrated_by
from bench.jobs.sessions.control.channels import UsedChannels
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.setup.conditions import condition_protocols
from bench.jobs.sessions.setup.protocol import Protocol
from bench.jobs.sessions.setup.starting import SessionStart
from bench.jobs.sessions.storage.journal import Journal
from bench.running.parallel import collected_warnings
from decoders import Model
from decoders.control.model import RECOMMEND
from decoders.control.recipe import Recipe
from decoders.models.direct.decoder import SITES, THRESHOLDS, Direct
from decoders.plugins.registry import parse_spec
from recordings import InputError
from recordings.core.dofs import parse_movement
from recordings.core.subsets import LEFT_OUT
from recordings.opening import RecordingLike
from recordings.sessions.session import Session
from recordings.support import defaults
from recordings.support.errors import listing

Trained = dict[str, CalibrationResult]
_THRESHOLD_STEPS = (0.02, 0.1, 0.05)


@dataclass
class ConditionState:
    """What a session holds for one condition."""

    name: str
    protocol: Protocol
    decoder: str
    """The one that the next training uses."""
    earlier: list[RecordingLike] | Model
    """What a top-up builds on. A model that keeps no EMG stands for its own sittings."""
    trains: bool = True
    """False for one that keeps its model through any calibration."""
    cues: str = "cue"
    """The kind of step that it is trained on."""
    model: Model | None = None
    group: str | None = None
    """Where the file has the model."""
    needed: np.ndarray | bool = False
    """For each of the session's channels, whether the model reads it."""
    fits: list[MovementFit] = field(default_factory=list)
    held_out: HeldOutFits | None = None
    failure: str = ""

    @property
    def recipe(self) -> Recipe:
        """For its next training. How the person steers stays as it is."""
        recipe, made = replace(self.protocol.recipe, decoder=self.decoder), self.model
        if parse_spec(self.decoder)[0] != parse_spec(self.protocol.decoder)[0]:
            recipe = replace(recipe, features=None)
        if not made:
            return recipe
        if (made.meta.get("selector"), made.meta.get("decoder")) == (RECOMMEND, self.decoder):
            recipe = replace(recipe, features=recipe.features or made.recipe.features)
        return replace(recipe, **replace(made.response, gain=None, dead_zone=None).given)

    @property
    def facts(self) -> dict[str, object]:
        """For its events."""
        return {"condition": self.name} if self.name else {}

    def says(self, text: str) -> str:
        return f"{self.name}: {text}" if self.name and text else text


class ActiveModel:
    """A session without conditions has one, whose name is ""."""

    def __init__(
        self,
        start: SessionStart,
        past: Session,
        driver: HandDriver,
        journal: Journal,
        attended: bool,
    ) -> None:
        self._setup, self._driver, self._journal, self._attended = (
            past.setup,
            driver,
            journal,
            attended,
        )
        self._held_out_fits = not start.schedule.respondent
        self.channels = UsedChannels(past, journal)
        self.misfit = ""
        topping_up = (
            bool(start.earlier) and not start.model
        ) or start.schedule.recalibration == "top-up"
        trained = [event for event in past.of_kind("trained") if event.get("adopted", True)]
        self.topping_up = trained[-1].get("topped_up", topping_up) if trained else topping_up
        self.conditions = {
            name: self._begun(name, own, start, past)
            for name, own in condition_protocols(start.protocol).items()
        }
        self.current = next(iter(self.conditions.values()))
        self._activate()

    def _begun(
        self, name: str, own: Protocol, start: SessionStart, past: Session
    ) -> ConditionState:
        state = ConditionState(name, own, own.decoder, start.earlier)
        state.trains = "model" not in start.protocol.conditions.get(name, {})
        made = past.of_condition(name, "trained", "reseat", "update")
        state.fits = stored_fits([{}, *(event for event in made if event.get("adopted", True))][-1])
        if model := start.models.get(name):
            group = past.last_model_of(name)
            self._give(
                state, model, group or self._journal.add_model(model, "given", condition=name)
            )
            if model.calibration and not state.earlier:
                state.earlier = [*model.calibration.recordings] or model
            if defaults.left_out(own.decoder) or (name and self.topping_up):
                state.decoder = model.meta.get("decoder", own.decoder)
        return state

    @property
    def model(self) -> Model | None:
        return self.current.model

    @property
    def compares(self) -> bool:
        return bool(self.current.name)

    @property
    def is_blind(self) -> bool:
        return self._setup.blind

    def _give(self, state: ConditionState, model: Model, group: str) -> None:
        with collected_warnings():  # the rig says the same
            columns = model.locate("the stream", self._setup.channels, self._setup.rate_hz)
        state.model, state.group = model, group
        state.needed = np.isin(np.arange(len(self._setup.channels)), columns)

    def switch(self, name: str) -> None:
        """Give the hand to a condition."""
        if name != self.current.name:
            self.current = self.conditions[name]
            self._activate()

    def _activate(self) -> None:
        if (state := self.current).model:
            self._driver.use(state.model)
            if self.compares:
                self._journal.log("condition", condition=state.name, group=state.group)
        else:
            self._driver.stop()
            self._driver.rig = None

    def obstacle(self, of_all: bool = True) -> str:
        """Why no trial can be run, or "". No block begins unless every block can."""
        for state in self.conditions.values() if of_all else [self.current]:
            if not state.model:
                return state.says(state.failure or "There is no model.")
            if dropped := self.channels.left_out(state.needed):
                return (
                    f"The model needs {listing(dropped)}. T trains without it, and X restores it."
                )
        return self.misfit

    def doubt(self) -> str:
        """Why no trial should be run, or ""."""
        useless = (one for one in self.conditions.values() if nothing_learned(one.fits))
        return next((one.says(NOTHING_LEARNED) for one in useless), "")

    def advice(self, state: ConditionState | None = None) -> str:
        """A comparison is given its decoders, so none is suggested."""
        state = state or self.current
        decoder = state.model.meta.get("decoder", "") if state.model else ""
        decoder = FALLBACK_DECODER if self.compares else decoder
        return "" if self.doubt() else state.says(judgement(state.fits, decoder))

    def accept_signal(self, emg: np.ndarray, states: np.ndarray) -> None:
        """The end of a signal check."""
        self.channels.judge(emg, states, [one.needed for one in self.conditions.values()])
        self.check_levels(emg)

    def check_levels(self, emg: np.ndarray) -> None:
        if not (rig := self._driver.rig):
            return
        self.misfit = ""
        with collected_warnings() as notes:
            try:
                rig.check_levels("The signal", [emg])
            except InputError as error:
                self.misfit = str(error)
        if self.misfit and not self._attended:
            raise InputError(f"no trial was run. {self.misfit}")
        for note in notes:
            self._journal.note(note)

    def adjust(self, movement: str, gain_step: float, zone_step: float) -> None:
        if not (model := self.model) or parse_movement(movement)[0] not in model.dofs:
            return
        (gain, zone), state = response(model, movement), self.current
        gain = float(np.clip(round(gain + gain_step, 2), 0, 10))
        zone = float(np.clip(round(zone + zone_step, 2), 0, 0.9))
        changes = Recipe(gain=f"{movement}={gain}", dead_zone=f"{movement}={zone}")
        if held_out := state.held_out:
            state.held_out = replace(held_out, model=held_out.model.responding(changes))
        change = f"{movement}: gain {gain:g}, dead zone {zone:g}"
        self.adopt(state, model.responding(changes), change, by_hand=True)

    def leave_out(self, movement: str, dropped: bool) -> None:
        """Drop a movement from every model that has patterns, or restore it."""
        self._journal.log("movement", name=movement, used=not dropped)
        change = f"{movement} {'dropped' if dropped else 'restored'}"
        self._journal.tell(f"{change}.")
        for state in self.conditions.values():
            if (model := state.model) and not state.recipe.switches:
                others = [name for name in model.meta.get(LEFT_OUT, []) if name != movement]
                meta = model.meta | {LEFT_OUT: others + [movement] * dropped}
                self.adopt(state, replace(model, meta=meta), change)

    def move_threshold(self, kind: int, site: int, steps: int) -> None:
        """Of two-site control: one of its `THRESHOLDS`, by so many steps."""
        model = cast(Model, self.model)
        decoder = cast(Direct, model.decoder)
        share = round(decoder.shares[kind, site] + steps * _THRESHOLD_STEPS[kind], 2)
        moved = replace(model, decoder=decoder.with_threshold(THRESHOLDS[kind], site, share))
        change = f"{SITES[site]} site: {THRESHOLDS[kind]} threshold {share:g}"
        self.adopt(self.current, moved, change, by_hand=True)

    def training_job(self, names: Collection[str] | None = None) -> Callable[[], Trained]:
        """Every condition that trains, or those named, so that a new calibration favours none.

        What is to be trained is settled now. The job itself may run in another thread.
        """
        read, left_out = self._journal.reader(), self.channels.left_out()
        work = {
            name: (state.cues, (state.recipe, left_out, state.earlier if self.topping_up else []))
            for name, state in self.conditions.items()
            if (self._retrains(state) if names is None else name in names)
        }
        return lambda: {
            name: calibrate(calibrated_by(read(), cues), *own, self._held_out_fits)
            for name, (cues, own) in work.items()
        }

    def _retrains(self, state: ConditionState) -> bool:
        """One with cues of its own is left alone, unless it has lost an electrode."""
        return state.trains or (state.cues != "cue" and bool(self.channels.left_out(state.needed)))

    def finish(self, trained: Trained) -> None:
        for name, result in trained.items():
            self._finish(self.conditions[name], result)

    def _finish(self, state: ConditionState, trained: CalibrationResult) -> None:
        """With no one to judge it, a model that learned nothing is not kept."""
        model, useless = trained.model, nothing_learned(trained.fits)
        adopted = bool(model) and (self._attended or not useless)
        self._journal.log(
            "trained",
            decoder=model.meta["decoder"] if model else state.decoder,
            channels=model.channels if model else [],
            notes=trained.notes,
            fits=trained.fits,
            topped_up=self.topping_up,
            adopted=adopted,
            **state.facts,
        )
        blind = self._setup.blind and model  # its notes and its channels would give it away
        lines = [
            *([] if blind else trained.notes),
            *_summary(None if blind else model, trained.fits),
        ]
        self._journal.tell(state.says("\n".join(lines)))
        state.failure = "" if adopted else NOTHING_LEARNED if model else trained.notes[0]
        state.failure = self._journal.masked(state.failure)
        if model and adopted:
            state.fits, state.held_out, self.misfit = trained.fits, trained.held_out, ""
            how = "topped up" if self.topping_up else "trained"
            self.adopt(state, model, f"{state.decoder} {how}")
            if advice := self.advice(state):
                self._journal.tell(advice)

    def adopt_untested(
        self, state: ConditionState, model: Model, change: str, **facts: object
    ) -> None:
        """The held-out fits were of the model before."""
        state.fits, state.held_out = [], None
        self.adopt(state, model, change, **facts)

    def adopt(self, state: ConditionState, model: Model, change: str, **facts: object) -> None:
        """`by_hand=True` marks a change that the experimenter made to this condition alone."""
        self._driver.stop()
        cued = [*state.protocol.movements, *state.protocol.combined]
        cued = [one for one in cued if not {*one.split()} & {*model.meta.get(LEFT_OUT, ())}]
        facts |= state.held_out.tables(cued) if state.held_out else {}
        facts |= state.facts
        self._give(state, model, self._journal.add_model(model, change, **facts))
        self._activate()


def response(model: Model, movement: str) -> tuple[float, float]:
    """The gain and the dead zone of one movement."""
    dof, sign = parse_movement(movement)
    place = model.dofs.index(dof), int(sign < 0)
    return float(model.gains[place]), float(model.dead_zones[place])


def _summary(model: Model | None, fits: Sequence[MovementFit]) -> list[str]:
    lines = [f"  {f.movement:<11} R² {f.r2:5.2f}   stray {f.stray:.2f}   {f.verdict}" for f in fits]
    chosen = [f"Channels: {listing(model.channels, 32)}"] if model else []
    return [*chosen, "Held-out fit:", *lines] if lines else chosen
