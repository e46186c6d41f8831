"""A model fitted to a session's channels, unit and DoFs. Live control and replay both run it."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from bench.running.loop import Frames, Rig
from decoders import Controller, Model
from decoders.control.controller import Output
from envs.devices.profiles import Device
from recordings.core.units import unit_factor
from recordings.sessions.setup import SessionSetup

_FAINTEST, _LOUDEST = 1 / 20, 30
"""Times the calibration's rest, and its strongest contraction on any channel."""


class SessionRig(Rig):
    def __init__(
        self, model: Model, setup: SessionSetup, hand: Device, source: str = "the stream"
    ) -> None:
        self.model, self._setup = model, setup
        self._ahead: deque[Iterator[Output]] = deque()
        self._columns = model.locate(source, setup.channels, setup.rate_hz, setup.envelope)
        self._factor = unit_factor(setup.unit, model.unit) or 1.0
        super().__init__(Controller(model, columns=self._columns), hand)
        self.needed = np.isin(np.arange(len(setup.channels)), self._columns)
        self.bounds = np.outer([0, np.inf], np.ones(len(self.needed)))
        """The least and the greatest amplitude that each channel can plausibly have."""
        if model.levels is not None:
            quiet, loud = np.nan_to_num(model.levels) / self._factor
            self.bounds[0, self._columns] = _FAINTEST * quiet
            self.bounds[1, self._columns] = _LOUDEST * loud.max() or np.inf

    def check_levels(self, source: str, excerpts: Sequence[np.ndarray]) -> None:
        self.model.check_levels(source, [self._converted(e)[:, self._columns] for e in excerpts])

    def decode(self, emg: np.ndarray) -> Output:
        """In the model's DoFs. It is apart from `follow`, so that a command waits for no physics."""
        while self._ahead:
            if output := next(self._ahead[0], None):
                return output
            self._ahead.popleft()
        return self.controller.process(self._converted(emg))

    def foresee(self, emg: np.ndarray) -> None:
        """Give it the samples that `decode` will get next. From then on it must be given them all.

        A switch between joints starts anew with each trial, so it cannot be run ahead.
        """
        if self.controller.joint is None:
            self._ahead.append(self.controller.frame_by_frame(self._converted(emg)))

    def reset(self) -> None:
        super().reset()
        self._ahead.clear()

    def commands(self, output: Output) -> np.ndarray:
        """In the session's DoFs."""
        return _spread(output.commands, self.model.dofs, self._setup.dofs, 0)

    def follow(self, output: Output) -> Frames:
        """Move the hand. The frames are in the session's DoFs."""
        positions, angles = self.move(output.commands)
        return Frames(
            output.ends,
            _spread(output.estimates, self.model.dofs, self._setup.dofs, np.nan),
            self.commands(output),
            _spread(positions, self.hand.dofs, self._setup.hand_dofs, 0),
            angles,
        )

    def _converted(self, emg: np.ndarray) -> np.ndarray:
        return emg if self._factor == 1 else emg.astype(float) * self._factor


def _spread(values: np.ndarray, own: Sequence[str], dofs: Sequence[str], fill: float) -> np.ndarray:
    """Columns for the DoFs `own`, as columns for `dofs`."""
    if tuple(own) == tuple(dofs):
        return values
    absent = np.full(len(values), fill)
    return np.column_stack([values[:, own.index(d)] if d in own else absent for d in dofs])
