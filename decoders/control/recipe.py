"""The one description of a controller. A new setting is a new field of `Recipe`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from decoders.control.directions import ByDirection, by_direction
from decoders.models import DECODERS, DecoderLike, make_decoder
from decoders.models.base import switching
from decoders.selection import SELECTORS, SelectorLike
from decoders.selection.base import Selection
from recordings.core.control import Control
from recordings.support.defaults import default
from recordings.support.errors import require
from recordings.support.specs import parse_spec

DECODER, GAIN, DEAD_ZONE, TOP_SPEED = default("kalman"), 1.0, 0.2, 1.0
AUTO, IF_NEEDED = "auto", "if-needed"
"""In place of a gain: training fits gains and dead zones, always or where they clearly help."""


def _setting(stage: str, about: str, words: str | tuple[str, str] = "") -> Any:
    """`about` goes into the docstrings of the jobs, and `words` into the labels of conditions.

    The stage "training" is for what only training can apply, and "response" for what can also be
    changed in a trained model. A switch has words for off and for on.
    """
    return field(default=None, metadata={"stage": stage, "about": about, "words": words})


@dataclass(frozen=True)
class Recipe:
    """How to get a model from data. Whatever the user left out is None until `resolved`."""

    decoder: DecoderLike | None = None
    features: str | None = None
    selector: SelectorLike | Selection | None = None
    channels: int | None = None
    gain: ByDirection | None = _setting(
        "response",
        'A factor on the estimate: a number, or text such as "1,wrist-=2". In training, "auto" '
        'fits gains and dead zones, and "if-needed" does so where they clearly help.',
        "gain {}",
    )
    dead_zone: ByDirection | None = _setting(
        "response",
        'Estimates within this of rest move nothing: a number, or text such as "0.2,grip+=0.3".',
        "dead zone {}",
    )
    control: str | None = _setting(
        "response", '"position" or "velocity": what effort sets.', "{} control"
    )
    top_speed: float | None = _setting(
        "response",
        "Under velocity control: normalised positions a second, at full effort.",
        "top speed {:g}",
    )
    reject: bool | None = _setting(
        "response",
        "Whether the hand rests on EMG that is unlike every trained movement.",
        ("no rejection", "rejection"),
    )
    strictness: float | None = _setting(
        "response",
        "With `reject`: the distance that is accepted is divided by this. 1.1 refuses clearly "
        "more than the default of 1, and 0.8 far less.",
        "strictness {:g}",
    )
    lag_s: float | None = _setting(
        "training",
        "How long the person takes to follow a cue, in seconds. Default: found in training.",
        "lag {:g} s",
    )
    recalibration: str | None = None
    """What was done with a later sitting's data: "none", "reseat", "top-up" or "fresh"."""
    adapt: bool | None = None
    """Whether the model learns between trials."""

    @classmethod
    def of(cls, holder: object, names: Collection[str] | None = None) -> "Recipe":
        """The fields, or those of `names`, among an object's attributes or a mapping's keys."""
        values = holder if isinstance(holder, Mapping) else vars(holder)
        return cls(**{name: values.get(name) for name in names or [f.name for f in fields(cls)]})

    @property
    def given(self) -> dict[str, Any]:
        """As keywords, without what was left out."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def resolved(self) -> "Recipe":
        """With every default filled in. A dead zone that training will fit stays open."""
        decoder, control = self.decoder or DECODER, self._control
        if self.switches and self.fits_gain:  # its thresholds do the work of fitted gains
            return replace(self, gain=GAIN).resolved()
        usual: dict[str, Any] = {
            "decoder": decoder,
            "features": self.features or make_decoder(decoder).features,
            "selector": "all" if self.channels is None else "safe",
            "gain": GAIN,
            "dead_zone": None if self.fits_gain else DEAD_ZONE,
            "top_speed": TOP_SPEED if control.integrates else None,
            "reject": False,
            "strictness": 1.0 if self.reject else None,
        }
        return replace(Recipe(**(usual | self.given)), control=control)

    @property
    def switches(self) -> bool:
        """Whether its decoder drives one joint at a time, which implies velocity control."""
        if not isinstance(self.decoder, str):
            return bool(switching(self.decoder))
        name = parse_spec(self.decoder)[0]
        return name in DECODERS.names() and bool(switching(DECODERS.lookup(name)))

    @property
    def _control(self) -> Control:
        return Control.of(self.control or (Control.VELOCITY if self.switches else None))

    def spelled(self) -> "Recipe":
        """With its components as text, which is how tables and files hold them."""
        selector = "given" if isinstance(self.selector, Selection) else self.selector
        return replace(
            self,
            decoder=None if self.decoder is None else str(DECODERS.label(self.decoder)),
            selector=None if selector is None else str(SELECTORS.label(selector)),
        )

    @property
    def fits_gain(self) -> bool:
        return isinstance(self.gain, str) and self.gain in (AUTO, IF_NEEDED)

    @property
    def response(self) -> "Recipe":
        """What can be applied to a model that has been trained by this recipe."""
        return replace(Recipe.of(self, RESPONSE), gain=None if self.fits_gain else self.gain)

    def gains(self, dofs: Sequence[str], others: ByDirection = GAIN) -> np.ndarray:
        """DoF × (+, −)."""
        gain = others if self.gain is None or self.fits_gain else self.gain
        return by_direction("gain", gain, dofs, others)

    def dead_zones(self, dofs: Sequence[str], others: ByDirection = DEAD_ZONE) -> np.ndarray:
        """DoF × (+, −)."""
        zone = others if self.dead_zone is None else self.dead_zone
        return by_direction("dead zone", zone, dofs, others)

    def check(self, dofs: Sequence[str]) -> None:
        """Refuse what is out of range. This needs no model, so it can precede training."""
        for factor in self.gains(dofs).flat:
            require(0 <= factor <= 100, f"a gain must be from 0 to 100, not {factor:g}.")
        for zone in self.dead_zones(dofs).flat:
            require(0 <= zone < 1, f"the dead zone must be at least 0 and below 1, not {zone:g}.")
        require(
            abs(self.lag_s or 0) <= 3, f"the lag is in seconds, from -3 to 3, not {self.lag_s}."
        )
        if (strict := self.strictness) is not None:
            require(bool(self.reject), "a strictness needs --reject.")
            require(0.1 <= strict <= 10, f"the strictness must be from 0.1 to 10, not {strict}.")
        control = self._control
        if self.switches:
            name = self.spelled().decoder
            require(control.integrates, f"{name} works by velocity control only.")
            require(not self.reject, f"{name} has no patterns to reject by. Leave --reject out.")
            require(not self.adapt, f"{name} has thresholds, and cannot learn between trials.")
        if (speed := self.top_speed) is not None:
            require(control.integrates, "a top speed needs --control velocity.")
            require(0 < speed <= 30, f"the top speed must be above 0 and at most 30, not {speed}.")


SETTINGS = {one.name: one for one in fields(Recipe) if one.metadata}
"""The fields that jobs take as keywords, and settings files as keys."""
RESPONSE = tuple(name for name, one in SETTINGS.items() if one.metadata["stage"] == "response")
