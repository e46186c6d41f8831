"""What the participant is told of their trials. It never names a smoother."""

from pathlib import Path

from envs.tasks import TASKS
from envs.tasks.metrics import Scores
from envs.window.view import TrialOutcome, View
from recordings.sessions.session import Event, Session


def title_of(trial: Event) -> str:
    return trial.get("title") or f"Trial {trial['index'] + 1}"


def outcome_of(trial: Event) -> TrialOutcome:
    feedback, scores = TASKS[trial["task"]].feedback, trial["scores"]
    words = f"{title_of(trial)}: {feedback.of_trial(scores)}"
    return TrialOutcome(words, feedback.succeeded(scores))


def closing_view(session: Session, report: Path, summary: Path | None = None) -> View:
    """A line for each task, of the trials that count. A fitting's are also by controller."""
    trials, kinds = session.valid("trial"), dict[tuple[str, str], list[Scores]]()
    for trial in trials:
        controller = f"{trial['condition'].capitalize()} · " if summary else ""
        kinds.setdefault((controller, trial["task"]), []).append(trial["scores"])
    lines = [name + TASKS[task].feedback.of_trials(own) for (name, task), own in kinds.items()]
    lines += ["", *([f"Summary to print: {summary}"] if summary else [])]
    return View(
        "Finished. Thank you!",
        "This is how it went.",
        "Enter: close",
        lines=(*lines, f"Report: {report}"),
        outcome=outcome_of(trials[-1]) if trials and not session.setup.blocks else None,
    )
