from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bench.cli import options
from bench.cli.printing import print_results, tell


def command(
    sessions: Annotated[
        list[Path],
        Argument(metavar="SESSION...", help="From handbench live. Several give one report."),
    ],
    model: Annotated[Path | None, Option(help="Rescore with this model.")] = None,
    smoothers: options.Smoothers = None,
    show: Annotated[bool, Option("--show", help="Then play the trials in the window.")] = False,
    send: Annotated[
        list[str] | None,
        Option(metavar="TARGET", help="First play it to a hand: udp:HOST:PORT or serial:PORT."),
    ] = None,
    primary: options.Primary = None,
    out: options.OutDir = None,
    force: options.Force = False,
) -> None:
    """Reproduce or rescore a session, or report on several people."""
    from bench import replay, send_session
    from bench.jobs.experiments.status import note_replay
    from bench.running.outputs import claim_folder
    from bench.tables.rows import RESULT_FILES
    from recordings.support.errors import require

    folder = claim_folder(out, "handbench-replay", force, RESULT_FILES)
    note_replay(sessions)
    if send:
        one = len(sessions) == 1 and len(smoothers or ()) <= 1
        require(one, "--send plays one session, with at most one --smoother.")
        smoother = smoothers[0] if smoothers else None
        send_session(sessions[0], send, model=model, smoother=smoother, tell=tell)
    replayed = replay(sessions, model=model, smoothers=smoothers)
    results = replayed.results.ranked_by(primary)
    report = results.write(folder, force=force)
    print_results(results)
    if replayed.reproduced:
        largest = replayed.difference
        print(f"The recorded commands were reproduced (largest difference {largest:g}).")
    print(f"Report: {report}", flush=True)
    if show:
        replayed.show()
    if replayed.difference is not None and not replayed.reproduced:
        raise Exit(1)
