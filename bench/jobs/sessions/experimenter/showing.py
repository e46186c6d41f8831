"""What the two windows show."""

from dataclasses import replace
from typing import cast

import numpy as np

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.coaching.meter import short_words
from bench.jobs.sessions.control.active import ActiveModel, response
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.experimenter.keys import ExperimenterKeys
from bench.jobs.sessions.monitoring.fit_watch import FitWatch
from bench.jobs.sessions.monitoring.watching import SignalWatch
from bench.jobs.sessions.results.feedback import title_of
from bench.jobs.sessions.storage.journal import Journal
from decoders.control.switching import site_channels, site_movements
from decoders.models.direct.decoder import Direct
from envs.tasks import TASKS
from envs.window.aids import TwoSite
from envs.window.view import Panel, View
from recordings.core.dofs import parse_movement
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup

_CHANNEL_KEYS = (
    "Left, Right: channel     X: drop or restore it     Up, Down: movement     M: drop it"
)
_ASKING = "The subject answers in their own window.     Space: pause     Esc: stop"
_TRIAL_KEYS = ("F: leave the trials, to change the controller     Z: undo the last update",)
_FREE_KEYS = (
    "C: calibrate the movement again     Plus, Minus: gain     Period, Comma: dead zone",
    "D: next decoder     T: train     A: calibrate all     U: top up     K: reseat     Z: undo",
)
_TWO_SITE_KEYS = (
    "Up, Down: choose a threshold     Plus, Minus: move it     A: calibrate again     T: train again",
)


class Presenter:
    def __init__(
        self,
        setup: SessionSetup,
        agenda: Agenda,
        keys: ExperimenterKeys,
        driver: HandDriver,
        active: ActiveModel,
        updater: ModelUpdater,
        watch: SignalWatch,
        fit_watch: FitWatch,
        journal: Journal,
    ) -> None:
        self._setup, self._agenda, self._keys, self._active = setup, agenda, keys, active
        self._watch, self._intake, self._journal = watch, watch.intake, journal
        self._updater, self._fit_watch, self._driver = updater, fit_watch, driver

    def view(self) -> View:
        step, position = self._agenda.current, self._driver.position
        view = step.view()
        return replace(
            view,
            alert=self._alert(bool(view.asking)),
            status=f"{self._setup.stream[:24]} · {self._watch.lost} samples dropped",
            dofs=self._setup.hand_dofs,
            position=position if step.controlled and not view.grasp else view.position,
            joint=self._driver.joint,
            posture=posture.words if (posture := self._agenda.posture) and not view.figure else "",
            two_site=self._two_site(),
        )

    def _two_site(self) -> TwoSite | None:
        if not (self._keys.threshold and (rig := self._driver.rig)):
            return None
        worked = zip(site_channels(rig.model), site_movements(rig.model), strict=True)
        names = tuple(f"{short_words(movement)} ({channel})" for channel, movement in worked)
        decoder = cast(Direct, rig.controller.decoder)
        return TwoSite(names, decoder.levels, decoder.shares, self._keys.threshold)

    def _alert(self, asking: bool) -> str:
        """A question needs no signal, so no fault may cover it."""
        if asking or not (fault := self._watch.fault):
            return "Paused. Press Space to go on." if self._keys.paused else ""
        step = self._agenda.current
        again = f"{step.repetition}." if step.name else fault.advice
        return f"Waiting: {fault.reason}. The hand is at rest. {again}"

    def panel(self, view: View) -> Panel:
        """It does not name the smoother either, so the experimenter is as blind as the subject."""
        active, keys, model = self._active, self._keys, self._active.model
        roles = np.where(active.channels.used, "", "left out").astype(object)
        models = filter(None, (one.model for one in active.conditions.values()))
        read = np.isin(active.channels.names, [name for one in models for name in one.channels])
        roles[active.channels.used & read] = "in use"
        minutes, seconds = divmod(round(self._agenda.seconds_left), 60)
        hindrance = self._watch.hindrance
        own_keys = _FREE_KEYS if keys.is_free else _TRIAL_KEYS if keys.in_trials else ()
        own_keys = _TWO_SITE_KEYS if view.two_site else own_keys
        obstacle = keys.is_free and active.obstacle(getattr(self._agenda.current, "of_all", True))
        problem = (obstacle or active.current.failure or active.doubt()) if keys.is_free else ""
        joint = f" · current joint: {view.joint}" if view.joint else ""
        warning = self._fit_watch.warning
        remedy = "K reseats it." if keys.is_free else "F and then K reseat it."
        waiting = view.alert or (hindrance and f"Waiting: {hindrance}.")
        advice = keys.is_free and active.advice()
        declined = keys.is_free and self._updater.declined
        return Panel(
            view.title,
            f"{minutes}:{seconds:02} left at most",
            (
                self._stream_line(),
                self._model_line() + joint,
                _score_line(self._journal.last_scored),
            ),
            keys.hint or problem or waiting or declined or (warning and f"{warning} {remedy}"),
            advice or "".join(self._journal.notes[-1:]),
            self._watch.traces(),
            tuple(roles),
            keys.channel,
            tuple(map(self._movement_row, keys.movements)),
            keys.movement,
            (_ASKING if view.asking else view.keys, _CHANNEL_KEYS, *own_keys),
            unlabelled=bool(model and not active.current.fits),
            two_site=view.two_site,
        )

    def _stream_line(self) -> str:
        rates = ", ".join(f"{r.measured_hz:.1f}" for r in self._intake.rhythms if r.measured_hz)
        bursts = f" · bursts of {self._intake.burst_s:.1f} s" if self._intake.burst_s > 0.1 else ""
        rate = f"{rates or '…'} Hz of {self._setup.rate_hz:g}"
        return f"{self._setup.stream[:40]} · {rate}{bursts} · {self._watch.lost} samples dropped"

    def _model_line(self) -> str:
        if name := self._active.current.name:
            return f"Controller: {name}" if self._active.model else "No model yet."
        if not (model := self._active.model):
            return f"No model yet. The decoder will be {self._active.current.decoder}."
        channels = f"{len(model.channels)} of {len(self._active.channels.names)} channels"
        decoder, chosen = model.meta.get("decoder"), self._active.current.decoder
        pending = f" · T trains {chosen}" if chosen != decoder else ""
        return f"Model: {decoder} on {channels}, {model.control} control{pending}"

    def _movement_row(self, movement: str) -> tuple[str, ...]:
        model, fits = (
            self._active.model,
            [f for f in self._active.current.fits if f.movement == movement],
        )
        fit = (f"{fits[0].r2:.2f}", f"{fits[0].stray:.2f}", fits[0].verdict) if fits else ("",) * 3
        if not fits and model and model.calibration:
            today = self._fit_watch.movements.get(movement)
            fit = (
                (f"{today.accuracy:.0%}", f"{today.stray:.2f}", today.verdict)
                if today
                else ("", "", "not seen")
            )
        fit = ("", "", "dropped") if movement in self._agenda.dropped else fit
        driven = model and parse_movement(movement)[0] in model.dofs
        settings = (
            [f"{value:.2f}" for value in response(model, movement)]
            if model and driven
            else ["", ""]
        )
        return movement, *fit, *settings


def _score_line(trial: Event | None) -> str:
    if not trial:
        return "No trial has been scored yet."
    titles = {metric.column: metric.title for metric in TASKS[trial["task"]].metrics}
    scores = [
        f"{titles[name]} {'none' if value is None else format(value, '.2f')}"
        for name, value in list(trial["scores"].items())[:3]
    ]
    return f"{title_of(trial)}: {', '.join(scores)}"
