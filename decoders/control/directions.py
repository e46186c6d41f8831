"""Settings that can differ by DoF and direction: the gain and the dead zone."""

from collections.abc import Sequence

import numpy as np

from recordings.support.errors import InputError, unknown

ByDirection = float | tuple[float, ...] | tuple[tuple[float, float], ...] | str
"""One value, one for each DoF, a (+, −) pair for each DoF, or text such as `1,wrist=2,grip+=1.5`."""


def by_direction(
    what: str, value: ByDirection, dofs: Sequence[str], others: ByDirection = np.nan
) -> np.ndarray:
    """DoF × (+, −). Directions that a text does not name take their value from `others`."""
    if isinstance(value, str):
        return _parsed(what, value, dofs, by_direction(what, others, dofs))
    table = np.array(value, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.shape not in ((), (1, 1), (len(dofs), 1), (len(dofs), 2)):
        raise InputError(f"the {what} needs one value, or one for each of {len(dofs)} DoFs.")
    return np.broadcast_to(table, (len(dofs), 2)).copy()


def _parsed(what: str, text: str, dofs: Sequence[str], table: np.ndarray) -> np.ndarray:
    places: dict[str, tuple[int | slice, int | slice]] = {"": (slice(None), slice(None))}
    places |= {dof: (row, slice(None)) for row, dof in enumerate(dofs)}
    places |= {d + s: (row, side) for row, d in enumerate(dofs) for side, s in enumerate("+-")}
    given = {}
    for piece in text.split(","):
        name, _, number = (part.strip() for part in piece.rpartition("="))
        if name not in places:
            raise InputError(f"{what}: {unknown('movement', name, list(places)[1:])}")
        try:
            given[name] = float(number)
        except ValueError:
            raise InputError(
                f"the {what} must be a number, or a list such as {dofs[0]}+=0.5, not '{text}'."
            ) from None
    for name in filter(given.__contains__, places):  # the narrowest name comes last, and wins
        table[places[name]] = given[name]
    return table


def as_setting(table: np.ndarray) -> ByDirection:
    """The shortest form of a DoF × (+, −) table."""
    if np.ptp(table) == 0:
        return float(table[0, 0])
    if (table[:, 0] == table[:, 1]).all():
        return tuple(table[:, 0].tolist())
    return tuple((plus, minus) for plus, minus in table.tolist())


def as_text(table: np.ndarray, dofs: Sequence[str]) -> float | str:
    """A DoF × (+, −) table as a user would type it."""
    if np.ptp(table) == 0:
        return float(table[0, 0])
    return ",".join(
        f"{dof}={plus:g}" if plus == minus else f"{dof}+={plus:g},{dof}-={minus:g}"
        for dof, (plus, minus) in zip(dofs, table, strict=True)
    )


def on_side(table: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """For each position, the value of its DoF in the direction that it points."""
    return np.where(positions >= 0, table[:, 0], table[:, 1])
