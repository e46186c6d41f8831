"""What it means for a session when the decoder goes on without an electrode."""

import numpy as np

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.monitoring.watching import Fault, SignalWatch
from bench.jobs.sessions.storage.journal import Journal
from decoders.models.base import most_lost
from recordings import FRAME_HZ
from recordings.streams.electrodes import LAG_S
from recordings.support.errors import listing

_LASTING_FRAMES = FRAME_HZ // 2
"""A channel is lost once it has been unfit in so many frames more than it has been fit."""


class LostWatch:
    """The trial does not count, and the session waits. If that is `allowed`, it goes on, marked."""

    def __init__(
        self,
        allowed: bool,
        driver: HandDriver,
        watch: SignalWatch,
        agenda: Agenda,
        journal: Journal,
    ) -> None:
        self._allowed, self._driver, self._watch = allowed, driver, watch
        self._agenda, self._journal = agenda, journal
        self._counts: dict[str, int] = {}
        self._lost: dict[str, str] = {}
        self._marked: list[str] = []
        self._fault: Fault | None = None

    def frame(self, emg: np.ndarray, sample: int) -> None:
        """After the frame that ends at `sample` has been to the controller, if that is driving."""
        driver, watch = self._driver, self._watch
        rig = driver.rig if self._agenda.current.controlled else None
        spare = most_lost(rig.model.decoder) if rig else 0
        watch.spare = spare * self._allowed
        heard = driver.driving
        if rig and not heard and self._fault and watch.fault is self._fault:
            heard = bool(rig.decode(emg))  # only to hear when the fault ends
        self._count(rig.controller.faults if rig and spare and heard else {})
        since = sample - round(LAG_S * driver.setup.rate_hz)
        if self._allowed:
            self._mark(sorted({*self._lost, *watch.spared}), since)
        elif not self._lost:
            watch.declare("lost", None)
            self._fault = None
        elif not watch.fault:
            reason = listing([f"{name} is {how}" for name, how in self._lost.items()], 4)
            self._fault = Fault(reason, "Check the electrodes.")
            watch.declare("lost", self._fault, since)

    def _count(self, faults: dict[str, str]) -> None:
        for name in {*faults, *self._counts}:
            count = min(self._counts.pop(name, 0) + (1 if name in faults else -1), _LASTING_FRAMES)
            if count == _LASTING_FRAMES:
                self._lost.setdefault(name, faults[name])
            if count:
                self._counts[name] = count
            else:
                self._lost.pop(name, None)

    def _mark(self, names: list[str], since: int) -> None:
        if names != self._marked:
            self._marked = names
            self._journal.log("lost_electrodes", channels=names, from_sample=since)
            without = f"Going on without {listing(names)}. These trials are marked."
            self._journal.tell(without if names else "Every electrode is in use again.")
