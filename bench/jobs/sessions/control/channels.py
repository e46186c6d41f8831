"""Which of a session's channels are in use, as the signal check and the experimenter decide."""

from collections.abc import Sequence

import numpy as np

from bench.jobs.sessions.storage.journal import Journal
from recordings.core.quality import channel_faults
from recordings.sessions.session import Session
from recordings.streams.electrodes import HUMMING


class UsedChannels:
    def __init__(self, past: Session, journal: Journal) -> None:
        self._setup, self._journal = past.setup, journal
        self.names = np.array(past.setup.channels)
        self.used = ~np.isin(self.names, past.left_out)
        """Those that may be trained on."""
        self.excused = np.zeros_like(self.used)
        """Those that were restored despite their hum."""

    def left_out(self, among: np.ndarray | bool = True) -> list[str]:
        return self.names[among & ~self.used].tolist()

    def judge(
        self, emg: np.ndarray, states: np.ndarray, needed: Sequence[np.ndarray | bool]
    ) -> None:
        """Leave out what is unfit and `needed` by no model, unless nothing else would serve."""
        named = dict(zip(self.names.tolist(), states, strict=True))
        blemishes = channel_faults([emg], self._setup.rate_hz, self._setup.envelope)
        self._journal.log(
            "signal_checked",
            faults={name: state for name, state in named.items() if state},
            blemishes={
                n: text for n, text in zip(named, blemishes, strict=True) if text and not named[n]
            },
        )
        unfit = (states != "") & self.used & ~self.excused
        for own in needed:
            unfit &= np.logical_not(own)
        if (self.used & ~unfit).any():
            for column in np.flatnonzero(unfit):
                self._set_used(int(column), False, f"the signal check found it {states[column]}")

    def toggle(self, column: int, state: str) -> None:
        self.excused[column] = not self.used[column] and state == HUMMING
        self._set_used(column, not self.used[column], "the experimenter chose so")

    def _set_used(self, column: int, used: bool, reason: str) -> None:
        self.used[column], name = used, str(self.names[column])
        self._journal.log("channel", name=name, used=used, reason=reason)
        self._journal.tell(f"{name} is {'restored' if used else 'left out'}: {reason}.")
