"""A protocol's conditions, and the blocks of trials that compare them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, product
from typing import Any, NamedTuple

from bench.jobs.inputs import as_list
from bench.jobs.sessions.setup.protocol import MODELS_OWN, PlannedTrial, Protocol
from bench.running.conditions import WORDS, label
from bench.running.seeds import stream_of
from decoders.control.recipe import SETTINGS, Recipe
from envs.questions import Question, Respondent
from recordings import InputError
from recordings.core.control import Control
from recordings.support.defaults import default, left_out
from recordings.support.errors import require, unknown
from recordings.support.settings_file import from_mapping

CHOICES = ("decoder", "features", "selector", "channels")
"""A condition that has one of these keys is trained, even in a session with a stored model."""
CONDITION_KEYS = (*CHOICES, *SETTINGS, "adapt", "smoother", "smoothers", "model")


@dataclass(frozen=True)
class Schedule:
    """What an experiment's plan adds to a protocol."""

    order: tuple[str, ...] = ()
    """Of the conditions. By default it is drawn from the protocol's seed."""
    questions: Mapping[int, Sequence[Question]] = field(default_factory=dict)
    """Those that follow each block."""
    blind: bool = False
    """The conditions' names are codes, and nothing may say what they stand for."""
    recalibration: str = ""
    """What is first done to the stored models: "top-up", "reseat" or nothing."""
    respondent: Respondent | None = None
    """For a simulated subject, who needs no rest and for whom time stands still during training."""


class Block(NamedTuple):
    number: int
    condition: str
    """It is "" in a session that has no conditions."""
    title: str
    """What the titles of its screens begin with."""
    first: int
    """The index of its first trial among the session's."""
    practice: list[PlannedTrial]
    trials: list[PlannedTrial]
    questions: Sequence[Question]

    @property
    def facts(self) -> dict[str, object]:
        return {"block": self.number, "condition": self.condition} if self.condition else {}


def with_conditions(asked: Mapping[str, Any]) -> dict[str, Any]:
    """Where a key of the controller has several values, each combination is a condition."""
    values = {key: as_list(asked[key]) for key in (*CHOICES, "control") if key in asked}
    several = {key: own for key, own in values.items() if len(own) > 1}
    keys = {**asked, **{key: own[0] for key, own in values.items()}}
    if not several:
        return keys
    option = f"--{next(iter(several))}"
    require(not asked.get("conditions"), f"the protocol has conditions, so give {option} once.")
    words = WORDS | {"channels": WORDS["channel_count"]}
    each = [dict(zip(several, chosen, strict=True)) for chosen in product(*several.values())]
    shared = {key: value for key, value in keys.items() if key not in several}
    return shared | {"conditions": {label(own, words): own for own in each}}


def condition_protocols(protocol: Protocol) -> dict[str, Protocol]:
    """Each condition's keys over the shared ones. With none, the protocol itself is named ""."""
    found = {}
    for name, keys in protocol.conditions.items():
        try:
            require(bool(name.strip()), "a condition needs a name.")
            found[name] = _overridden(protocol, keys)
        except InputError as error:
            raise InputError(f"in [conditions.{name}], {error}") from None
    return found or {"": protocol}


def _overridden(shared: Protocol, keys: Mapping[str, Any]) -> Protocol:
    for key in keys.keys() - set(CONDITION_KEYS):
        require(key not in vars(shared), f"{key} must be the same for every condition.")
        raise unknown("key", key, CONDITION_KEYS)
    require(not {"smoother", "smoothers"} <= keys.keys(), "give smoother or smoothers, not both.")
    require(isinstance(keys.get("model", ""), str), "'model' must be a file's name in quotes.")
    trained = "model" in keys and keys.keys() & set(CHOICES)
    require(not trained, "a stored model already has its decoder, features and channels.")
    own = {"smoothers" if key == "smoother" else key: keys[key] for key in keys if key != "model"}
    typed = from_mapping(own, Protocol)
    merged = replace(shared, conditions={}, **{key: getattr(typed, key) for key in own})
    if "top_speed" not in own and "control" in own and not Control.of(typed.control).integrates:
        merged = replace(merged, top_speed=None)
    # Nieveen's selector and smoothers would handicap most decoders.
    usual: dict[str, Any] = {
        "selector": default(str(Recipe(channels=merged.channels).resolved().selector))
    }
    usual["smoothers"] = default((MODELS_OWN,))
    return replace(merged, **{key: usual[key] for key in usual if left_out(getattr(merged, key))})


def blocks_of(protocol: Protocol, dofs: tuple[str, ...], schedule: Schedule) -> list[Block]:
    """One for each condition. All have the same targets, and each its own order of them."""
    protocols, seed, blocks = condition_protocols(protocol), protocol.seed or 0, list[Block]()
    names = list(protocols)
    drawn = [names[place] for place in stream_of(seed, "conditions").permutation(len(names))]
    for number, name in enumerate(schedule.order or drawn, 1):
        own, title = protocols[name], ""
        trials = own.trials(dofs)
        if name:
            title = f"Block {number} ({name}) · " if schedule.blind else f"Block {number} · "
            rng = stream_of(seed, "block", number)
            tasks = [list(part) for _, part in groupby(trials, lambda t: (t.task.name, t.posture))]
            trials = [part[place] for part in tasks for place in rng.permutation(len(part))]
        first = sum(len(block.trials) for block in blocks)
        questions = schedule.questions.get(number, ())
        blocks.append(Block(number, name, title, first, _practice(own, dofs), trials, questions))
    return blocks


def _practice(protocol: Protocol, dofs: tuple[str, ...]) -> list[PlannedTrial]:
    """Drawn apart from the scored trials, and alike for every condition."""
    if not (count := protocol.practice):
        return []
    seed = int(stream_of(protocol.seed or 0, "practice").integers(10**6))
    trials = replace(protocol, seed=seed, repetitions=count).trials(dofs)
    return [one for _, own in groupby(trials, lambda t: t.task.name) for one in list(own)[:count]]
