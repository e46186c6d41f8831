from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli.groups import ResponseOptions, TrainingOptions
from bench.cli.options import Dofs, Force, Recordings
from bench.cli.printing import print_notes, progress_bars


def command(
    *,
    recordings: Recordings,
    out: Annotated[Path, Option(help="The model to write (.h5).")],
    trained: TrainingOptions,
    responding: ResponseOptions,
    earlier: Annotated[
        list[Path] | None,
        Option(help="Add this recording from before the electrodes were put on again. Repeatable."),
    ] = None,
    dofs: Dofs = None,
    hand: Annotated[
        str | None, Option(help="Store the poses that this hand has for its grips.")
    ] = None,
    force: Force = False,
) -> None:
    """Train a model on whole recordings."""
    from bench.jobs.inputs import open_with_dofs
    from bench.running.conditions import with_poses
    from bench.tables.advice import default_on_armband, poor_decoding
    from decoders import save_model, train
    from decoders.checking.storing import prove_storable
    from decoders.control.switching import two_site_facts
    from envs.tasks.calibration import both_ways
    from recordings import FRAME_HZ
    from recordings.core.dofs import movement_name
    from recordings.support.errors import listing
    from recordings.support.files import check_free

    check_free(out, force, inputs=[*recordings, *(earlier or [])])
    pool = open_with_dofs(recordings, dofs)
    named, cued = bool(trained.decoder), pool[0].cued
    trained.decoder = trained.decoder or "kalman"
    prove_storable(trained.decoder, trained.features)
    before = open_with_dofs(earlier, dofs) if earlier else None
    with progress_bars():
        model = train(pool, earlier=before, **vars(trained), **vars(responding))
    save_model(with_poses(model, hand) if hand else model, out, force=force)
    fit = (model.meta.get(f"{name}_on_training_data", float("nan")) for name in ("r2", "on_target"))
    advice = poor_decoding(trained.decoder, next(fit), next(fit), "even its training data", cued)
    if not (advice or named):
        advice = default_on_armband(trained.decoder, len(pool[0].channels), cued)
    print(
        f"{out}: {trained.decoder} for {listing(model.dofs)}, "
        f"from {len(model.columns)} features of {listing(model.channels)}"
    )
    for name, text in two_site_facts(model).items():
        print(f"{name.capitalize()}: {text}")
    if cued:
        print(f"The cue lag is {model.lag_frames / FRAME_HZ:.2f} s.")
    if responding.gain:
        print("Movement    Gain  Dead zone")
        movements = [movement_name(dof, sign) for dof in model.dofs for sign in (1, -1)]
        for name, gain, zone in zip(
            movements, model.gains.flat, model.dead_zones.flat, strict=True
        ):
            if name in both_ways(model.dofs):
                print(f"{name:<11} {gain:<5.2f} {zone:.2f}")
    print_notes(advice)
