"""Check 3: a simulated subject, built from a calibration, repeats a real person's cursor task."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bench.jobs.reproductions.people.public_sets import myo_files
from bench.jobs.simulation.blocks import ClosedLoop, stand_in
from bench.running.loop import HandSettings
from bench.running.seeds import stream_of
from bench.tables.rows import Row
from decoders import train
from decoders.scoring.splits import within
from envs.tasks import TargetAchievement
from envs.tasks.base import Goal
from recordings import Recording
from recordings.support.errors import require

DWELL_S, TIMEOUT_S = 3.0, 40.0
_SPEED_PX_S = 100.0
_RANGE_PX = 800.0
"""A position of 1. It only has to be beyond the furthest target."""
_AXES = {"wrist": np.array([-1, 0]), "grip": np.array([0, 1])}
"""Where on the screen each DoF's + direction leads."""
_COLUMNS = ["time", "trial", "x", "y", "cursor_d", "goal_x", "goal_y", "goal_d"]


@dataclass(frozen=True, eq=False)
class _Disc(Goal):
    """A round target. The subject aims for the square inside it."""

    def inside(self, positions: np.ndarray) -> np.ndarray:
        return np.linalg.norm(positions - self.target, axis=-1) <= np.linalg.norm(self.half_width)


def read_log(path: Path) -> pd.DataFrame:
    log = pd.read_csv(path)
    require(set(_COLUMNS) <= set(log), f"{path} needs the columns {', '.join(_COLUMNS)}.")
    return log


def real_trials(log: pd.DataFrame) -> list[Row]:
    """Scored as in the TAC task: up to the start of the dwell that ended the trial."""
    rows = []
    for _, trial in log.groupby("trial"):
        time_s = trial["time"] - trial["time"].iloc[0]
        taken_s = time_s.iloc[-1] - DWELL_S
        path = trial.loc[time_s <= taken_s, ["x", "y"]].to_numpy()
        travelled = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
        efficiency = np.linalg.norm(path[-1] - path[0]) / travelled
        rows.append({"time_s": taken_s, "path_efficiency": efficiency})
    return rows


def _goals(log: pd.DataFrame, dofs: tuple[str, ...]) -> list[Goal]:
    """Each target, as seen from the centre of the one before. The person's paths are not used."""
    trials = log.drop_duplicates("trial")
    stops = np.vstack([log[["x", "y"]].iloc[0], trials[["goal_x", "goal_y"]]])
    targets = np.diff(stops, axis=0) @ np.array([_AXES[dof] for dof in dofs]).T / _RANGE_PX
    radii = (trials["goal_d"] + trials["cursor_d"]) / 2 / _RANGE_PX
    return [
        _Disc("cursor", target, np.full(2, radius / np.sqrt(2)))
        for target, radius in zip(targets, radii, strict=True)
    ]


def predicted_trials(
    calibration: Recording, log: pd.DataFrame, rounds: int, seed: int
) -> list[Row]:
    """As for a live session, the later repetitions make the subject and the earlier ones the decoder.

    A failed trial counts as its time-out.
    """
    fold, top_speed = within(calibration, folds=2)[-1], _SPEED_PX_S / _RANGE_PX
    model = train(fold.training, "lda:proportional=false", control="velocity", top_speed=top_speed)
    loop = ClosedLoop(stand_in(fold, model), "none", HandSettings(), seed)
    task, rows = TargetAchievement(TIMEOUT_S, DWELL_S), []
    for number, goal in enumerate(_goals(log, model.dofs) * rounds):
        score = loop.attempt(task, goal, stream_of(seed, calibration.name, number)).score()
        time_s = score["completion_time_s"] if score["completed"] else TIMEOUT_S
        rows.append({"time_s": time_s, "path_efficiency": score["path_efficiency"]})
    return rows


def cursor(sitting: Path, rounds: int, seed: int) -> list[Row]:
    """The person's trials with each classifier, and the prediction for the one that we have."""
    logs = {path.stem: read_log(path) for path in sorted(sitting.glob("*.csv"))}
    require("lda" in logs, f"{sitting} has no lda.csv.")
    trials = {(name, "real"): real_trials(log) for name, log in logs.items()}
    calibration = myo_files(sitting, "calibration")
    trials["lda", "predicted"] = predicted_trials(calibration, logs["lda"], rounds, seed)
    return [
        {"person": sitting.name, "decoder": decoder, "source": source} | row
        for (decoder, source), rows in trials.items()
        for row in rows
    ]
