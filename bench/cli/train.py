from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli.options import Channels, Dofs, Force, Recordings


def command(
    recordings: Recordings,
    out: Annotated[Path, Option(help="The model to write (.h5).")],
    decoder: Annotated[str, Option(help="Such as kalman, ridge or temporal.")] = "kalman",
    features: Annotated[str | None, Option(help="Default: the decoder's own.")] = None,
    selector: Annotated[str | None, Option(help="Such as safe; default: all channels.")] = None,
    channels: Channels = None,
    dofs: Dofs = None,
    force: Force = False,
) -> None:
    """Train a model on whole recordings."""
    from bench.inputs import open_with_dofs
    from decoders import save_model, train
    from recordings.errors import listing
    from recordings.files import check_free

    check_free(out, force, inputs=recordings)
    pool = open_with_dofs(recordings, dofs)
    model = train(pool, decoder, features=features, selector=selector, channels=channels)
    save_model(model, out, force=force)
    print(
        f"{out}: {decoder} for {listing(model.dofs)}, "
        f"from {len(model.columns)} features of {listing(model.channels)}"
    )
