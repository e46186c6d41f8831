from typing import Annotated

from typer import Option

from bench.cli.options import Force, Jobs, OutDir, Seed
from bench.cli.printing import run_and_report


def command(
    out: OutDir = None,
    selector: Annotated[str, Option(help="Such as forward, safe or all.")] = "forward",
    seed: Seed = 0,
    jobs: Jobs = 0,
    force: Force = False,
) -> None:
    """Compare three smoothers on a simulated subject. Needs no data."""
    from bench import demo

    run_and_report(
        "demo",
        out,
        force,
        lambda progress: demo(selector=selector, seed=seed, jobs=jobs, progress=progress),
    )
