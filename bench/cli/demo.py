from typing import Annotated

from typer import Option

from bench.cli.groups import Reported
from bench.cli.options import Seed
from bench.cli.printing import run_and_report
from bench.running.workers import start_workers


def command(
    *,
    reported: Reported,
    selector: Annotated[str, Option(help="Such as forward, safe or all.")] = "forward",
    seed: Seed = 0,
) -> None:
    """Compare three smoothers on a simulated subject. Needs no data."""
    start_workers(reported.jobs)
    from bench import demo

    run_and_report(
        "demo",
        reported,
        lambda progress: demo(selector=selector, seed=seed, jobs=reported.jobs, progress=progress),
    )
