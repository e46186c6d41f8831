"""Running a model over a whole recording."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import mode
from typing import TYPE_CHECKING

import numpy as np

from decoders.control.controller import Controller
from decoders.control.model import Model
from decoders.control.plotting import plot_commands
from decoders.control.response import Response
from decoders.guarding.guard import Fault
from decoders.guarding.screening import Holds
from decoders.smoothers.base import Smoother
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.quality import spread_excerpts
from recordings.core.samples import Span, blocks
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, warn
from recordings.support.files import PathLike, as_text, new_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Decoded(Displayed):
    dofs: tuple[str, ...]
    time_s: np.ndarray
    """From the recording's first sample to each frame's last."""
    estimates: np.ndarray
    """In the labels' units. NaN where the EMG was."""
    commands: np.ndarray
    """Normalised, after the gain, the limit, the smoother and the dead zone."""
    joints: np.ndarray | None = None
    """Under two-site control, the name of the DoF or grip that is current in each frame."""
    features: dict[str, np.ndarray] = field(default_factory=dict)
    """With `details`: each feature's value in each frame."""
    probabilities: dict[str, np.ndarray] = field(default_factory=dict)
    """With `details`, from `mixture`: those of rest and of each movement, in each frame."""

    def _overview(self) -> Overview:
        frames = f"{len(self.time_s)}, to {self.time_s[-1]:.1f} s"
        return Overview("Decoded EMG", {"DoFs": listing(self.dofs), "frames": frames})

    def plot(self) -> "Figure":
        """A Matplotlib figure of each DoF's command over time."""
        return plot_commands(self.dofs, self.time_s, self.commands)

    def write_csv(self, path: PathLike, *, force: bool = False) -> None:
        header = ["time", *(name for dof in self.dofs for name in (dof, f"{dof}_command"))]
        pairs = np.stack([self.estimates, self.commands], axis=2).reshape(len(self.time_s), -1)
        with (
            new_file(path, force) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(as_text, header + ["joint"] * (self.joints is not None)))
            for frame, row in enumerate(np.column_stack([self.time_s, pairs])):
                joint = [] if self.joints is None else [as_text(self.joints[frame])]
                writer.writerow(["" if value != value else value for value in row.tolist()] + joint)


@dataclass(frozen=True, eq=False)
class Played:
    """What a controller made of some spans of a recording, frame by frame."""

    last_samples: np.ndarray
    stretch: np.ndarray
    """Frames with the same number here follow each other without a break."""
    estimates: np.ndarray
    """Normalised. NaN where the EMG was."""
    commands: np.ndarray
    runs: list[tuple[np.ndarray, np.ndarray, Holds]]
    """Each run's estimates from its start, which of them are in the spans, and which were held."""
    joints: np.ndarray
    """The place of the current joint among the DoFs, or −1 if the decoder has no switch."""
    features: dict[str, np.ndarray]
    """By name, if details were asked for. So are the `probabilities`."""
    probabilities: dict[str, np.ndarray]

    def commanded(self, response: Response) -> np.ndarray:
        """What another smoother makes of these estimates: its commands, and the one before each."""
        parts = []
        for estimates, kept, holds in self.runs:
            response.reset()
            commands = response(estimates, holds if holds.held.any() else None)
            commands = np.vstack([np.zeros(estimates.shape[1]), commands])
            parts.append([commands[1:][kept], commands[:-1][kept]])
        return np.concatenate(parts, axis=1)


def check_levels(model: Model, recording: Recording) -> None:
    """Refuse a recording whose unit or amplifier cannot be the model's."""
    source, columns = _as_trained(model, recording)
    excerpts = spread_excerpts(source.emg, source.rate_hz)
    model.check_levels(source.name, [part[:, columns] for part in excerpts])


def play(
    model: Model,
    recording: Recording,
    spans: Sequence[Span],
    smoother: str | Smoother | None = None,
    chunk: int | None = None,
    details: bool = False,
) -> Played:
    """The frames in `spans`. Each run is decoded from its start, as it would be in use."""
    source, columns = _as_trained(model, recording)
    controller, parts, runs = Controller(model, smoother, columns=columns), [], []
    for first, last in source.runs:
        own = [(max(a, first), min(b, last)) for a, b in spans if max(a, first) < min(b, last)]
        if not own:
            continue
        controller.reset()
        pieces = (
            piece
            for block in blocks(source.emg, (first, own[-1][1]))
            for piece in blocks(block, rows=chunk or len(block))
        )
        ends, estimates, commands, joints, faults, values, *holds = map(
            np.concatenate,
            zip(*(_processed(controller, piece, details) for piece in pieces), strict=True),
        )
        samples, (starts, stops) = first + ends - 1, np.transpose(own)
        stretch = starts[np.searchsorted(stops, samples, side="right")]
        kept = samples >= stretch
        found = samples, stretch, estimates, commands, joints, faults, values, holds[0]
        parts.append([one[kept] for one in found])
        runs.append((estimates, kept, Holds(*holds)))
    samples, stretch, estimates, commands, joints, faults, values, held = map(
        np.concatenate, zip(*parts, strict=True)
    )
    _report_missing(source, columns, np.isnan(estimates[:, 0]))
    _report_faults(source.name, model.channels, faults, held > 0)
    names = model.feature_names if details else []
    features = dict(zip(names, values.T, strict=False))
    probabilities = dict(zip(controller.movements, values.T[len(names) :], strict=False))
    return Played(samples, stretch, estimates, commands, runs, joints, features, probabilities)


def _processed(controller: Controller, piece: np.ndarray, details: bool) -> tuple[np.ndarray, ...]:
    output = controller.process(piece)
    frames = len(output.ends)
    joints = np.full(frames, -1) if controller.joints is None else controller.joints
    values = [controller.features, controller.probabilities] if details else [np.empty((frames, 0))]
    holds = controller.holds or Holds.none(frames)
    return *output, joints, controller.frame_faults, np.hstack(values), *holds


def _report_faults(
    name: str, channels: Sequence[str], faults: np.ndarray, held: np.ndarray
) -> None:
    """Say which electrodes were faulty, and what that cost."""
    found = faults > Fault.MISSING
    if not found.any():
        return
    named = [
        f"{channels[at]} is {Fault(mode(faults[found[:, at], at].tolist())).words}"
        for at in np.flatnonzero(found.any(axis=0)).tolist()
    ]
    cost = f"For {held.sum() / FRAME_HZ:.1f} s the EMG did not move the hand."
    warn(
        f"{name}: {listing(named, 4)} in {found.any(axis=1).sum()} of {len(found)} frames. "
        + (cost if held.any() else "The decoder went on with the other channels.")
    )


def _as_trained(model: Model, recording: Recording) -> tuple[Recording, list[int]]:
    """The recording in the model's unit, and where the model's channels are in it."""
    facts = recording.name, recording.channels, recording.rate_hz, recording.envelope
    return recording.in_unit(model.unit), model.locate(*facts)


def _report_missing(recording: Recording, columns: list[int], missing: np.ndarray) -> None:
    """Say which channels cost frames: a warning for some, an error for most."""
    if not missing.any():
        return
    bad = np.any([~np.isfinite(block).all(axis=0) for block in blocks(recording.emg)], axis=0)
    names = listing(recording.channels[column] for column in columns if bad[column])
    cause = f"{recording.name}: {names} holds NaN in {missing.sum()} of {len(missing)} frames"
    if missing.mean() > 0.5:
        raise InputError(f"{cause}. Train a model without it, using --selector list:CHANNELS.")
    warn(f"{cause} ({missing.sum() / FRAME_HZ:.1f} s). The hand rests during them.")
