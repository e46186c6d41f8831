"""What it means for a session when the controller's guard holds the hand."""

import numpy as np

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.monitoring.watching import Fault, SignalWatch
from bench.jobs.sessions.storage.journal import Journal
from recordings import FRAME_HZ
from recordings.streams.electrodes import LAG_S
from recordings.support.errors import listing


class HoldWatch:
    """A trial in which the hand was held does not count. If the hold lasts, the session waits.

    The check of the electrodes is slower than the guard and knows more, so it gets the first word.
    """

    def __init__(
        self, driver: HandDriver, watch: SignalWatch, agenda: Agenda, journal: Journal
    ) -> None:
        self._driver, self._watch, self._agenda, self._journal = driver, watch, agenda, journal
        self._reason, self._start, self._stop, self._waiting = "", 0, 0, False
        self._in_trial = False

    def frame(self, emg: np.ndarray, sample: int) -> None:
        """After the frame that ends at `sample` has been to the controller, if that is driving."""
        driver, rig = self._driver, self._driver.rig
        listening = self._waiting and self._agenda.current.controlled
        if rig and listening and not driver.driving:
            rig.decode(emg)  # only to hear when the fault ends
        if rig and (listening or driver.driving) and rig.controller.held:
            self._start, self._stop = self._start if self._reason else sample - len(emg), sample
            self._in_trial |= self._agenda.running and bool(self._agenda.current.name)
            if (faults := rig.controller.faults) and not self._waiting:
                self._reason = listing([f"{name} is {how}" for name, how in faults.items()], 4)
            if rig.controller.held > LAG_S * FRAME_HZ and not self._watch.fault:
                self._waiting = True
                self._watch.declare(
                    "guard", Fault(self._reason, "Check the electrodes."), self._start
                )
        elif self._reason:
            if not self._watch.fault:
                self._journal.log("held", reason=self._reason, from_sample=self._start)
                self._journal.tell(f"The hand was held for a moment: {self._reason}.")
            if self._in_trial and not self._watch.fault:  # free control goes on, with its grasp
                self._agenda.spoil(self._reason, self._start, self._stop)
            self._watch.declare("guard", None)
            self._reason, self._waiting, self._in_trial = "", False, False
