"""A trained model: everything that a controller needs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from decoders.calibration.sittings import Calibration
from decoders.control.directions import ByDirection, as_setting, as_text
from decoders.control.familiar import fit_familiar
from decoders.control.keywords import takes_settings
from decoders.control.levels import compare_levels, measure_levels
from decoders.control.plotting import plot_model
from decoders.control.recipe import DEAD_ZONE, GAIN, IF_NEEDED, RESPONSE, TOP_SPEED, Recipe
from decoders.control.rejection import RejectionModel
from decoders.data.labels import LabelScale
from decoders.data.preparation import RATE_TOLERANCE
from decoders.features.base import Column, Features, Signal
from decoders.guarding.limits import Limits, assumed_limits
from decoders.models.base import Decoder, assessing
from recordings.core.control import Control
from recordings.core.dofs import GRIPS, grips_in, movement_name
from recordings.core.subsets import LEFT_OUT
from recordings.support.display import Displayed, Overview
from recordings.support.errors import InputError, listing, require, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RECOMMEND = "recommend"
"""In place of a decoder or a selector: whatever suits the person best."""


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
    """A trained model: everything that a controller needs. `train` and `load_model` make one.

    Parameters
    ----------
    decoder
        Fitted.
    features
        What the decoder is given.
    signal
        The rate and the kind of EMG.
    channels
        The channels that it needs.
    recorded_channels
        The channels that it was chosen from.
    columns
        For each feature, its place or places in `channels`.
    floor
        The least value of each feature.
    dofs
        What it decodes, in order.
    scale
        From the labels' units to normalised positions.
    lag_frames
        How late the person followed the cues, the feature window's delay included.
    limits
        The lowest and highest sample of each channel, if spikes are clipped.
    smoother
        Such as "latch:c=1".
    dead_zone
        Estimates within this of rest move nothing: a number, or text such as "0.2,grip+=0.3".
    meta
        How it was made: components as typed, and the training recordings' names and hashes.
    gain
        A factor on the estimate: a number, or text such as "1,wrist-=2".
    control
        "position" or "velocity": what effort sets.
    top_speed
        Under velocity control: normalised positions a second, at full effort.
    unit
        Of the EMG that it was trained on, if that was known.
    levels
        (quiet, loud) × channel amplitudes in training. Version 1 files have none.
    fingerprints
        Of the EMG that it was trained on, from its first channels. Files before version 3 have
        none.
    calibration
        The labelled EMG that it is checked against, and trained from again. Since version 3.
    reject
        Whether the hand rests on EMG that is unlike every trained movement.
    familiar
        What the trained movements look like, for `reject`. Default: learned from `calibration`.
    recipe
        How it was made, and how it has been adjusted since. Default: what `meta` says.
    poses
        The pose of each of its grips that its hand can make. Default: the built-in grips have one.
    guard
        How far each channel can go while its electrode is sound. Default: judged from `levels`.
    """

    decoder: Decoder
    features: Features
    signal: Signal
    channels: tuple[str, ...]
    recorded_channels: tuple[str, ...]
    columns: tuple[Column, ...]
    floor: np.ndarray
    dofs: tuple[str, ...]
    scale: LabelScale
    lag_frames: int = 0
    limits: np.ndarray | None = None
    smoother: str = "none"
    dead_zone: ByDirection = DEAD_ZONE
    meta: dict[str, Any] = field(default_factory=dict)
    gain: ByDirection = GAIN
    control: Control = Control.POSITION
    top_speed: float = TOP_SPEED
    unit: str = ""
    levels: np.ndarray | None = None
    fingerprints: np.ndarray | None = None
    calibration: Calibration | None = None
    reject: bool = False
    familiar: RejectionModel | None = None
    recipe: Recipe = field(default_factory=Recipe)
    poses: dict[str, dict[str, Any]] | None = None
    guard: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "control", Control.of(self.control))
        object.__setattr__(self, "recipe", self._own_recipe())
        if self.reject and self.familiar is None and not assessing(self.decoder):
            if self.calibration is None:
                raise InputError(
                    "this model does not know what its movements look like, as it is imported, "
                    "too old or without EMG. "
                    "Train it again with --reject."
                )
            learned = fit_familiar(self.calibration.recordings, self.channels)
            object.__setattr__(self, "familiar", learned)

    def _own_recipe(self) -> Recipe:
        """It never contradicts the model. Files before version 4 have only `meta` to go by."""
        recipe = self.recipe
        if recipe.decoder is None:
            made = {n: self.meta.get(n, "unknown") for n in ("decoder", "features", "selector")}
            fitted = IF_NEEDED if made["selector"] == RECOMMEND else None
            recipe = replace(recipe, **made, gain=fitted)
        if not recipe.fits_gain:
            gain, zone = as_text(self.gains, self.dofs), as_text(self.dead_zones, self.dofs)
            recipe = replace(recipe, gain=gain, dead_zone=zone)
        speed = self.top_speed if self.control.integrates else None
        recipe = replace(recipe, strictness=self.strictness if self.reject else None)
        return replace(recipe, control=self.control, top_speed=speed, reject=self.reject)

    @property
    def strictness(self) -> float:
        """What the distance that `reject` accepts is divided by."""
        return self.recipe.strictness or 1.0

    @property
    def rejection(self) -> RejectionModel | None:
        """What rejects for a decoder that cannot do so itself, at the model's strictness."""
        if not (self.reject and self.familiar) or assessing(self.decoder):
            return None
        return replace(self.familiar, whitening=self.familiar.whitening * self.strictness)

    def _overview(self) -> Overview:
        rate = f"{self.signal.rate_hz:g} Hz"
        speed = f", top speed {self.top_speed:g}" if self.control.integrates else ""
        rejecting = "; rejects unfamiliar EMG" if self.reject else ""
        rejecting += f" at a strictness of {self.strictness:g}" * (self.strictness != 1)
        facts = {
            "DoFs": listing(self.dofs),
            "channels": f"{listing(self.channels)} of {len(self.recorded_channels)}, at {rate}",
            "features": self.meta.get("features"),
            "control": f"{self.control}{speed}; smoother {self.smoother}{rejecting}",
            "gain": _range(self.gains),
            "dead zone": _range(self.dead_zones),
            "trained on": listing(name for name, _ in self.meta.get("trained_on", [])),
        }
        return Overview(f"Model: {self.meta.get('decoder', type(self.decoder).__name__)}", facts)

    def plot(self) -> "Figure":
        """A Matplotlib figure of each movement's gain and dead zone, and each channel's levels."""
        names = [movement_name(dof, sign) for dof in self.dofs for sign in (1, -1)]
        settings = zip(names, self.gains.flat, self.dead_zones.flat, strict=True)
        trained = self.meta.get("movements", names)
        movements: dict[str, tuple[float, float]] = {}
        for name, gain, zone in settings:
            if name in trained:
                movements.setdefault(name, (gain, zone))
        return plot_model(self._overview().title, movements, self.channels, self.levels, self.unit)

    @property
    def response(self) -> Recipe:
        """How it answers its decoder now, with the gains and dead zones as numbers."""
        return replace(self.recipe.response, gain=self.gain, dead_zone=self.dead_zone)

    def responding(self, changes: Recipe) -> "Model":
        """A copy with these changes to its `response`."""
        fitted = "the gain is fitted in training: use handbench train --gain auto."
        require(not changes.fits_gain, fitted)
        changes, control = changes.response, Control.of(changes.control or self.control)
        rejects = self.reject if changes.reject is None else changes.reject
        replace(changes, control=control, reject=rejects).check(self.dofs)
        stuck = grips_in(self.dofs) and not {"open", "grip"} & {*self.dofs}
        if control.integrates and not self.control.integrates and stuck:
            warn(
                "Under velocity control a grip stays until the hand opens, and this model has "
                "neither open nor grip- to do that. Calibrate one of them too."
            )
        own = {name: value for name, value in changes.given.items() if name in vars(self)}
        own["gain"] = as_setting(
            changes.gains(self.dofs, as_setting(Recipe(gain=self.gain).gains(self.dofs)))
        )
        own["dead_zone"] = as_setting(changes.dead_zones(self.dofs, as_setting(self.dead_zones)))
        return replace(self, **own, recipe=replace(self.recipe, **changes.given))

    def responding_like(self, other: "Model") -> "Model":
        """With the other's whole response, its smoother and its poses, as one made by its recipe."""
        names = [name for name in (*RESPONSE, "smoother", "recipe", "poses") if name in vars(other)]
        meta = self.meta | {key: other.meta[key] for key in [LEFT_OUT] if key in other.meta}
        return replace(self, meta=meta, **{name: getattr(other, name) for name in names})

    @property
    def gains(self) -> np.ndarray:
        """DoF × (+, −). A movement that was left out has none."""
        gains = Recipe(gain=self.gain).gains(self.dofs)
        if left_out := self.meta.get(LEFT_OUT):
            names = [[movement_name(dof, sign) for sign in (1, -1)] for dof in self.dofs]
            return gains * ~np.isin(names, left_out)
        return gains

    @property
    def dead_zones(self) -> np.ndarray:
        """DoF × (+, −)."""
        return Recipe(dead_zone=self.dead_zone).dead_zones(self.dofs)

    @property
    def guard_limits(self) -> Limits:
        if self.guard is None:
            return assumed_limits(self.levels, len(self.channels), self.signal.envelope)
        return Limits(*self.guard)

    @property
    def posed_grips(self) -> Collection[str]:
        """Velocity control holds these. Any other grip is a gesture."""
        return GRIPS if self.poses is None else self.poses

    @takes_settings(RESPONSE)
    def adjusted(self, **settings: Any) -> "Model":
        """A copy with these settings. Whatever is not named stays as it is.

        Parameters
        ----------

        Returns
        -------
        Model
            The copy.
        """
        return self.responding(Recipe(**settings))

    def check_levels(self, source: str, excerpts: Sequence[np.ndarray]) -> None:
        """Refuse EMG, as time × `channels` in the model's unit, that is far too loud or quiet."""
        if self.levels is not None:
            now = measure_levels(excerpts, self.signal.rate_hz, self.signal.envelope)
            compare_levels(source, self.channels, self.levels, now)

    @property
    def feature_names(self) -> list[str]:
        if kinds := self.features.kinds_of(self.signal):
            return [f"{channel} {kind}" for kind in kinds for channel in self.channels]
        return ["-".join(self.channels[index] for index in column) for column in self.columns]

    def locate(
        self, source: str, channels: Sequence[str], rate_hz: float, envelope: bool | None = None
    ) -> list[int]:
        """Where the needed channels are among a source's, or an error if the source does not fit."""
        if abs(rate_hz / self.signal.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"{source} is at {rate_hz:g} Hz, but the model was trained at "
                f"{self.signal.rate_hz:g} Hz. Train a model at this rate."
            )
        if envelope is not None and envelope != self.signal.envelope:
            kinds = ("raw EMG", "an envelope")
            raise InputError(
                f"{source} is {kinds[envelope]}, but the model was trained on {kinds[not envelope]}."
            )
        given, recorded = list(channels), list(self.recorded_channels)
        if not set(self.channels) <= set(given):  # headers come in any case
            spelled = {name.casefold(): name for name in recorded}
            given = [spelled.get(name.casefold(), name) for name in given]
        # Numbered names say nothing about the electrode, so extra ones point to another set-up.
        numbered = given == [f"ch{number + 1}" for number in range(len(given))]
        if set(self.channels) <= set(given) and not (numbered and len(given) > len(recorded)):
            return [given.index(name) for name in self.channels]
        if len(given) == len(recorded) and not set(given) & set(recorded):
            warn(f"{source}: its channels have other names than the model's; matched by order.")
            return [recorded.index(name) for name in self.channels]
        missing = [name for name in self.channels if name not in given]
        raise InputError(
            f"{source} has {len(given)} channels, but the model was trained on {len(recorded)}"
            + (f" and needs {listing(missing)}." if missing else ".")
        )


def _range(values: np.ndarray) -> str:
    return f"{values.min():g} to {values.max():g}" if np.ptp(values) else f"{values.min():g}"
