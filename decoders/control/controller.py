"""channels → guard → features → decoder → rejection → gain → limit → smoother → dead zone."""

import copy
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.control.directions import ByDirection
from decoders.control.model import Model
from decoders.control.rejection import Rejection
from decoders.control.response import Response, checked
from decoders.features.extractor import Extractor
from decoders.features.raw import RawWindows
from decoders.guarding.guard import Fault, Guard
from decoders.guarding.screening import Holds, Screen
from decoders.models.base import Decoder, assessing, estimates_of, most_lost, switching
from decoders.smoothers.base import Smoother
from recordings import InputError
from recordings.core.dofs import combination_name
from recordings.core.samples import constant_spans


class Output(NamedTuple):
    """A row for each frame that a chunk completed."""

    ends: np.ndarray
    """Samples from the last reset to the end of the frame."""
    estimates: np.ndarray
    """The decoder's normalised positions, before the gain. NaN where the input was not finite,
    and 0 where it was rejected or came from a faulty electrode."""
    commands: np.ndarray
    """What the hand is told, in −1…1. Rest where the input was not finite, and held during
    any other fault."""


class Controller:
    """Turns chunks of EMG into commands. How the signal is cut into chunks makes no difference.

    Parameters
    ----------
    model
        A trained model.
    smoother
        Such as "latch:c=1". Default: the model's own.
    dead_zone
        Estimates within this of rest move nothing: a number, or text such as "0.2,grip+=0.3".
    columns
        Where the model's channels are in a chunk (see `Model.locate`). By default a chunk holds all
        of the channels that were recorded for training, or just those that it needs.
    guarded
        Whether a frame in which an electrode is flat, railed, humming, noisy or out of range is
        kept from the hand. The command is then held for half a second, and after that the fault
        counts as no effort.
    """

    def __init__(
        self,
        model: Model,
        smoother: str | Smoother | None = None,
        dead_zone: ByDirection | None = None,
        *,
        columns: Sequence[int] | None = None,
        guarded: bool = True,
    ) -> None:
        self.model, self.guarded = model, guarded
        self._columns = None if columns is None else np.array(columns)
        self._recorded = np.array([model.recorded_channels.index(name) for name in model.channels])
        self._extractor = Extractor(
            model.features, model.signal, len(model.channels), model.columns, model.limits
        )
        self._rejection = None
        if familiar := model.rejection:
            self._rejection = Rejection(familiar, model.signal, len(model.channels))
        self._decoder = copy.deepcopy(model.decoder)
        self._switching = switching(self._decoder)
        self._assessing = assessing(self._decoder)
        classes = self._assessing.positions_ if self._assessing else ()
        names = [combination_name(model.dofs, positions) for positions in classes]
        self.movements = tuple(dict.fromkeys(names))
        """Those that have `probabilities`, with rest first. Only `mixture` has any."""
        self._by_movement = np.eye(len(self.movements))[list(map(self.movements.index, names))]
        self._guard = Guard(model.guard_limits, model.signal)
        spare, window = most_lost(self._decoder), model.features.window_frames
        self._screen = Screen(len(model.channels), spare, window)
        self._joints: np.ndarray | None = None
        self._posed = model
        self.use_smoother(model.smoother if smoother is None else smoother, dead_zone)
        self.reset()

    def use_smoother(self, smoother: str | Smoother, dead_zone: ByDirection | None = None) -> None:
        """Switch to a smoother, and start from rest. Features and decoder run on."""
        self._response = Response(self._posed.adjusted(dead_zone=dead_zone), smoother)
        if self._switching:
            self._switching.restart()

    @property
    def decoder(self) -> Decoder:
        """Its own copy of the model's decoder, which holds the state of the stream."""
        return self._decoder

    @property
    def joint(self) -> str | None:
        """The DoF or grip that the person has switched to. None if the decoder has no switch."""
        return self.model.dofs[self._switching.joint] if self._switching else None

    @property
    def joints(self) -> np.ndarray | None:
        """The place of `joint` among the model's DoFs, after each frame of the last chunk."""
        return self._joints

    @property
    def faults(self) -> dict[str, str]:
        """What is wrong with each channel that was faulty in the latest frame."""
        places = np.flatnonzero(self._latest_faults)
        return {self.model.channels[at]: Fault(self._latest_faults[at]).words for at in places}

    @property
    def held(self) -> int:
        """For how many frames a fault has now kept the EMG from the hand."""
        return self._screen.held

    def use_poses(self, poses: Collection[str]) -> None:
        """Say which grips the hand can make, if not the model's own. Velocity control holds those."""
        self._posed = replace(self.model, poses={grip: {} for grip in poses})
        self._response.model = replace(self._response.model, poses=self._posed.poses)
        self._response.reset()

    def use_control(self, control: str) -> None:
        """Switch to "position" or "velocity" control until the next smoother, and start from rest."""
        self._response.control = self.model.adjusted(control=control).control
        self._response.reset()

    def reset(self) -> None:
        """Start a new stream."""
        for stage in (self._guard, self._screen, self._extractor, self._decoder, self._response):
            stage.reset()
        self.frame_faults = np.zeros((0, len(self.model.channels)), np.int8)
        """Frame × channel values of `Fault`, for the last chunk."""
        self.features = np.empty((0, len(self.model.columns)))
        """Frame × the model's `feature_names`, for the last chunk."""
        self.probabilities = np.empty((0, len(self.movements)))
        """Frame × `movements`, for the last chunk. NaN where the EMG was not decoded."""
        self.holds: Holds | None = None
        """Where in the last chunk the command was held. None if it never was."""
        self._latest_faults = np.zeros(len(self.model.channels), np.int8)
        if self._rejection:
            self._rejection.reset()

    def process(self, chunk: np.ndarray) -> Output:
        """Decode the next samples of the stream.

        Parameters
        ----------
        chunk
            Time × channel, of any length.

        Returns
        -------
        Output
            `ends`, `estimates` and `commands`, with a row for each frame that the chunk completed.
        """
        ends, estimates = self._estimate(chunk)
        return Output(ends, estimates, self._response(estimates, self.holds))

    def _estimate(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, holds, lost = self._own_channels(np.asarray(chunk)), None, None
        if self.guarded:
            own, holds, lost = self._screen(judged := self._guard.process(own))
        features, ends = self._extractor.process(own)
        self.holds, shape = holds, (len(ends), len(self.model.channels))
        self.frame_faults = judged.faults if self.guarded else np.zeros(shape, np.int8)
        self.features = features
        self.probabilities = np.full((len(ends), len(self.movements)), np.nan)
        estimates = self._estimates(features, lost)
        if self._rejection:
            estimates[self._rejection.refuses(own, estimates)] = 0
        if holds:
            estimates[holds.suspect] = 0
        if len(ends):
            self._latest_faults = self.frame_faults[-1]
        return ends, estimates

    def frame_by_frame(self, chunk: np.ndarray) -> Iterator[Output]:
        """As `process`, but each command is made when it is asked for, by the smoother of that time.

        The chunk is decoded at once, which is several times quicker than a frame at a time.
        """
        ends, estimates = self._estimate(chunk)
        holds = self.holds
        for at in (slice(frame, frame + 1) for frame in range(len(ends))):
            own = holds and Holds(*(values[at] for values in holds))
            yield Output(ends[at], estimates[at], self._response(estimates[at], own))

    def _estimates(self, features: np.ndarray, lost: np.ndarray | None) -> np.ndarray:
        """NaN for each frame that has no features."""
        windows, holds = self._extractor.take_windows(), self.holds
        estimates = np.full((len(features), len(self.model.dofs)), np.nan)
        good = np.isfinite(features).all(axis=1)
        spans = [] if not len(good) else [(0, len(good))] if good.all() else constant_spans(good)
        switch, joints = self._switching, [np.empty(0, dtype=int)]
        for start, stop in spans:
            if good[part := slice(start, stop)][0]:
                estimates[part] = self._decode(features, windows, lost, part)
            elif switch:
                switch.interrupt()
            elif not holds or (holds.afresh | ~holds.suspect)[part].any():
                self._decoder.reset()
            if switch:
                joints.append(
                    switch.frame_joints if good[start] else np.full(stop - start, switch.joint)
                )
        self._joints = np.concatenate(joints) if switch else None
        return estimates

    def _own_channels(self, chunk: np.ndarray) -> np.ndarray:
        model = self.model
        if chunk.ndim == 2 and self._columns is not None:
            return chunk[:, self._columns]
        if chunk.ndim == 2 and chunk.shape[1] == len(model.channels):
            return chunk
        if chunk.ndim == 2 and chunk.shape[1] == len(model.recorded_channels):
            return chunk[:, self._recorded]
        raise InputError(
            f"a chunk must be time × {len(model.recorded_channels)} channels, not {chunk.shape}."
        )

    def _decode(
        self, features: np.ndarray, windows: RawWindows | None, lost: np.ndarray | None, part: slice
    ) -> np.ndarray:
        rows = np.maximum(features[part], self.model.floor)
        if self._assessing:
            known = None if lost is None else lost[part]
            found = self._assessing.assess(rows, known, self.model.reject)
            estimates, noisy = found.estimates, found.lost if known is None else found.lost & ~known
            self.frame_faults[part][noisy] = Fault.NOISY
            self.probabilities[part] = found.probabilities @ self._by_movement
            if self.model.reject:
                estimates[found.strangeness * self.model.strictness > 1] = 0
        else:
            given = rows if windows is None else windows.subset(part)
            estimates = estimates_of(self._decoder, given)
        return checked("decoder", estimates, (len(rows), len(self.model.dofs)))
