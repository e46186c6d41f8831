"""Checks 1 and 2: rebuilt EMG and real EMG are given to the same decoder. Nobody steers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.jobs.datasets.public.armband_shift import TESTED_TRIALS
from bench.jobs.datasets.public.graded_effort import CALIBRATED_PERCENT, TESTED_PERCENTS
from bench.jobs.reproductions.people.public_sets import (
    at_effort,
    cued_runs,
    firm_movement,
    myo_files,
    right_effort,
)
from bench.jobs.simulation.blocks import stand_in
from bench.running.seeds import stream_of
from bench.tables.rows import Row
from decoders import train
from decoders.scoring.splits import within
from envs.subjects.body import Body
from recordings import FRAME_HZ, Recording
from recordings.core.frames import frame_end
from recordings.core.ring import turn_ring

_DRAWS, _CONTRACTION_S = 10, 3


def efforts(person: Path, decoders: Sequence[str], seed: int) -> list[Row]:
    """Each half of the calibration in turn trains the decoders, while the other makes the subject."""
    calibration = at_effort(person, CALIBRATED_PERCENT)
    real = {n: at_effort(person, n) for n in TESTED_PERCENTS}
    rows = []
    for fold in within(calibration, folds=2):
        models = {decoder: train(fold.training, decoder) for decoder in decoders}
        body = stand_in(fold, models[decoders[0]]).subject.body
        for percent, recording in real.items():
            rng = stream_of(seed, person.name, fold.name, percent)
            rebuilt = _imitation(recording, body, percent / CALIBRATED_PERCENT, rng)
            rows += [
                {"person": person.name, "decoder": decoder, "effort_percent": percent}
                | {"fold": fold.name, "source": source}
                | {"on_target": right_effort(model, emg, percent)}
                for decoder, model in models.items()
                for source, emg in (("real", recording), ("predicted", rebuilt))
            ]
    return rows


def shift(person: Path, decoders: Sequence[str], seed: int) -> list[Row]:
    """The last repetition before the shift makes the subject. The prediction is told only how far
    the armband turned, which is measured on a trial that is not scored."""
    calibration = myo_files(person, "training")
    fold = within(calibration)[-1]
    models = {decoder: train(fold.training, decoder) for decoder in decoders}
    turn = ring_turn(calibration, myo_files(person, "trial_1"))
    body = stand_in(fold, models[decoders[0]]).subject.body
    before = calibration.crop(fold.tests[0].spans)
    sources = {
        "real": [before, myo_files(person, *TESTED_TRIALS)],
        "predicted": [
            _imitation(before, body.shifted(amount), 1, stream_of(seed, person.name))
            for amount in (0, turn)
        ],
    }
    rows = []
    for decoder, model in models.items():
        for source, pair in sources.items():
            earlier, later = (firm_movement(model, emg) for emg in pair)
            rows.append(
                {"person": person.name, "decoder": decoder, "source": source, "turn": turn}
                | {"before": earlier, "after": later, "loss": earlier - later}
            )
    return rows


def ring_turn(before: Recording, after: Recording) -> float:
    """The turn, in electrode spacings, that best matches each movement's pattern of amplitudes."""

    def patterns(recording: Recording) -> np.ndarray:
        runs: dict[tuple[float, ...], list[np.ndarray]] = {}
        for cue, run in cued_runs(recording):
            runs.setdefault(tuple(cue), []).append(np.std(recording.emg[run], axis=0))
        return np.array([np.mean(runs[cue], axis=0) for cue in sorted(runs)])

    earlier, later, half = patterns(before), patterns(after), len(before.channels) / 2
    turns = np.arange(-half, half, 0.05).round(2).tolist()
    return min(turns, key=lambda turn: np.log(turn_ring(earlier, turn) / later).std(axis=1).mean())


def _imitation(real: Recording, body: Body, effort: float, rng: np.random.Generator) -> Recording:
    """The body holds each of a recording's movements steadily, several times, a run for each."""
    cues = np.unique([cue for cue, _ in cued_runs(real)], axis=0).repeat(_DRAWS, axis=0)
    edges = [frame_end(frame, body.rate_hz) for frame in range(_CONTRACTION_S * FRAME_HZ + 1)]
    counts = np.diff(edges).tolist()
    runs = [
        body.start(real.dofs, rng, 0)(np.tile(effort * cue, (len(counts), 1)), counts)
        for cue in cues
    ]
    return Recording(
        np.concatenate(runs),
        body.rate_hz,
        labels=cues.repeat(edges[-1], axis=0),
        dofs=real.dofs,
        run_starts=tuple(edges[-1] * number for number in range(len(runs))),
    )
