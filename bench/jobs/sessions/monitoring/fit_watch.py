"""Whether the model fits the subject today, judged with no labels from how they use the hand."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import groupby

import numpy as np

from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.storage.journal import Journal
from decoders import Model
from decoders.models.base import switching
from decoders.recalibration.checking import check_fit
from decoders.recalibration.misfit import MismatchCheck
from decoders.recalibration.movement_fits import UnlabelledFit, movement_fits
from recordings import FRAME_HZ, Recording
from recordings.sessions.setup import SessionSetup

_KEPT_S, _JUDGED_S = 120, 30
_OFTEN_S, _FIRST_S, _SELDOM_S = 4, 20, 60
"""Between checks: in free control until each movement has been seen, and otherwise at first and later."""


class FitWatch:
    """A frame only adds its samples to a list. Each check runs in a thread, and control goes on."""

    def __init__(self, setup: SessionSetup, active: ActiveModel, journal: Journal) -> None:
        self._setup, self._active, self._journal = setup, active, journal
        self._frames: deque[tuple[int, np.ndarray]] = deque(maxlen=_KEPT_S * FRAME_HZ)
        self._run = self._next_sample = self._waited = 0
        self._worker = ThreadPoolExecutor(1)
        self._check: Future[tuple[MismatchCheck, list[UnlabelledFit]]] | None = None
        self._calibration: object = None
        self._checked = self._in_trials = False
        self.warning = ""
        self.movements: dict[str, UnlabelledFit] = {}

    @property
    def seconds(self) -> float:
        return len(self._frames) / FRAME_HZ

    def frame(self, emg: np.ndarray, end: int, step: Step | None) -> None:
        """`step` is the one in which the subject drove the hand, if any."""
        if not (model := self._active.model) or not model.calibration:
            return
        if switching(model.decoder):  # its use is not like its cues, and the person sees its sites
            self.warning = ""
            return
        if model.calibration is not self._calibration:  # a change of gain keeps the same one
            self._calibration, self._check, self._checked = model.calibration, None, False
            self.warning, self.movements = "", {}
            self.forget()
        if self._check and self._check.done():
            self._finish(*self._check.result())
        if not step:
            return
        if self._in_trials and not step.name:  # the electrodes may have been put on again
            self.forget()
        self._in_trials = bool(step.name)
        self._run += end - len(emg) != self._next_sample
        self._frames.append((self._run, emg))
        self._next_sample, self._waited = end, self._waited + 1
        if self._waited >= _OFTEN_S * FRAME_HZ and not self._check and self._is_due(model):
            frames = list(self._frames)
            self._check = self._worker.submit(self._judge, model, frames, not self._in_trials)
            self._waited = 0

    def _is_due(self, model: Model) -> bool:
        seen = set(self.movements) >= set(model.meta.get("movements", ()))
        if not self._in_trials and not seen:
            return True
        return self._waited >= (_SELDOM_S if self._checked else _FIRST_S) * FRAME_HZ

    def forget(self) -> None:
        self._frames.clear()
        self._waited = 0

    def use(self) -> Recording:
        """The latest two minutes of use, under the present model."""
        return self._recording(list(self._frames))

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _recording(self, frames: list[tuple[int, np.ndarray]]) -> Recording:
        runs = [
            np.concatenate([emg for _, emg in run]) for _, run in groupby(frames, lambda f: f[0])
        ]
        setup, starts = self._setup, np.cumsum([0, *map(len, runs[:-1])])
        facts = setup.rate_hz, setup.channels, setup.envelope
        return Recording(
            np.concatenate(runs), *facts, run_starts=tuple(starts), name="the use", unit=setup.unit
        )

    def _judge(
        self, model: Model, frames: list[tuple[int, np.ndarray]], each: bool
    ) -> tuple[MismatchCheck, list[UnlabelledFit]]:
        fit = check_fit(model, use := self._recording(frames[-_JUDGED_S * FRAME_HZ :]))
        if (
            not fit.judged and len(frames) > _JUDGED_S * FRAME_HZ
        ):  # long trials hold few contractions
            fit = check_fit(model, use := self._recording(frames))
        return fit, movement_fits(model, use, bool(fit.cause)) if each and fit.judged else []

    def _finish(self, fit: MismatchCheck, movements: list[UnlabelledFit]) -> None:
        self._check = None
        if not fit.judged:
            return
        self.movements |= {one.movement: one for one in movements}
        facts = {"distance": fit.distance, "cause": fit.cause, "detail": fit.detail}
        self._journal.log("fit", movements=movements, **facts)
        warning = f"The model does not fit. Likely cause: {fit.detail}." if fit.cause else ""
        if warning and not self.warning:
            self._journal.tell(f"{warning} Mend it with K in free control, or handbench reseat.")
        self.warning, self._checked = warning, True
