"""What the rest of the bench needs to know of a model that the person switches between joints."""

from typing import cast

import numpy as np

from decoders.control.model import Model
from decoders.models.base import switching
from decoders.models.direct.decoder import SITES, Direct
from recordings.core.dofs import movement_name


def site_movements(model: Model) -> tuple[str, ...]:
    """What the person does to work the flexor site and the extensor site. Empty with no switch."""
    if not (decoder := switching(model.decoder)):
        return ()
    places = np.abs(decoder.contractions_).argmax(axis=1)
    made = zip(places, decoder.contractions_.sum(axis=1), strict=True)
    return tuple(movement_name(model.dofs[place], sign) for place, sign in made)


def two_site_facts(model: Model) -> dict[str, str]:
    """Each site with its movement and thresholds, and the joints in order. Empty with no switch."""
    if not switching(model.decoder):
        return {}
    decoder = cast(Direct, model.decoder)
    rows = zip(SITES, site_channels(model), site_movements(model), decoder.shares.T, strict=True)
    facts = {
        f"{site} site": f"{channel}, worked by {movement}; lower {lower:.2f}, upper {upper:.2f}, "
        f"switch {switch:.2f}"
        for site, channel, movement, (lower, upper, switch) in rows
    }
    return facts | {"joints": ", ".join(model.dofs[place] for place in decoder.joints_)}


def site_channels(model: Model) -> list[str]:
    """The flexor site and the extensor site."""
    return [model.feature_names[column] for column in cast(Direct, model.decoder).columns_]


def needs_a_person(model: Model) -> bool:
    """Whether some of its movements take a switch, which nobody made in a recording of cues."""
    sites = site_movements(model)
    return bool(sites) and bool(set(model.meta.get("movements", ())) - set(sites))
