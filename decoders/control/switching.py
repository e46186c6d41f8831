"""What the rest of the bench needs to know of a model that the person switches between joints."""

import numpy as np

from decoders.control.model import Model
from decoders.models.base import switching
from recordings.core.dofs import movement_name


def site_movements(model: Model) -> tuple[str, ...]:
    """What the person does to work the flexor site and the extensor site. Empty with no switch."""
    if not (decoder := switching(model.decoder)):
        return ()
    places = np.abs(decoder.contractions_).argmax(axis=1)
    made = zip(places, decoder.contractions_.sum(axis=1), strict=True)
    return tuple(movement_name(model.dofs[place], sign) for place, sign in made)


def needs_a_person(model: Model) -> bool:
    """Whether some of its movements take a switch, which nobody made in a recording of cues."""
    sites = site_movements(model)
    return bool(sites) and bool(set(model.meta.get("movements", ())) - set(sites))
