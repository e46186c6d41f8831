from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.equipment import Equipment
from bench.cli.groups import ComparedResponseOptions
from bench.cli.printing import print_results, tell


def command(
    out: Annotated[Path, Option(help="The session to write (.h5).")],
    equipment: Equipment,
    responding: ComparedResponseOptions,
    model: Annotated[Path | None, Option(help="Skip calibration and use this model.")] = None,
    earlier: Annotated[
        list[Path] | None,
        Option(metavar="REC", help="An earlier calibration to top up. Repeatable."),
    ] = None,
    adapt: Annotated[bool, Option("--adapt", help="Let the model learn between trials.")] = False,
    protocol: Annotated[
        Path | None,
        Option(help="everyday, fitting (for a new wearer) or a TOML file; default: Nieveen's."),
    ] = None,
    tasks: options.Tasks = None,
    smoothers: options.Smoothers = None,
    dofs: options.Dofs = None,
    decoder: Annotated[
        list[str] | None, Option(help="Default: kalman. Repeat it to compare.")
    ] = None,
    features: options.FeatureSets = None,
    selector: Annotated[
        list[str] | None, Option(help="Such as safe; default: forward. Repeat it to compare.")
    ] = None,
    channels: options.ChannelCounts = None,
    trials: Annotated[bool, Option(help="Run the tasks, or only calibrate and train.")] = True,
    combined: options.Combined = None,
    postures: Annotated[
        list[str] | None,
        Option("--posture", help="bent, hanging, reaching, raised, mouth or moving. Repeatable."),
    ] = None,
    hand: Annotated[str | None, Option(help=options.HAND_HELP)] = None,
    zone_deg: options.ZoneDeg = None,
    subject: Annotated[str | None, Option(help="Who this is; default: the file's name.")] = None,
    seed: Annotated[int | None, Option(min=0, help="For the order; default: a new one.")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue --out at its next trial.")] = False,
    force: Annotated[bool, Option("--force", help="Move an existing --out aside.")] = False,
) -> None:
    """Run a session with a subject: calibrate, train, run the tasks, and report."""
    from bench import live
    from recordings.support.errors import require

    require(trials or not tasks, "--no-trials runs no task, so drop --task.")
    told: list[str] = []

    def tell_and_remember(message: str) -> None:
        told.append(message)
        tell(message)

    done = live(
        out,
        model=model,
        protocol=protocol,
        subject=subject,
        resume=resume,
        force=force,
        tell=tell_and_remember,
        tasks=(tasks or None) if trials else (),
        smoothers=smoothers or None,
        dofs=[dof for text in dofs for dof in text.split(",")] if dofs else None,
        decoder=decoder,
        features=features,
        selector=selector,
        channels=channels,
        combined=combined or None,
        postures=postures or None,
        hand=hand,
        zone_deg=zone_deg,
        seed=seed,
        earlier=earlier,
        adapt=adapt or None,
        **vars(equipment),
        **vars(responding),
    )
    print_results(done.results, told)
    print(f"Session: {done.session}\nReport: {done.report}")
    if done.summary:
        print(f"Summary to print: {done.summary}")
