"""The channels that `recommend` tries, and those that it scores for its curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.jobs.channel_sets import best_channels, safe_pick
from bench.running.parallel import collected_warnings
from bench.tables.rows import Row
from decoders import Model, select_channels
from decoders.data.labels import TOLERANCE
from decoders.data.preparation import live_channels, prepare
from decoders.features import FEATURES
from decoders.models import DecoderLike, make_decoder
from decoders.scoring.frames import HeldOutFrames
from decoders.selection import SELECTORS, SelectorLike
from recordings import Recording
from recordings.core.structure import fold_units
from recordings.support.errors import Caveat, require, warn

Channels = tuple[str, ...]
"""In the recording's order."""

DEFAULT_SELECTOR = "safe-fitted"
_CURVE_COUNTS = (1, 2, 3, 4, 6, 8, 16)
_FEWEST_REPETITIONS, _LOUDER = 5, 1.1
"""On fewer, half of an armband often looks as good as all of it, and then does worse."""


@dataclass(frozen=True)
class ChannelChoice:
    picked: Channels
    live: Channels
    by_safe: Channels = ()
    """SAFE's own pick, if the selector started from it."""
    by_count: dict[int, Channels] = field(default_factory=dict)
    """The selector's choices of other numbers."""

    def to_score(self, chosen: Channels) -> list[tuple[str, Channels]]:
        """The role and the channels of each point of the curve."""
        sets = self.by_count | {len(one): one for one in (self.live, self.picked, chosen)}
        curve = [("chosen" if sets[n] == chosen else "other", sets[n]) for n in sorted(sets)]
        return [*curve, ("start", self.by_safe)] if self.by_safe else curve


def choose_channels(
    training: Sequence[Recording],
    selector: SelectorLike,
    count: int | None,
    decoder: DecoderLike,
    curve: bool | None,
    keeps_all: bool = False,
) -> ChannelChoice:
    """The selector's choice for `decoder`, or all channels if it finds none worth keeping.

    For a decoder that `keeps_all`, the default selector runs only for a curve that was asked for.
    """
    live, name = tuple(live_channels(training)), SELECTORS.label(selector)
    if keeps_all := keeps_all and name == DEFAULT_SELECTOR:
        warn(
            Caveat(
                "Every electrode is kept, as mixture needs them to follow a turned armband and to "
                "spare one that fails. Pass --channels N to use fewer, or --curve to score fewer."
            )
        )
        if not curve:
            return ChannelChoice(live, live)

    def ordered(names: Sequence[str]) -> Channels:
        return tuple(one for one in live if one in names)

    selection = select_channels(training, selector, channels=count, decoder=decoder)
    picked = ordered(selection.channels)
    require(
        count in (None, len(picked)),
        f"the selector {name} gave {len(picked)} channels, and {count} were asked for.",
    )
    if not picked:
        warn(f"The selector {name} kept no channel, so all are used.")
        return ChannelChoice(live, live)
    counts = [one for one in _CURVE_COUNTS if one < len(live) and curve is not False]
    with collected_warnings():  # they are about choices that were not made
        features = make_decoder(decoder).features
        others = best_channels(training, selector, counts, features, decoder, selection)
    by_count = {len(one): ordered(one) for one in others}
    repetitions = sum(len(np.unique(fold_units(one)[0])) for one in training)
    if keeps_all:
        picked = live
    elif not count and name == DEFAULT_SELECTOR and repetitions < _FEWEST_REPETITIONS:
        own = by_count[len(picked)] = picked
        picked = ordered([*own, *_hearing_a_movement(training, live)])
        if picked != own:
            warn(
                f"{name} would keep {len(own)} channels, but {repetitions} repetitions cannot show "
                "that fewer do as well, so every channel that hears a movement is kept. Pass "
                f"--channels {len(own)} to insist."
            )
    return ChannelChoice(picked, live, ordered(safe_pick(selection)), by_count)


def _hearing_a_movement(training: Sequence[Recording], live: Channels) -> list[str]:
    """The channels that are louder in most of some movement than in most of rest."""
    with collected_warnings():  # training says the same
        data = prepare(training, FEATURES.create("mav"), live).data
    size = np.abs(data.targets).max(axis=1)
    rest = np.quantile(data.features[size <= np.quantile(size, 0.1)], 0.75, axis=0)
    ways = [way for way in np.hstack([data.targets, -data.targets]).T > TOLERANCE if way.any()]
    loudest = np.max([rest, *(np.quantile(data.features[w], 0.25, axis=0) for w in ways)], axis=0)
    return [name for name, heard in zip(live, loudest > _LOUDER * rest, strict=True) if heard]


def curve_rows(points: Sequence[tuple[str, Model, HeldOutFrames]]) -> list[Row]:
    """A row for each role, model and its held-out frames."""
    return [
        {"role": role, "channel_count": len(model.channels), **frames.control_scores(model)}
        | {"r2_aligned": frames.r2, "channels": " ".join(model.channels)}
        | {"decoder": model.meta["decoder"]}
        for role, model, frames in points
    ]
