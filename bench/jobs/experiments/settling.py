"""A plan's conditions as a session will run them, checked before anyone is invited."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

from bench.jobs.experiments.plan import Plan, in_table
from bench.jobs.sessions.setup.conditions import CONDITION_KEYS, condition_protocols
from bench.jobs.sessions.setup.protocol import MODELS_OWN, Protocol
from bench.jobs.sessions.setup.starting import new_start
from bench.running.conditions import COLUMNS, WORDS, label
from decoders.control.model import RECOMMEND
from decoders.control.recipe import TOP_SPEED
from envs.devices.profiles import is_hand_file
from recordings.core.control import Control
from recordings.support.errors import require

_DESCRIBED = ("dofs", "calibration_repetitions", "calibration_hold_s", "rest_s", "zone_deg")


def settled(plan: Plan) -> Protocol:
    """With the plan's conditions, and its open choices filled in."""
    with in_table("protocol"):
        setting = {key: value for key, value in plan.shared.items() if key not in CONDITION_KEYS}
        new_start(setting, None, [], False)
    for name, keys in plan.conditions.items():
        require(
            "model" not in keys,
            f"in [conditions.{name}], 'model' cannot be used, because an experiment trains a model "
            'for each person. Name a decoder instead, as in decoder = "lda".',
        )
    start = new_start(plan.shared | {"conditions": plan.conditions}, None, [], False)
    for name, own in condition_protocols(start.protocol).items():
        require(len(own.smoothers) == 1, f"in [conditions.{name}], there must be one smoother.")
    return start.check_storable().protocol


def description(plan: Plan) -> dict[str, Any]:
    """What the record keeps beside a plan, so that a report needs no hand's file."""
    protocol = settled(plan)
    each, hand = condition_protocols(protocol), Path(protocol.hand)
    trials = next(iter(each.values())).trials(protocol.dofs)
    return {
        **{name: getattr(protocol, name) for name in (*_DESCRIBED, "practice", "block_rest_s")},
        "conditions": {name: _in_words(own) for name, own in each.items()},
        "top_speeds": [_top_speed(own) for own in each.values()],
        "movements": [*protocol.movements, *protocol.combined],
        "trials": dict(Counter(trial.task.name for trial in trials)),
        "hand": hand.name,
        "hand_sha256": hashlib.sha256(hand.read_bytes()).hexdigest() if is_hand_file(hand) else "",
    }


def _control(protocol: Protocol) -> Control:
    """Some decoders imply one."""
    fixed = protocol.decoder != RECOMMEND
    return Control.of(protocol.recipe.resolved().control if fixed else protocol.control)


def _top_speed(protocol: Protocol) -> float | None:
    return (protocol.top_speed or TOP_SPEED) if _control(protocol).integrates else None


def _in_words(protocol: Protocol) -> str:
    """What training settles, such as the features that suit the signal, is in `trials.csv`."""
    key = {name: value for name, value in protocol.recipe.given.items() if name != "channels"}
    key |= {"channel_count": protocol.channels, "control": _control(protocol)}
    key["top_speed"] = _top_speed(protocol)
    key["smoother"] = None if protocol.smoothers == (MODELS_OWN,) else protocol.smoothers[0]
    words = {name: f"{name} {{}}" for name in ("decoder", "features", "selector", "smoother")}
    words |= {"adapt": "learning between trials"}
    words |= {"selector": "all channels"} if key.get("selector") == "all" else {}
    ordered = {name: key[name] for name in (*COLUMNS, *key) if name in key}
    return label(ordered, WORDS | words).replace(" · ", ", ")
