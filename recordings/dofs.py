"""Names of the hand's degrees of freedom, and of movements along them."""

from recordings.errors import InputError

DIGITS = ("thumb", "index", "middle", "ring", "little")
HAND_DOFS = (*DIGITS, "wrist", "deviation", "rotation", "grip")


def movement_name(dof: str, direction: float) -> str:
    return dof + ("+" if direction > 0 else "-")


def parse_movement(movement: str) -> tuple[str, int]:
    """'wrist-' → ('wrist', -1)."""
    text = movement.strip()
    if len(text) < 2 or text[-1] not in "+-":
        raise InputError(f"'{movement}' is not a movement. Write a DoF and a sign, as in wrist+.")
    return text[:-1].strip(), 1 if text[-1] == "+" else -1
