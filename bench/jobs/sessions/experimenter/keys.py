"""What the experimenter's keys do."""

from collections.abc import Callable, Collection

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.monitoring.fit_watch import FitWatch
from bench.jobs.sessions.monitoring.watching import SignalWatch
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.steps.attempt import Attempt
from bench.jobs.sessions.steps.free_control import FreeControl
from bench.jobs.sessions.steps.planning import Planner
from bench.jobs.sessions.storage.journal import Journal
from decoders import DECODERS
from decoders.models.base import switching
from decoders.models.direct.decoder import SITES, THRESHOLDS
from decoders.plugins.registry import parse_spec
from decoders.recalibration.reseat import LEAST_USE_S
from envs.window.view import ANSWER
from recordings import InputError

_GAIN_STEP, _ZONE_STEP = 0.1, 0.05
_MENDING = "the experimenter changed the controller"


class ExperimenterKeys:
    def __init__(
        self,
        movements: tuple[str, ...],
        agenda: Agenda,
        planner: Planner,
        active: ActiveModel,
        updater: ModelUpdater,
        watch: SignalWatch,
        fit_watch: FitWatch,
        journal: Journal,
    ) -> None:
        self.movements, self._agenda, self._planner = movements, agenda, planner
        self._active, self._watch, self._journal = active, watch, journal
        self._updater, self._fit_watch = updater, fit_watch
        self.paused, self.stopping, self.hint = False, "", ""
        self.channel = self.movement = self._threshold = 0
        self._always: dict[str, Callable[[], None]] = {
            "stop": lambda: self.stop("stopped by the experimenter"),
            "pause": lambda: self._pause(not self.paused, "paused"),
            "restarted": lambda: self._pause(True, "the window crashed"),
            "enter": self._enter,
            "redo": agenda.redo,
            "left": lambda: self._move(-1, 0),
            "right": lambda: self._move(1, 0),
            "up": lambda: self._move(0, -1),
            "down": lambda: self._move(0, 1),
            "drop": self._toggle_channel,
            "drop movement": self._toggle_movement,
            "free": self._leave_trials,
            "undo": self._undo,
        }
        self._in_free_control: dict[str, Callable[[], None]] = {
            "more gain": lambda: self._adjust(_GAIN_STEP, 0),
            "less gain": lambda: self._adjust(-_GAIN_STEP, 0),
            "more dead zone": lambda: self._adjust(0, _ZONE_STEP),
            "less dead zone": lambda: self._adjust(0, -_ZONE_STEP),
            "decoder": self._next_decoder,
            "train": lambda: self._calibrate(()),
            "calibrate one": self._calibrate_movement,
            "calibrate all": self._calibrate_all,
            "top up": self._top_up,
            "reseat": self._reseat,
        }

    @property
    def is_free(self) -> bool:
        return isinstance(self._agenda.current, FreeControl)

    @property
    def in_trials(self) -> bool:
        return isinstance(self._agenda.current, Attempt)

    @property
    def threshold(self) -> tuple[int, int] | None:
        """In free two-site control: the threshold and the site that Plus and Minus change."""
        if not (self.is_free and self._active.model and switching(self._active.model.decoder)):
            return None
        return self._threshold % len(THRESHOLDS), self._threshold // len(THRESHOLDS) % len(SITES)

    def press(self, key: str) -> None:
        self.hint = ""
        if key.startswith(ANSWER):
            if not self.paused:
                self._agenda.current.answer(key.removeprefix(ANSWER))
        elif action := self._always.get(key) or (self.is_free and self._in_free_control.get(key)):
            action()
        elif key in self._in_free_control:
            self.hint = "That key works in free control. F leaves the trials for it."

    def stop(self, reason: str) -> None:
        """Safe in a signal handler: it only asks."""
        self.stopping = reason

    def _pause(self, paused: bool, reason: str) -> None:
        self.paused = paused
        self._agenda.interrupt(reason)
        self._journal.log("pause" if paused else "unpause")

    def _enter(self) -> None:
        if self.is_free and self._active.misfit:  # the amplifier's gain may have been put right
            self._active.check_levels(self._watch.scope.recent())
        if not self.paused:
            self._agenda.current.enter()

    def _move(self, channels: int, movements: int) -> None:
        self.channel = (self.channel + channels) % len(self._active.channels.names)
        if self.threshold:
            self._threshold += movements
        else:
            self.movement = (self.movement + movements) % len(self.movements)

    def _toggle_channel(self) -> None:
        if self._agenda.current.calibrates:
            self._agenda.interrupt(_MENDING)
        self._active.channels.toggle(self.channel, self._watch.electrodes.states[self.channel])
        if self._active.obstacle():
            self._leave_trials()

    def _toggle_movement(self) -> None:
        """Its cues and trials are passed over, and the models no longer make it."""
        dropped, movement = self._agenda.dropped, self.movements[self.movement]
        if self._active.is_blind or (self._active.compares and self._planner.has_scored):
            self.hint = "Every controller gets the same targets, so no movement can be dropped now."
        elif not (self.is_free or self._agenda.current.calibrates):
            self.hint = "That key works in a calibration or in free control. F leaves the trials."
        elif dropped | {movement} >= set(self.movements) and movement not in dropped:
            self.hint = "The last movement cannot be dropped."
        else:
            self._agenda.interrupt(_MENDING)
            dropped ^= {movement}
            self._active.leave_out(movement, movement in dropped)
            self._agenda.insert(self._after_toggling(movement), _MENDING)

    def _after_toggling(self, movement: str) -> list[Step]:
        """Any cues that a restored movement has missed, and training unless that is still to come."""
        agenda, planner, missed = self._agenda, self._planner, set[int]()
        if movement not in agenda.dropped:
            missed = planner.missed(movement, agenda.skipped)
            agenda.skipped = [step for step in agenda.skipped if movement not in step.movements]
        steps = Planner.calibration(planner, missed) if planner.cued else []
        return steps if self.is_free else steps[:-1]

    def _leave_trials(self) -> None:
        if self.in_trials:
            step = self._planner.free_control()
            step.condition = self._agenda.current.condition
            self._agenda.insert([step], _MENDING)

    def _adjust(self, gain_step: float, zone_step: float) -> None:
        if not self.threshold:
            self._active.adjust(self.movements[self.movement], gain_step, zone_step)
        elif zone_step:
            self.hint = (
                "Two-site control has thresholds in place of dead zones: use Plus and Minus."
            )
        else:
            try:
                self._active.move_threshold(*self.threshold, 1 if gain_step > 0 else -1)
            except InputError as error:
                self.hint = f"It stays where it is: {error}"

    def _next_decoder(self) -> None:
        if self._active.compares:
            self.hint = "Each condition keeps the decoder that it was given."
            return
        names = sorted(
            n for n in DECODERS.names() if getattr(DECODERS.lookup(n), "choosable", True)
        )
        now = parse_spec(self._active.current.decoder)[0]
        self._active.current.decoder = next((name for name in names if name > now), names[0])

    def _calibrate(self, indices: Collection[int]) -> None:
        if indices or self._planner.cued:
            self._agenda.insert(self._planner.calibration(indices), _MENDING)
        else:
            self.hint = (
                "This session has no calibration yet. A calibrates, and U tops the model up."
            )

    def _calibrate_movement(self) -> None:
        movement, planner = self.movements[self.movement], self._planner
        self._calibrate(planner.cued & {c.index for c in planner.cues if c.movement == movement})

    def _calibrate_all(self) -> None:
        self._active.topping_up = False
        self._calibrate([cue.index for cue in self._planner.cues])

    def _reseat(self) -> None:
        if not (self._active.model and self._active.model.calibration):
            self.hint = "Reseating needs the model's calibration. Start with --earlier REC."
        elif self._fit_watch.seconds < LEAST_USE_S:
            self.hint = "Have the subject hold each movement for two seconds, and then press K."
        else:
            self._agenda.insert([self._planner.reseating(self._fit_watch.use())], _MENDING)

    def _undo(self) -> None:
        """A trial that has begun is done again, so none has two models."""
        if (self.is_free or self.in_trials) and self._updater.can_undo:
            self._agenda.interrupt(_MENDING)
            self._updater.undo()
        else:
            self.hint = "There is no update to undo now."

    def _top_up(self) -> None:
        if all(one.earlier for one in self._active.conditions.values() if one.trains):
            self._active.topping_up = True
            self._calibrate([cue.index for cue in self._planner.cues if cue.round == 1])
        else:
            self.hint = (
                "A top-up needs the earlier calibration. Resume with --earlier REC, or press A."
            )
