"""A condition: which controller a row of scores or a trial belongs to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from decoders import Model, load_model
from decoders.control.model_file import ModelLike
from decoders.control.recipe import SETTINGS, Recipe
from decoders.smoothers import SMOOTHERS, SmootherLike
from envs.devices.linking import poses_of
from envs.devices.profiles import HandLike, open_hand
from recordings.core.dofs import grips_in

NAME = "condition_name"
"""The column of the name that a protocol gives to a condition."""
COLUMNS = (
    *(NAME, "decoder", "features", "selector", "channel_count"),
    *(*SETTINGS, "recalibration", "adaptation"),
)
"""With the smoother, these tell one condition from another."""
WORDS = {name: one.metadata["words"] for name, one in SETTINGS.items()}
WORDS["channel_count"] = "{:g} channels"


@dataclass(frozen=True)
class Condition:
    """Rows are pooled only if their conditions have the same `key`.

    A label shows what differs between the keys of a table: see `bench.tables.summaries`.
    """

    controller: Recipe | Model
    smoother: SmootherLike | None = None
    """None for scores that are taken before any smoother."""
    name: str = ""

    @property
    def key(self) -> dict[str, Any]:
        own = self.controller
        values = (own.recipe if isinstance(own, Model) else own).resolved().spelled().given
        values |= {"channel_count": values.get("channels"), "control": str(values["control"])}
        values |= {name: _text(values[name]) for name in ("gain", "dead_zone") if name in values}
        values |= {NAME: self.name} if self.name else {}
        if "adapt" in values:
            values["adaptation"] = "adapting" if values["adapt"] else "fixed"
        key = {name: values[name] for name in COLUMNS if name in values}
        return key | ({} if self.smoother is None else {"smoother": SMOOTHERS.label(self.smoother)})

    def __str__(self) -> str:
        """Its components, and whatever else is not as usual."""
        usual = Condition(Recipe(recalibration="none", reject=True)).key
        usual |= {"decoder": "", "features": "", "reject": False}
        usual["strictness"] = 1
        return label({name: value for name, value in self.key.items() if value != usual.get(name)})


def label(key: Mapping[str, Any], words: Mapping[str, Any] = WORDS) -> str:
    """The values of a key, or of a part of one, for reading."""
    parts = []
    for name, value in key.items():
        if value is not None and value == value:
            form = words.get(name) or "{}"
            parts.append(form.format(value) if isinstance(form, str) else form[bool(value)])
    return " · ".join(parts)


def _text(setting: object) -> str:
    """So that 2, 2.0 and "2" are one gain."""
    try:
        return f"{float(str(setting)):g}"
    except ValueError:
        return str(setting)


def with_poses(model: ModelLike, hand: HandLike) -> Model:
    """Tell a model which of its grips a hand can make. Velocity control holds those, also in C.

    `recommend` and `live` do this for their own hand.

    Parameters
    ----------
    model
        A model, or its file.
    hand
        "ideal", "prosthesis" or the TOML file of a lab's own hand.

    Returns
    -------
    Model
        A copy that holds the poses.
    """
    loaded = load_model(model)
    poses = poses_of(open_hand(hand)) if grips_in(loaded.dofs) else {}
    own = {str(grip): asdict(poses[grip]) for grip in grips_in(loaded.dofs) if grip in poses}
    return replace(loaded, poses=own)
