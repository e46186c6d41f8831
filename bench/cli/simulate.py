from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.printing import run_and_report


def command(
    recordings: options.OptionalRecordings = None,
    decoders: options.Decoders = None,
    smoothers: options.Smoothers = None,
    selectors: options.Selectors = None,
    features: options.FeatureSets = None,
    channels: options.ChannelCounts = None,
    tasks: options.Tasks = None,
    subjects: options.Subjects = None,
    dofs: options.Dofs = None,
    rounds: Annotated[int, Option(min=1, help="Trials of each movement.")] = 1,
    disturbances: Annotated[
        list[str] | None,
        Option("--disturbance", help="shift, dead, hum or fatigue, as in shift:0.5. Repeatable."),
    ] = None,
    hand: options.Profile = "ideal",
    dead_zone: options.DeadZone = None,
    zone_deg: options.ZoneDeg = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 0,
    out: options.OutDir = None,
    force: options.Force = False,
) -> None:
    """Run the tasks in closed loop, with simulated subjects."""
    from bench import simulate

    run_and_report(
        "simulate",
        out,
        force,
        lambda progress: simulate(
            recordings,
            decoders=decoders,
            smoothers=smoothers,
            selectors=selectors,
            features=features,
            channels=channels,
            tasks=tasks,
            subjects=subjects,
            dofs=dofs,
            rounds=rounds,
            disturbances=disturbances,
            hand=hand,
            dead_zone=dead_zone,
            zone_deg=zone_deg,
            seed=seed,
            jobs=jobs,
            progress=progress,
        ),
    )
