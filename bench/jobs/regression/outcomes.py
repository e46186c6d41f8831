"""What a controller does with a recording, and its baseline as text."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.regression.config import ControllerConfig
from bench.jobs.sessions.replaying import rerun
from bench.jobs.sessions.storage.models import stored_model
from bench.running.loop import HandSettings
from bench.running.outputs import write_csv
from bench.tables.rows import Rows
from bench.tables.summaries import METRICS, by_metric
from decoders import load_model
from decoders.control.decoding import play
from decoders.control.recipe import Recipe
from decoders.entry.training import train_model
from decoders.scoring.held_out import whole
from decoders.scoring.splits import within
from envs.devices.profiles import relative_to
from recordings import InputError, open_recording, open_session
from recordings.support.files import new_file
from recordings.support.limits import check_nesting

FORMAT_VERSION = 1
_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class CaseOutput:
    input_sha256: str
    channels: list[str]
    scores: dict[str, float | None]
    traces: pd.DataFrame | None
    """A row per frame: `time`, and each DoF's normalised estimate and command."""


def of_recording(path: Path, config: ControllerConfig, folder: Path) -> CaseOutput:
    recording = open_recording(path)
    recipe = Recipe.of(config)
    if config.model:
        model = load_model(folder / config.model).responding(recipe)
        model = replace(model, smoother=config.smoother or model.smoother)
        test = whole(recording)
    else:
        if recording.labels is None:
            raise InputError(
                f"{path.name} has no labels to train on. Name a model in handbench.toml, or exclude it."
            )
        fold = within(recording)[-1]
        model = replace(train_model(fold.training, recipe), smoother=config.smoother or "latch:c=1")
        test = fold.tests[0]
    frames, rows = play(model, recording, test.spans), Rows()
    if recording.labels is not None:
        hand = HandSettings(relative_to(folder, config.hand))
        rows = score_held_out(model, test, {}, [model.smoother], hand)
    traces = _traces(
        frames.last_samples / recording.rate_hz, model.dofs, frames.estimates, frames.commands
    )
    return CaseOutput(recording.digest, model.feature_names, _scores(rows), traces)


def of_session(path: Path) -> CaseOutput:
    """The session's own models and smoothers, on its raw EMG."""
    session, rows = open_session(path), Rows()
    again, model = rerun(session), stored_model(session, str(session.last_model))
    for trace in again.traces:
        rows.add_trial({}, trace)
    time_s, dofs = (again.ends - 1) / session.settings["rate_hz"], tuple(session.settings["dofs"])
    traces = _traces(time_s, dofs, again.estimates, again.commands)
    return CaseOutput(session.recording().digest, model.feature_names, _scores(rows), traces)


def _traces(
    time_s: np.ndarray, dofs: tuple[str, ...], estimates: np.ndarray, commands: np.ndarray
) -> pd.DataFrame:
    names = ["time", *(f"estimate.{dof}" for dof in dofs), *(f"command.{dof}" for dof in dofs)]
    return pd.DataFrame(np.column_stack([time_s, estimates, commands]), columns=names)


def _scores(rows: Rows) -> dict[str, float | None]:
    found = {f"{name}.{row['dof']}": row[name] for row in rows.scores for name in ("r2", "rmse")}
    if rows.scores:
        found["r2"] = pd.DataFrame(rows.scores)["r2"].mean()
    if rows.trials:
        trials = by_metric(pd.DataFrame(rows.trials))
        ran = set(trials["task"])
        found |= {
            metric: trials[metric].mean() for metric, (task, _) in METRICS.items() if task in ran
        }
        found |= {"trials": len(trials), "failed": trials["failed"].sum()}
    return {name: float(value) if np.isfinite(value) else None for name, value in found.items()}


def write_baseline(outcome: CaseOutput, path: Path, traces: bool) -> None:
    scores = {
        name: value if value is None else round(value, _DECIMALS)
        for name, value in outcome.scores.items()
    }
    facts = {
        "format": "handbench-baseline",
        "format_version": FORMAT_VERSION,
        "input_sha256": outcome.input_sha256,
    }
    with new_file(path, force=True) as scratch:
        text = json.dumps(facts | {"channels": outcome.channels, "scores": scores}, indent=2)
        scratch.write_text(text + "\n", encoding="utf-8", newline="\n")
    if traces and outcome.traces is not None:
        write_csv(outcome.traces.round(_DECIMALS) + 0.0, path.with_suffix(".csv"), force=True)
    else:
        path.with_suffix(".csv").unlink(missing_ok=True)


def is_baseline(path: Path) -> bool:
    return b'"handbench-baseline"' in path.read_bytes()[:200]


def read_baseline(path: Path, traces: bool) -> CaseOutput:
    try:
        check_nesting(text := path.read_text(encoding="utf-8-sig"))
        facts = json.loads(text)
        if facts["format_version"] > FORMAT_VERSION:
            raise ValueError("it is from a newer handbench")
        table = pd.read_csv(path.with_suffix(".csv"), dtype=float) if traces else None
        scores = {
            name: None if value is None else float(value) for name, value in facts["scores"].items()
        }
        return CaseOutput(facts["input_sha256"], list(facts["channels"]), scores, table)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"the baseline {path} cannot be read ({error}). Write it again with --update."
        ) from error
