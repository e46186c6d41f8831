"""How a model does on each movement in free use, where which movement was meant has to be inferred."""

from typing import NamedTuple

import numpy as np

from decoders.calibration.holds import cut_pieces
from decoders.control.model import Model
from decoders.recalibration.checking import as_calibrated
from decoders.recalibration.explaining import explain
from decoders.recalibration.labelling import labelled
from decoders.recalibration.segments import segment_holds
from decoders.recalibration.verdict import weigh
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from recordings import Recording

_MOST_HOLDS, _GOOD = 12, 0.8


class UnlabelledFit(NamedTuple):
    movement: str
    accuracy: float
    stray: float
    """How far the DoF that moved most, of those that should have stayed still, went on average."""

    @property
    def verdict(self) -> str:
        return "good" if self.accuracy >= _GOOD else "poor"


def movement_fits(model: Model, recording: Recording, moved: bool) -> list[UnlabelledFit]:
    """Of the movements that can be recognised for sure. `moved` allows for any placement.

    A movement that now looks like another is not among them, and counts for that other one.
    """
    if not (calibration := model.calibration) or not (signature := calibration.signature):
        return []
    heard, layout = as_calibrated(model, calibration, recording), calibration.layout
    use = segment_holds(
        cut_pieces(heard, heard.channels), signature.of(heard.channels), _MOST_HOLDS
    )
    if not use.spans:
        return []
    found = explain(signature, layout, heard.channels, use.holds, moved)
    made = weigh(found, -np.inf, use.holds, signature, layout).made
    if not (known := labelled(recording, use, made, signature, model.dofs, model.scale)):
        return []
    frames = score(model, whole(known)).frames
    accuracies = {row["movement"]: row["accuracy"] for row in frames.confusion(model).rows()}
    fits = []
    for name, target in zip(signature.movements, signature.targets, strict=True):
        if name in accuracies:
            own = (np.sign(frames.targets) == np.sign(target)).all(axis=1)
            stray = np.abs(frames.estimates[own].mean(axis=0))[target == 0].max(initial=0)
            fits.append(UnlabelledFit(name, round(accuracies[name], 2), round(float(stray), 2)))
    return fits
