"""How a command is written for a device: our own line of text, or a plug-in's bytes."""

from binascii import crc_hqx
from collections.abc import Mapping
from typing import NamedTuple, Protocol
from urllib.parse import quote

from decoders.plugins.registry import Registry


class _Parts(NamedTuple):
    sequence: int
    """One more than the last message's. It starts at 0, and again after 65535."""
    resting: bool
    """Nobody is in control: there is a fault, a pause or a calibration, or the session is over."""
    positions: Mapping[str, float]
    """For each DoF, from −1 to 1. All are 0 when `resting`."""


class Message(_Parts):
    """What a format encodes: `sequence`, `resting` and `positions`, which it also unpacks to."""

    joint: str | None = None
    """Under two-site control, the DoF or grip that the person has switched to."""


class CommandFormat(Protocol):
    def encode(self, message: Message) -> bytes:
        """One datagram, or one write to the port. It is called in a thread of its own."""
        ...


class Line(CommandFormat):
    """`HB1 7 move wrist=0.2500 grip=0.0000 *CRC`, with the CRC-16/CCITT-FALSE of all before the star."""

    def encode(self, message: Message) -> bytes:
        values = [f"{quote(dof, safe='')}={at:z.4f}" for dof, at in message.positions.items()]
        values += [f"joint={quote(message.joint, safe='')}"] if message.joint else []
        state = "rest" if message.resting else "move"
        body = f"HB1 {message.sequence} {state} {' '.join(values)} ".encode("ascii")
        return b"%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))


COMMAND_FORMATS: Registry[CommandFormat] = Registry(
    "command format", __package__, {"line": "command_format.Line"}
)
register_command_format = COMMAND_FORMATS.register
