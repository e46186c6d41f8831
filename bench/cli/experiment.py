"""Plan, run and report an experiment that compares controllers in people."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.equipment import Equipment
from bench.cli.printing import print_notes, print_table, progress_bars, tell

if TYPE_CHECKING:
    from bench import ExperimentResults

Folder = Annotated[Path, Argument(metavar="FOLDER", help="The experiment.")]
Subject = Annotated[str, Option(help="The person, as in P3.")]
Reason = Annotated[str, Option(help="Why. It goes into the report.")]
Discard = Annotated[
    bool, Option("--discard", help="Use none of their data, as when consent is withdrawn.")
]


def plan(
    file: Annotated[Path, Argument(metavar="PLAN.toml", help="What to compare, and in whom.")],
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Freeze it here; default: only check it.")
    ] = None,
    amend: Annotated[
        str | None, Option(metavar="REASON", help="Change the plan that is frozen in --out.")
    ] = None,
    effect_size: Annotated[
        float | None, Option("--effect-size", "--effect", help="The d_z to find the people for.")
    ] = None,
    difference: Annotated[
        float | None,
        Option(help="The same in the primary outcome's unit; add --sd, --rate or --pilot."),
    ] = None,
    sd: Annotated[float | None, Option(help="The SD of people's differences.")] = None,
    rate: Annotated[
        float | None, Option(help="If the outcome is a rate, that of the worse condition.")
    ] = None,
    pilot: Annotated[Path | None, Option(help="A pilot's trials.csv, or its folder.")] = None,
) -> None:
    """Check a plan, say what it can show, and freeze it with its schedule."""
    from bench import plan_experiment

    done = plan_experiment(
        file,
        out,
        amend=amend,
        effect_size=effect_size,
        difference=difference,
        sd=sd,
        rate=rate,
        pilot=pilot,
    )
    print(*done.summary, sep="\n", flush=True)
    print_notes(done.notes)
    if done.folder:
        print(f"Frozen: {done.folder / 'plan.toml'}, SHA-256 {done.hash}")
        print(f"Schedule: {done.folder / 'schedule.csv'}")
        print(f"Key: {done.folder / 'key.csv'}. Whoever runs the sessions must not open it.")
    else:
        print("Nothing was written. To freeze the plan, pass --out FOLDER.")


def rehearse(
    folder: Folder,
    recordings: Annotated[
        list[Path] | None, Argument(metavar="[REC]...", help="What the subjects are built from.")
    ] = None,
    jobs: options.Jobs = 0,
    force: Annotated[bool, Option("--force", help="Replace an earlier rehearsal.")] = False,
) -> None:
    """Run the whole experiment with simulated subjects, into FOLDER/rehearsal."""
    from bench import rehearse_experiment
    from bench.jobs.experiments.rehearsing import UNBLINDS

    with progress_bars() as progress:
        results = rehearse_experiment(folder, recordings, jobs=jobs, force=force, progress=progress)
    _print(results)
    print(UNBLINDS)


def run(
    folder: Folder,
    subject: Subject,
    equipment: Equipment,
    day: Annotated[
        int | None, Option(help="The day that you expect; any other is refused.")
    ] = None,
) -> None:
    """Run a person's next session, blind, or go on with the one that stopped."""
    from bench import run_experiment

    done = run_experiment(folder, subject, day=day, tell=tell, **vars(equipment))
    state = "is complete" if done.complete else "is unfinished. The same command goes on with it"
    print(f"Day {done.day} of {subject} {state}.\nSession: {done.session}")


def status(folder: Folder) -> None:
    """Show who has done what, with no condition and no score."""
    from bench import experiment_status

    found = experiment_status(folder)
    print_table(found.sessions)
    print(*found.summary, sep="\n")


def add(
    folder: Folder,
    people: Annotated[int, Option(min=1, help="How many.")] = 1,
    subject: Annotated[
        list[str] | None, Option(help="A name, in place of the next number. Repeatable.")
    ] = None,
    group: Annotated[str | None, Option(help="Their group, such as amputees.")] = None,
) -> None:
    """Add people. Nobody else's order or codes change."""
    from bench import add_people
    from recordings.support.errors import require

    require(not subject or people in (1, len(subject)), "give --people or --subject, not both.")
    print(f"Added: {', '.join(add_people(folder, subject or people, group=group))}")


def replace(
    folder: Folder,
    subject: Subject,
    reason: Reason,
    by: Annotated[str | None, Option(help="The new person; default: the next number.")] = None,
    discard: Discard = False,
) -> None:
    """Withdraw a person, and give their order of conditions to a new one."""
    from bench import replace_person

    print(f"{replace_person(folder, subject, reason, by=by, discard=discard)} replaces {subject}.")


def withdraw(folder: Folder, subject: Subject, reason: Reason, discard: Discard = False) -> None:
    """Record that a person has left. Their finished days still count."""
    from bench import withdraw_person

    withdraw_person(folder, subject, reason, discard=discard)
    print(f"{subject} is withdrawn. No file was deleted.")


def skip(
    folder: Folder,
    subject: Subject,
    reason: Reason,
    day: Annotated[int | None, Option(help="Default: the one that would be run next.")] = None,
) -> None:
    """Give up one session of a person, and leave it out of the analysis."""
    from bench import skip_session

    print(f"Day {skip_session(folder, subject, reason, day=day)} of {subject} is skipped.")


def report(
    folder: Folder,
    early: Annotated[
        bool, Option("--early", help="Look before the last session. That is recorded.")
    ] = False,
    out: Annotated[Path | None, Option(help="Default: the experiment's folder.")] = None,
    force: Annotated[bool, Option("--force", help="Replace a report in --out.")] = False,
) -> None:
    """Write the tables, the page and the figures."""
    from bench import report_experiment

    _print(report_experiment(folder, early=early, out=out, force=force))


def _print(results: "ExperimentResults") -> None:
    print_table(results._primary)
    print(results.finding, flush=True)
    print_notes(results.notes)
    print(f"Report: {results.report}")


SUBCOMMANDS = (plan, rehearse, run, status, add, replace, withdraw, skip, report)
