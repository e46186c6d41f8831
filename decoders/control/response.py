"""From a decoder's estimates to commands: gain → limit → smoother → one grip → dead zone → limit."""

from collections import deque

import numpy as np

from decoders.control.directions import on_side
from decoders.control.grips import HeldGrip, OneGrip
from decoders.control.model import Model
from decoders.guarding.guard import window_frames
from decoders.guarding.screening import HOLD_FRAMES, STILL, Holds
from decoders.smoothers import SmootherLike, make_smoother
from decoders.smoothers.base import Recursive, Unsmoothed
from recordings import FRAME_HZ, InputError
from recordings.core.samples import constant_spans

ESTIMATE_LIMIT = 1.1
"""A little past the hand's range, so that a user can push a slow smoother to the end of it."""


def apply_dead_zone(position: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
    """Nieveen's equation 5, limited to the hand's range."""
    size = np.maximum(np.abs(position) - threshold, 0) / (1 - threshold)
    return np.copysign(np.minimum(size, 1), position) + 0.0  # + 0.0 turns −0 into 0


class Velocity:
    """Velocity control: efforts add up to positions, from rest, for a hand that stops at its ends."""

    def __init__(self, model: Model) -> None:
        self._step, self._position = model.top_speed / FRAME_HZ, np.zeros(len(model.dofs))
        self._grip = HeldGrip(model.dofs, model.posed_grips)
        self.gestures = self._grip.gestures

    def __call__(self, efforts: np.ndarray) -> np.ndarray:
        """The position after each of the next frames."""
        positions, last, grip = efforts * self._step, self._position, self._grip
        for position in positions:
            last = np.minimum(np.maximum(last + position, -1), 1, out=position)
        self._position = last.copy()
        if grip.places:
            positions[:, grip.places] = grip(efforts[:, grip.places] * self._step)
        if grip.gestures:
            positions[:, grip.gestures] = efforts[:, grip.gestures]
        return positions


class Response:
    """It starts at rest, and returns to rest at a frame of NaN. A held frame moves nothing."""

    def __init__(self, model: Model, smoother: SmootherLike) -> None:
        model.response.check(model.dofs)  # a stored one may be out of range
        gains, zones = model.gains, model.dead_zones
        # The usual settings need no look-up by direction in each frame.
        self._gains = None if (gains == 1).all() else gains
        self._zones = zones[:, 0] if (zones[:, 0] == zones[:, 1]).all() else zones
        self.model, self._one_grip = model, OneGrip(model.dofs)
        self.control = model.control
        self._smoother = make_smoother(smoother, model.dofs)
        self._spoilt_frames = window_frames(model.signal.rate_hz)
        self.reset()

    def reset(self) -> None:
        self._smoother.reset(len(self._zones))
        self._velocity = Velocity(self.model) if self.control.integrates else None
        self._kept = np.zeros(len(self._zones))
        self._past = deque([self._kept] * self._spoilt_frames, self._spoilt_frames)

    def __call__(self, estimates: np.ndarray, holds: Holds | None = None) -> np.ndarray:
        """A command for each of the next frames."""
        if holds is None and not np.isnan(estimates).any():
            return self._commands(estimates)
        commands, missing = np.zeros(estimates.shape), np.isnan(estimates[:, 0])
        for start, stop in constant_spans(missing + 2 * (holds.held > 0 if holds else 0)):
            if missing[start]:
                self.reset()
            elif holds and holds.held[start]:
                for frame in range(start, stop):
                    commands[frame] = self._held(estimates[frame], *(of[frame] for of in holds))
            else:
                commands[start:stop] = self._commands(estimates[start:stop])
        return commands

    def _held(self, estimate: np.ndarray, held: int, suspect: bool, afresh: bool) -> np.ndarray:
        if held == 1:
            # A fault that crept in has had its part in the last few commands. Even a sudden one
            # may have begun a movement with the last samples of the frame before.
            last, before = self._past[0 if afresh else -1], self._past[-2]
            self._kept = np.where(np.abs(before) < STILL, np.clip(last, -STILL, STILL), last)
        if afresh:
            self._smoother.reset(len(self._zones))
        if not suspect:
            self._efforts(estimate[None])  # the smoother catches up
        command, velocity = np.zeros(len(estimate)), self._velocity
        if velocity:
            command = velocity(command[None])[0]
        if held <= HOLD_FRAMES:
            following = velocity.gestures if velocity else slice(None)
            command[following] = self._kept[following]
        self._past.append(command)
        return command

    def _commands(self, estimates: np.ndarray) -> np.ndarray:
        efforts = self._efforts(estimates)
        commands = self._velocity(efforts) if self._velocity else efforts
        self._past.extend(commands[-self._spoilt_frames :].copy())
        return commands

    def _efforts(self, estimates: np.ndarray) -> np.ndarray:
        pushed = estimates if self._gains is None else estimates * on_side(self._gains, estimates)
        smoothed = np.minimum(np.maximum(pushed, -ESTIMATE_LIMIT), ESTIMATE_LIMIT)
        if isinstance(self._smoother, Recursive) and type(self._smoother).step is Recursive.step:
            smoothed = self._smoother.steps(smoothed)
        elif type(self._smoother) is not Unsmoothed:
            for row in smoothed:
                row[:] = self._smoother.step(row.copy())
            checked("smoother", smoothed, estimates.shape)
        zones, smoothed = self._zones, self._one_grip(smoothed)
        return apply_dead_zone(smoothed, zones if zones.ndim == 1 else on_side(zones, smoothed))


def checked(stage: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if values.shape != shape:
        raise InputError(f"the {stage} returned shape {values.shape}; frame × DoF is {shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"the {stage} returned NaN or infinity for finite input.")
    return values
