"""Trying a reseated model on a cued movement that it has not learned from."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from decoders.calibration.holds import shape
from decoders.control.model import Model
from decoders.recalibration.findings import with_every_dof
from decoders.recalibration.reseat import Reseating
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from decoders.scoring.movements import REST
from recordings import Recording

_LEAST_RIGHT, _ALLOWANCE = 0.5, 0.1


def most_changed(old: Model, new: Model, among: Collection[str]) -> str:
    """The movement whose pattern the two models disagree on most."""
    was, now = (one.calibration and one.calibration.signature for one in (old, new))
    assert was and now
    common = [name for name in now.channels if name in was.channels]
    had, has = (dict(zip(s.movements, shape(s.of(common).means), strict=True)) for s in (was, now))
    return max(among, key=lambda n: np.sum((has[n] - had[n]) ** 2) if n in had and n in has else -1)


def confirmed(old: Model, found: Reseating, cued: Recording) -> Reseating:
    """`found`, or why it has no model after all. `cued` has one movement, in normalised labels."""
    if not (new := found.model):
        return found
    test = with_every_dof(cued, old.dofs, np.zeros(len(old.dofs)))
    test = replace(test, labels=old.scale.restore(np.asarray(test.labels)))
    had, has = (
        {
            row["movement"]: row["accuracy"]
            for row in held_out_frames(model, [whole(test)]).confusion(model).rows()
        }
        for model in (old, new)
    )
    if not (movement := next((name for name in has if name != REST), "")):
        return Reseating(None, "the cue was too short to confirm the new model")
    if has[movement] >= max(_LEAST_RIGHT, had[movement] - _ALLOWANCE):
        return replace(found, account=f"{found.account}; a cued {movement} confirmed it", cue=())
    return Reseating(
        None,
        f"a cued {movement} did not confirm the new model, which was right in {has[movement]:.0%} "
        f"of it, against {had[movement]:.0%} for the old one",
    )
