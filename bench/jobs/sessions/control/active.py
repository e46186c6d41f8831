"""The subject's controller as it now stands, and each change that can be made to it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bench.jobs.sessions.calibration.fits import (
    NOTHING_LEARNED,
    HeldOutFits,
    MovementFit,
    judgement,
    nothing_learned,
    stored_fits,
)
from bench.jobs.sessions.calibration.training import CalibrationResult, calibrate
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.setup.starting import SessionStart
from bench.jobs.sessions.storage.journal import Journal
from bench.running.parallel import collected_warnings
from decoders import Model
from decoders.control.model import RECOMMEND
from decoders.control.recipe import Recipe
from decoders.plugins.registry import parse_spec
from recordings import InputError
from recordings.core.dofs import parse_movement
from recordings.core.quality import channel_faults
from recordings.sessions.session import Session
from recordings.streams.electrodes import HUMMING
from recordings.support import defaults
from recordings.support.errors import listing


class ActiveModel:
    def __init__(
        self,
        start: SessionStart,
        past: Session,
        driver: HandDriver,
        journal: Journal,
        attended: bool,
    ) -> None:
        self._protocol, self._setup, self.earlier = start.protocol, past.setup, start.earlier
        self._driver, self._journal, self._attended = driver, journal, attended
        self.channels = np.array(past.setup.channels)
        self.used = ~np.isin(self.channels, past.left_out)
        """The channels that may be trained on."""
        self.excused = np.zeros_like(self.used)
        """Those that were restored despite their hum."""
        made = past.of_kind("trained", "reseat", "update")
        last = [{}, *(event for event in made if event.get("adopted", True))][-1]
        self.fits = stored_fits(last)
        self._held_out: HeldOutFits | None = None
        self.topping_up = last.get("topped_up", bool(start.earlier) and not start.model)
        self.decoder, self.failure, self.misfit = start.protocol.decoder, "", ""
        if start.model:
            if start.model.calibration and not self.earlier:
                self.earlier = [*start.model.calibration.recordings]
            if defaults.left_out(self.decoder):
                self.decoder = start.model.meta.get("decoder", self.decoder)
            driver.use(start.model)

    @property
    def model(self) -> Model | None:
        return self._driver.rig.model if self._driver.rig else None

    def obstacle(self) -> str:
        """Why no trial can be run, or ""."""
        if not (rig := self._driver.rig):
            return self.failure or "There is no model."
        if len(dropped := self.channels[rig.needed & ~self.used]):
            return f"The model needs {listing(dropped)}. T trains without it, and X restores it."
        return self.misfit

    def doubt(self) -> str:
        """Why no trial should be run, or ""."""
        return NOTHING_LEARNED if nothing_learned(self.fits) else ""

    def advice(self) -> str:
        decoder = self.model.meta.get("decoder", "") if self.model else ""
        return "" if self.doubt() else judgement(self.fits, decoder)

    # Channels.

    def accept_signal(self, emg: np.ndarray, states: np.ndarray) -> None:
        """The end of a signal check: leave out what is unfit, unless nothing else would serve."""
        named = dict(zip(self.channels.tolist(), states, strict=True))
        blemishes = channel_faults([emg], self._setup.rate_hz, self._setup.envelope)
        self._journal.log(
            "signal_checked",
            faults={name: state for name, state in named.items() if state},
            blemishes={
                n: text for n, text in zip(named, blemishes, strict=True) if text and not named[n]
            },
        )
        unfit = (states != "") & self.used & ~self.excused
        if self._driver.rig:
            unfit &= ~self._driver.rig.needed
        if (self.used & ~unfit).any():
            for column in np.flatnonzero(unfit):
                self._set_used(int(column), False, f"the signal check found it {states[column]}")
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

    def toggle(self, column: int, state: str) -> None:
        self.excused[column] = not self.used[column] and state == HUMMING
        self._set_used(column, not self.used[column], "the experimenter chose so")

    def _set_used(self, column: int, used: bool, reason: str) -> None:
        self.used[column], name = used, str(self.channels[column])
        self._journal.log("channel", name=name, used=used, reason=reason)
        self._journal.tell(f"{name} is {'restored' if used else 'left out'}: {reason}.")

    # Models.

    def adjust(self, movement: str, gain_step: float, zone_step: float) -> None:
        if not (model := self.model) or parse_movement(movement)[0] not in model.dofs:
            return
        gain, zone = response(model, movement)
        gain = float(np.clip(round(gain + gain_step, 2), 0, 10))
        zone = float(np.clip(round(zone + zone_step, 2), 0, 0.9))
        changes = Recipe(gain=f"{movement}={gain}", dead_zone=f"{movement}={zone}")
        if self._held_out:
            self._held_out = replace(self._held_out, model=self._held_out.model.responding(changes))
        self._adopt(model.responding(changes), f"{movement}: gain {gain:g}, dead zone {zone:g}")

    def training_job(self) -> Callable[[], CalibrationResult]:
        """What is to be trained is settled now. The job itself may run in another thread."""
        recipe, read = self._protocol.recipe, self._journal.reader()
        if parse_spec(self.decoder)[0] != parse_spec(self._protocol.decoder)[0]:
            recipe = replace(recipe, features=None)
        recipe = replace(recipe, decoder=self.decoder)
        advised = self.model.meta if self.model else {}
        if (advised.get("selector"), advised.get("decoder")) == (RECOMMEND, self.decoder):
            recipe = replace(recipe, features=recipe.features or advised["features"])
        if self.model:  # how the person steers stays as it is
            recipe = replace(
                recipe, **replace(self.model.response, gain=None, dead_zone=None).given
            )
        left_out = self.channels[~self.used].tolist()
        earlier = self.earlier if self.topping_up else []
        return lambda: calibrate(read(), recipe, left_out, earlier)

    def finish(self, trained: CalibrationResult) -> None:
        """With no one to judge it, a model that learned nothing is not kept."""
        model, useless = trained.model, nothing_learned(trained.fits)
        adopted = bool(model) and (self._attended or not useless)
        self._journal.log(
            "trained",
            decoder=model.meta["decoder"] if model else self.decoder,
            channels=model.channels if model else [],
            notes=trained.notes,
            fits=trained.fits,
            topped_up=self.topping_up,
            adopted=adopted,
        )
        self._journal.tell("\n".join([*trained.notes, *_summary(model, trained.fits)]))
        self.failure = "" if adopted else NOTHING_LEARNED if model else trained.notes[0]
        if model and adopted:
            self.fits, self._held_out, self.misfit = trained.fits, trained.held_out, ""
            self._adopt(model, f"{self.decoder} {'topped up' if self.topping_up else 'trained'}")
            if advice := self.advice():
                self._journal.tell(advice)

    def adopt_untested(self, model: Model, change: str) -> None:
        """The held-out fits were of the model before."""
        self.fits, self._held_out = [], None
        self._adopt(model, change)

    def _adopt(self, model: Model, change: str) -> None:
        self._driver.use(model)
        cued = [*self._protocol.movements, *self._protocol.combined]
        tables = self._held_out.tables(cued) if self._held_out else {}
        self._journal.add_model(model, change, **tables)


def response(model: Model, movement: str) -> tuple[float, float]:
    """The gain and the dead zone of one movement."""
    dof, sign = parse_movement(movement)
    place = model.dofs.index(dof), int(sign < 0)
    return float(model.gains[place]), float(model.dead_zones[place])


def _summary(model: Model | None, fits: Sequence[MovementFit]) -> list[str]:
    lines = [f"  {f.movement:<11} R² {f.r2:5.2f}   stray {f.stray:.2f}   {f.verdict}" for f in fits]
    chosen = [f"Channels: {listing(model.channels, 32)}"] if model else []
    return [*chosen, "Held-out fit:", *lines] if lines else chosen
