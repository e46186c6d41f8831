"""Whether the signal is fit to be scored. Whatever was done on a signal that was not is spoilt."""

from typing import NamedTuple

import numpy as np

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.monitoring.scope import Scope
from bench.jobs.sessions.storage.journal import Journal
from envs.window.view import Traces
from recordings.sessions.session import Session
from recordings.streams.electrodes import HUMMING, LAG_S, NAN, ElectrodeCheck
from recordings.streams.intake import Intake
from recordings.streams.rhythm import Loss
from recordings.support.errors import listing

STOPPED = "the data stopped"
_RATE_WARNING, _RATE_LIMIT, _RATE_REVIEWS = 0.01, 0.03, 6
_UNFIT_LOG_S = 3.0
"""Shorter than any cue."""
_MOST_LOST_S, _LOST_WITHIN_S = 0.1, 2.0


class Fault(NamedTuple):
    reason: str
    advice: str = ""
    patience_s: float = 120.0
    """How long a headless session waits for it to pass."""


class SignalWatch:
    def __init__(self, past: Session, intake: Intake, agenda: Agenda, journal: Journal) -> None:
        self.intake, self._agenda, self._journal = intake, agenda, journal
        self._channels, self._rate_hz = np.array(past.setup.channels), past.setup.rate_hz
        self.electrodes = ElectrodeCheck(len(self._channels), self._rate_hz, past.setup.envelope)
        self.scope = Scope(past.setup)
        self.hindrance = ""
        """Why the subject cannot follow what happens, though the signal may be fit."""
        self.lost = sum(event["samples"] for event in past.of_kind("dropped"))
        self.spare = 0
        """So many unfit channels are no fault, as the decoder may go on without them."""
        self.spared: list[str] = []
        self._sample = len(past.emg)
        self._needed_from = np.full(len(self._channels), self._sample)
        self._faults: dict[str, Fault] = {}
        self._unneeded: list[str] = []
        self._log_at = 0.0
        self._losses: list[Loss] = []
        self._off_rate = [0] * len(intake.rhythms)
        self._warned: set[str] = set()

    @property
    def fault(self) -> Fault | None:
        kinds = ("silence", "labels", "rate", "surplus", "electrodes", "guard", "lost")
        return next((self._faults[kind] for kind in kinds if kind in self._faults), None)

    @property
    def stopped(self) -> bool:
        return "silence" in self._faults

    @property
    def cleared(self) -> float:
        """Every fault before this sample has been found."""
        return min(self.intake.settled, self._sample - LAG_S * self._rate_hz)

    def is_timely(self) -> bool:
        """Every stream is there, at a rate that has been measured and is right."""
        measured = all(rhythm.measured_hz for rhythm in self.intake.rhythms)
        return measured and not self._faults.keys() - {"electrodes", "guard", "lost"}

    def traces(self) -> Traces:
        return self.scope.traces(self.electrodes.states.tolist())

    def listen(self, now: float, reconnected: bool) -> None:
        needs_labels = self._agenda.current.calibrates
        if (silent := self.intake.silent(now)) or reconnected:
            advice = f"Nothing comes from {listing(silent)}." if silent else ""
            self.declare("silence", Fault(STOPPED, advice))
        silent = self.intake.silent_labels(now) if needs_labels else []
        self.declare(
            "labels", Fault(f"the labels from {listing(silent)} stopped") if silent else None
        )

    def hinder(self, reason: str, since_sample: float) -> None:
        """An empty reason ends the hindrance."""
        if reason and reason != self.hindrance:
            if self._agenda.running and self._agenda.current.name:
                self._journal.log("fault", reason=reason)
                self._journal.tell(f"{self._agenda.current.repetition}: {reason}.")
            self._agenda.spoil(reason, since_sample)
        self.hindrance = reason

    def resume(self) -> None:
        self._journal.log("data_resumed")
        self.declare("silence", None)

    def inspect(
        self, emg: np.ndarray, sample: int, needed: np.ndarray, excused: np.ndarray
    ) -> None:
        """Of the frame that ends at `sample`. Hum is no fault on the `excused` channels."""
        self._needed_from[~needed], self._sample = sample, sample
        self.electrodes.add(emg)
        self.scope.add(emg)
        states = self.electrodes.states
        unfit = needed & (states != "") & ~(excused & (states == HUMMING))
        self._log_unneeded(self._channels[(states != "") & ~unfit & ~excused].tolist())
        self.spared = self._channels[unfit].tolist() if unfit.sum() <= self.spare else []
        if self.spared or not unfit.any():
            self.declare("electrodes", None)
            return
        named = {state: self._channels[unfit & (states == state)] for state in states[unfit]}
        reason = "; ".join(_in_words(state, names) for state, names in named.items())
        starts = np.maximum(sample - self.electrodes.age_s * self._rate_hz, self._needed_from)
        self.declare("electrodes", Fault(reason, "Check the electrodes."), starts[unfit].min())

    def _log_unneeded(self, names: list[str]) -> None:
        """Unfit channels that stop nothing. Should one be restored, training must know of this."""
        if names and (names != self._unneeded or self._sample >= self._log_at):
            self._journal.log("unfit", channels=names)
            self._log_at = self._sample + _UNFIT_LOG_S * self._rate_hz
        self._unneeded = names

    def review(self) -> None:
        """Count what was lost, and judge the rates. A few times a second is enough."""
        for loss in self.intake.review():
            self.lost += loss.samples
            self._journal.log("dropped", **loss._asdict())
            since = loss.before_sample - _LOST_WITHIN_S * self._rate_hz
            self._losses = [*(old for old in self._losses if old.before_sample > since), loss]
            if (seconds := sum(n for _, n in self._losses) / self._rate_hz) > _MOST_LOST_S:
                span = min(self._losses).before_sample, max(self._losses).before_sample
                self._agenda.spoil(f"{seconds:.2f} s of samples were lost", *span)
                self._losses = []
        self._judge_rates()

    def _judge_rates(self) -> None:
        intake, wrong, surplus = self.intake, None, None
        for number, rhythm in enumerate(intake.rhythms):
            name, rate = intake.streams[number].name, f"{rhythm.measured_hz or 0:.4g}"
            found = f"{name} delivers {rate} samples a second, not {self._rate_hz:g}"
            self._off_rate[number] *= rhythm.rate_error > _RATE_WARNING
            if rhythm.rate_error > _RATE_LIMIT:
                wrong = Fault(found, f"If that is its true rate, pass --rate {rate}.", 5.0)
                wrong = self._faults.get("rate", wrong)  # one message, though the figure wavers
                self.declare("rate", wrong, intake.place(number, rhythm.judged_from))
            elif rhythm.rate_error > _RATE_WARNING:
                self._off_rate[number] += 1
                if self._off_rate[number] == _RATE_REVIEWS and name not in self._warned:
                    self._warned.add(name)
                    self._journal.note(
                        f"The stream {found}, so times in seconds are off by as much."
                    )
            if rhythm.surplus_from is not None:
                surplus = Fault(f"{name} sent more samples than time allows")
                self.declare("surplus", surplus, intake.place(number, rhythm.surplus_from))
        self.declare("rate", wrong)
        self.declare("surplus", surplus)

    def declare(self, kind: str, fault: Fault | None, start: float | None = None) -> None:
        """Begin or end a fault of this kind. It spoils what was done since the sample `start`."""
        if fault is None:
            if self._faults.pop(kind, None) and not self._faults:
                self._journal.tell("The signal is fit again.")
        elif kind not in self._faults or fault.reason != self._faults[kind].reason:
            self._faults[kind] = fault
            self._agenda.spoil(fault.reason, self._sample if start is None else start)
            self._journal.log("fault", reason=fault.reason)
            self._journal.tell(f"Waiting: {fault.reason}. The hand is at rest. {fault.advice}")


def _in_words(state: str, names: np.ndarray) -> str:
    verb = "is" if len(names) == 1 else "are"
    return f"NaN on {listing(names, 4)}" if state == NAN else f"{listing(names, 4)} {verb} {state}"
