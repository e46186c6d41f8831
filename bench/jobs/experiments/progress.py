"""How far each session has got, as its file shows."""

from dataclasses import dataclass
from functools import cached_property

from bench.jobs.experiments.folder import Experiment, PlannedBlock, PlannedSession
from bench.jobs.sessions.storage.answers import stored_answers
from envs.questions import Answer
from recordings import InputError, open_session
from recordings.sessions.session import Event, Session
from recordings.support.errors import require


@dataclass(frozen=True, eq=False)
class SessionProgress:
    planned: PlannedSession
    session: Session | None
    """None if it has not begun."""

    @cached_property
    def trials(self) -> list[Event]:
        return self.session.valid("trial") if self.session else []

    @cached_property
    def answers(self) -> dict[int, dict[str, Answer]]:
        return stored_answers(self.session) if self.session else {}

    @property
    def scored(self) -> bool:
        """Every trial of every block counts."""
        return bool(self.session and len(self.trials) == self.session.setup.trials)

    @property
    def open_block(self) -> PlannedBlock | None:
        """The first that lacks a trial or an answer."""
        each = self.session.setup.trials / len(self.planned.blocks) if self.session else 1
        for block in self.planned.blocks:
            done = sum(trial["block"] == block.number for trial in self.trials)
            given = self.answers.get(block.number, {})
            if done < each or any(question.name not in given for question in block.questions):
                return block
        return None

    @property
    def finished(self) -> bool:
        return self.open_block is None


def progress_of(planned: PlannedSession) -> SessionProgress:
    """A file that is damaged, lost or in another's place is refused."""
    try:
        return _progress_of(planned)
    except InputError as error:
        whose = f"{planned.path.parents[1]} --subject {planned.subject} --day {planned.day}"
        fix = f'To go on without it, run: handbench experiment skip {whose} --reason "REASON"'
        raise InputError(f"{error} {fix}") from None


def _progress_of(planned: PlannedSession) -> SessionProgress:
    if not planned.path.exists():
        lost = f"{planned.path} was begun on {planned.begun}, and is missing. Put it back."
        require(not planned.begun, lost)
        return SessionProgress(planned, None)
    found = SessionProgress(planned, session := open_session(planned.path))
    own = [block["condition"] for block in session.setup.blocks] == [b.code for b in planned.blocks]
    require(
        own and session.setup.subject == planned.subject,
        f"{planned.path} is not this experiment's session of {planned}. Move it out of the folder.",
    )
    return found


def is_due(experiment: Experiment, planned: PlannedSession) -> bool:
    """Whether it is still to be run, or to be finished."""
    given_up = (planned.subject, planned.day) in experiment.skipped
    if given_up or planned.subject in experiment.withdrawn:
        return False
    return not progress_of(planned).finished


def next_session(experiment: Experiment, subject: str, day: int | None = None) -> PlannedSession:
    """A person's first that is due. If the caller expects a `day`, it must be that one."""
    sessions, folder = experiment.sessions(subject), experiment.folder
    if left := experiment.withdrawn.get(subject):
        raise InputError(f"{subject} was withdrawn on {left['time'][:10]}: {left['reason']}")
    require(day is None or 1 <= day <= len(sessions), f"the plan has {len(sessions)} day(s).")
    due = next((one for one in sessions if is_due(experiment, one)), None)
    kept = "A session is never run twice, and nothing was changed."
    if due is None:
        raise InputError(f"{subject} has no session left in {folder}. {kept}")
    require(day is None or day >= due.day, f"day {day} of {subject} is over. {kept}")
    require(day is None or day == due.day, f"{subject} has yet to finish day {due.day}.")
    return due
