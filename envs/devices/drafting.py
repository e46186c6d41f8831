"""A first table for an MJCF: the first guess that passes `verify`, as TOML."""

import json
import os
from pathlib import Path

from envs.devices.blueprint import Blueprint, HandTable
from envs.devices.guessing import Guesser
from envs.devices.mechanism import mechanism_of
from envs.devices.profiles import is_hand_file
from envs.devices.verifying import check_hand, grip_fault
from recordings import HAND_DOFS
from recordings.support.errors import listing, require, warn
from recordings.support.files import PathLike, check_free, new_file

_MOST_CHECKED = 3
_HEADING = """\
# A draft, guessed from names and axes. Check it with: handbench verify {name}
# Each line is an actuator, and its control at -1, at rest and at +1.
# + bends a digit or the wrist, leans the wrist to the thumb side, and turns the palm down.
# grip drives every digit, and any actuators under [dofs.grip].
"""


def draft_hand(mjcf: PathLike, out: PathLike, *, force: bool = False) -> str:
    """Draft the table that ties a MuJoCo hand's joints to our DoFs.

    Parameters
    ----------
    mjcf
        The hand's model.
    out
        The TOML file to write.
    force
        Whether an existing file may be replaced.

    Returns
    -------
    str
        The table's text.
    """
    require(is_hand_file(Path(out)), f"a hand's table must end in .toml, and {out} does not.")
    check_free(out, force)
    text = _text(Path(mjcf), Path(out), _best(Guesser(Path(mjcf))))
    with new_file(out, force) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return text


def _best(guesser: Guesser) -> HandTable:
    """The grasp is tried first, since it is quick to try and fails most."""
    hands, failed = list[Blueprint](), dict[Blueprint, list[str]]()
    for hand in guesser.guesses():
        hands.append(hand)
        if hand not in failed and not grip_fault(hand):
            failed[hand] = _failed(hand)
            if not failed[hand]:
                return hand.table
        if len(failed) == _MOST_CHECKED:
            break
    failed = failed or {hands[0]: _failed(hands[0])}
    hand = min(failed, key=lambda own: len(failed[own]))
    loose = guesser.has_muscles and not mechanism_of(hand).model.jnt_stiffness.all()
    advice = " Muscles alone hold no joint at an angle: give the joints a stiffness." * loose
    warn(f"The best draft fails these checks: {listing(failed[hand], 6, '; ')}.{advice}")
    return hand.table


def _failed(hand: Blueprint) -> list[str]:
    return [check for check, fault in check_hand(hand).items() if fault]


def _text(mjcf: Path, out: Path, table: HandTable) -> str:
    try:
        relative = Path(os.path.relpath(mjcf, out.parent)).as_posix()
    except ValueError:  # no relative path leads from one Windows drive to another
        relative = mjcf.absolute().as_posix()
    lines = [_HEADING.format(name=out.name) + f"mjcf = {json.dumps(relative, ensure_ascii=False)}"]
    if table.grasp_at:
        lines.append(f"grasp_at = {list(table.grasp_at)}")
    for dof in (dof for dof in HAND_DOFS if dof in table.dofs):
        lines += ["", f"[dofs.{dof}]"]
        for name, values in table.dofs[dof].items():
            lines.append(f"{json.dumps(name)} = [{', '.join(f'{value:.5g}' for value in values)}]")
    if table.fixed:
        lines += ["", "# No DoF drives these. They are held at this control.", "[fixed]"]
        lines += [f"{json.dumps(name)} = {value:.5g}" for name, value in table.fixed.items()]
    return "\n".join(lines) + "\n"
