"""Which DoFs and grips a protocol has, and which of their movements it cues."""

from collections.abc import Sequence

from envs.devices.linking import hand_dofs
from envs.devices.profiles import Device
from envs.tasks.calibration import NIEVEEN_DOFS, both_ways, spelled_among
from recordings.core.dofs import grips_in, parse_combination, parse_movement, with_grips


def apart(movements: Sequence[str]) -> tuple[list[str], list[str]]:
    """The single movements, and those that are several at once."""
    single = [one for one in movements if len(parse_combination(one)) == 1]
    return single, [one for one in movements if one not in single]


def directions_apart(named: Sequence[str], hand: Device) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The DoFs and the movements in a list such as wrist, rotation+."""
    dofs = hand_dofs(list(dict.fromkeys(name.rstrip("+-") for name in named)), hand)
    ways = ([name] if name not in dofs else both_ways([dofs[dofs.index(name)]]) for name in named)
    return dofs, tuple(dict.fromkeys(movement for own in ways for movement in own))


def protocol_dofs(
    given: Sequence[str], movements: Sequence[str], of_model: Sequence[str], hand: Device
) -> tuple[str, ...]:
    """Naming a grip among the movements is enough. Without a model, it then sets the DoFs."""
    named = tuple(dict.fromkeys(dof for one in movements for dof in parse_combination(one)))
    grips = grips_in(named)
    chosen = given or of_model or (named if grips else NIEVEEN_DOFS)
    chosen = chosen if of_model else tuple(dict.fromkeys([*chosen, *grips]))
    return hand_dofs(with_grips(chosen, {*grips, *grips_in(of_model)}), hand)


def spelled(movements: Sequence[str], dofs: Sequence[str]) -> tuple[str, ...]:
    """Each single movement by its usual name, or an error if it is not of these DoFs."""
    return tuple(spelled_among(dofs, *parse_movement(movement)) for movement in movements)
