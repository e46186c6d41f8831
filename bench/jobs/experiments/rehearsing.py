"""`experiment rehearse`: the whole experiment with simulated subjects."""

from collections.abc import Callable, Sequence
from functools import partial

from bench.jobs.experiments.folder import Experiment, open_experiment
from bench.jobs.experiments.reporting import ExperimentResults, write_report
from bench.jobs.experiments.running import session_start
from bench.jobs.experiments.settling import settled
from bench.jobs.inputs import open_with_dofs
from bench.jobs.sessions.recording import Room, recorded
from bench.jobs.sessions.seating import SeatedSubject
from bench.jobs.sessions.setup.connecting import StreamOptions
from bench.jobs.simulation.evidence import RECORDED_NOTE, SYNTHETIC_NOTE
from bench.jobs.simulation.recorded import from_recording
from bench.running.parallel import Progress, collected_warnings, run_jobs
from bench.running.seeds import stream_of
from decoders.training.train import Recordings
from envs.subjects.subject import Subject, simulated_subject
from recordings import InputError, Recording
from recordings.support.errors import Caveat, listing, require
from recordings.support.files import PathLike

_RANDOM = Caveat("In a rehearsal, the answers to the questionnaires are drawn at random.")
UNBLINDS = Caveat(
    "A rehearsal follows the real schedule, so its files, and in a small study even its page, can "
    "give away the key. Whoever runs the sessions should not read them, or should rehearse a copy "
    "of the plan with another seed."
)


def rehearse_experiment(
    folder: PathLike,
    recordings: Recordings | None = None,
    *,
    jobs: int = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> ExperimentResults:
    """Run an experiment with simulated subjects, into the folder `rehearsal` within it.

    Parameters
    ----------
    folder
        The experiment.
    recordings
        What the subjects are built from, in turn. Without any, they have synthetic forearms.
    jobs
        How many processes to use. 0 is one for each core.
    force
        Replace an earlier rehearsal.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    ExperimentResults
        As `report_experiment` gives them.
    """
    experiment = open_experiment(folder).rehearsal
    old = list(experiment.home.glob("sessions/*-day*.h5"))
    require(force or not old, f"{experiment.home} holds a rehearsal. Pass --force to replace it.")
    protocol, seed = settled(experiment.plan), experiment.plan.seed or 0
    opened, count = open_with_dofs(recordings, None) if recordings else [], len(experiment.people)
    notes: list[str] = [RECORDED_NOTE if opened else SYNTHETIC_NOTE, _RANDOM, UNBLINDS]
    if opened and (people := len({one.subject for one in opened[:count]})) < count:
        notes.append(
            f"The {count} simulated subjects are built from {people} person(s), so they differ less "
            "than people would, and the tests overstate what is known."
        )
    if unused := [one.name for one in opened[count:]]:
        notes.append(f"The plan has {count} people, so these were not used: {listing(unused)}.")
    with collected_warnings():  # those on movements that the plan does not ask for
        subjects = [
            _subject(opened[n % len(opened)] if opened else None, n + 1, seed, protocol.movements)
            for n in range(count)
        ]
    for path in old:
        path.unlink()
    work: list[Callable[[], str]] = [
        partial(_take_part, experiment, name, *subject)
        for name, subject in zip(experiment.people, subjects, strict=True)
    ]
    stops = list(filter(None, run_jobs(work, jobs, progress, "Rehearsing, person by person")))
    require(len(stops) < count, f"nobody got through the rehearsal. {''.join(stops[:1])}")
    return write_report(experiment, notes=[*stops, *notes])


def _subject(
    recording: Recording | None, number: int, seed: int, movements: Sequence[str]
) -> tuple[Subject, str, str]:
    """With the words for its origin, and its unit."""
    if recording is None:
        return simulated_subject(number, seed), "a simulated subject", ""
    built = from_recording(recording, seed, number)
    lacking = [movement for movement in movements if movement not in built.movements]
    require(
        not lacking,
        f"{recording.name} lacks {listing(lacking)}, which the plan needs. It has: "
        f"{listing(built.movements)}. Name other recordings, or none for synthetic subjects. Or "
        "rehearse a plan whose dofs and movements, in [protocol], are among these.",
    )
    return built.subject, f"a simulated subject built from {recording.name}", recording.unit


def _take_part(experiment: Experiment, name: str, subject: Subject, origin: str, unit: str) -> str:
    """One subject's days. Returns why they stopped, if they did."""
    for planned in experiment.sessions(name):
        rng = stream_of(planned.seed, "rehearsal", name, planned.day)
        seated = SeatedSubject(subject, rng, origin, unit)
        options = StreamOptions([], None, None, None, None, False)
        room = Room(options, headless=True, source=seated, outlets=[seated.screen])
        try:
            start = session_start(experiment, planned, {}, respondent=seated.answer)
            with recorded(planned.path, start, name, room) as (complete, _):
                if not complete:  # nothing but Ctrl-C stops it in good order
                    raise KeyboardInterrupt
        except InputError as error:
            cause = str(error).partition(f" {planned.path} holds")[0]
            return f"{planned} stopped: {planned.unblinded(cause)}"
    return ""
