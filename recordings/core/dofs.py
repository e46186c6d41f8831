"""Names of the hand's degrees of freedom and grips, and of movements along them."""

import re
from collections.abc import Container, Iterable, Sequence

import numpy as np

from recordings.support.errors import InputError, listing, require

DIGITS = ("thumb", "index", "middle", "ring", "little")
HAND_DOFS = (*DIGITS, "wrist", "deviation", "rotation", "grip")
GRIPS = ("power", "pinch", "tripod", "key", "point", "open")
"""The grips that need no pose from the user."""
_HOLDING = ("power", "tripod", "pinch", "key")
"""The built-in grips that can hold an object, firmest first."""


class Grip(str):
    """The name of a grip or gesture among `dofs`. It is equal to the plain name.

    It is a DoF that goes one way, from 0 at rest to 1 when fully formed, and only one is made at a
    time. Its movement is its name, with no sign. With a hand that has no pose of that name, it is a
    gesture: decoded and scored, but moving nothing.

    Parameters
    ----------
    name : str
        As in `Recording(..., dofs=("wrist", Grip("pinch")))`.
    """

    __slots__ = ()


def grips_in(dofs: Iterable[str]) -> tuple[str, ...]:
    """What a file must keep beside `dofs`, since JSON has only plain names."""
    return tuple(dof for dof in dofs if isinstance(dof, Grip))


def with_grips(dofs: Iterable[str], grips: Container[str]) -> tuple[str, ...]:
    """`dofs`, in which those that are among `grips` have become a `Grip`."""
    return tuple(Grip(dof) if dof in grips else dof for dof in dofs)


def on_hand(dof: str) -> bool:
    """Whether a hand is given this DoF, and tasks can ask for it. Other labels are only decoded."""
    return dof in HAND_DOFS or isinstance(dof, Grip)


def movement_name(dof: str, direction: float) -> str:
    if direction > 0:
        return str(dof) if isinstance(dof, Grip) else f"{dof}+"
    return f"{dof}-"


def combination_name(dofs: Sequence[str], directions: Iterable[float]) -> str:
    """Of what moves these DoFs in these directions, as in 'grip+ rotation-', or 'rest'."""
    moved = (movement_name(dof, way) for dof, way in zip(dofs, directions, strict=True) if way)
    return " ".join(moved) or "rest"


def parse_movement(movement: str) -> tuple[str, int]:
    """'wrist-' → ('wrist', -1), and 'pinch' → (Grip('pinch'), 1)."""
    text = movement.strip()
    if len(text) > 1 and text[-1] in "+-":
        return text[:-1].strip(), 1 if text[-1] == "+" else -1
    reserved = text.lower() in (*HAND_DOFS, "rest", "ignore")
    if reserved or not re.fullmatch(r"[^\W\d]\w*", text):
        raise InputError(
            f"'{movement}' is not a movement. Write a DoF and a sign, as in wrist+, "
            "or a grip in one word, as in pinch."
        )
    return Grip(text.lower() if text.lower() in GRIPS else text), 1


def parse_combination(movements: str) -> dict[str, int]:
    """'grip+ rotation-' → {'grip': 1, 'rotation': -1}. After a sign, the space may be left out."""
    words = re.split(r"(?<=[+-])[\s,]*(?=\w)|(?<=\w)[\s,]+(?=\w)", movements.strip())
    parts = [parse_movement(word) for word in words]
    require(len(dict(parts)) == len(parts), f"'{movements}' moves one DoF twice.")
    rivals = np.array(words)[one_at_a_time([dof for dof, _ in parts])]
    require(len(rivals) < 2, f"'{movements}': only one of {listing(rivals)} can be made at a time.")
    return dict(parts)


def one_at_a_time(dofs: Sequence[str]) -> np.ndarray:
    """The places of the DoFs that exclude each other: the grips, and beside them `grip`."""
    named = np.array([isinstance(dof, Grip) for dof in dofs], dtype=bool)
    return np.flatnonzero(named | (named.any() & np.isin(dofs, ["grip"])))


def gripping(dofs: Sequence[str]) -> np.ndarray:
    """1 for each DoF that closes the hand on an object: grip, a named grip, or else every digit."""
    named = [grip for grip in (*_HOLDING, *dofs) if grip in grips_in(dofs)]
    holding = [grip for grip in named if grip in _HOLDING or grip not in GRIPS]
    if "grip" in dofs:
        return np.isin(dofs, ["grip"]).astype(float)
    by_digits = any(dof in DIGITS for dof in dofs) and not set(holding) & set(_HOLDING)
    return np.isin(dofs, DIGITS if by_digits else holding[:1]).astype(float)


def off_hand_note(dofs: Sequence[str]) -> str:
    """Names the labels that are decoded and never reach the hand. Empty if there are none."""
    if not (others := [dof for dof in dofs if not on_hand(dof)]):
        return ""
    example = next((dof for dof in others if dof in GRIPS), "pinch")
    return (
        f"The hand has no DoF {listing(others, between=' or ')}: it is decoded and scored offline, "
        f"but moves nothing and has no trials. Map it onto a joint with --dof {others[0]}=grip or, "
        f"if it is a grip, import it with no sign, as in --movements 1={example}."
    )
