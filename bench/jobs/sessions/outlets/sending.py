"""`--send`: commands to a real hand. A thread does the writing, so control never waits for it."""

import queue
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.outlets.command_format import COMMAND_FORMATS, Message
from bench.jobs.sessions.outlets.links import LINKS, Link
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup
from recordings.support.errors import InputError, require
from recordings.support.specs import configure, parse_spec

HEARTBEAT_S = 0.1
"""With nothing new to send for this long, the last message is sent again."""
STALE_S = 0.5
"""A command that nothing has followed for this long gives way to rest."""
_LATE_S, _RECOVERED_S, _CLOSING_S = 0.1, 1.0, 2.0
_LAST_RESTS = 3


class _Order(NamedTuple):
    command: list[float] | None
    """None is rest."""
    given: float
    joint: str | None = None


class Sender(Outlet):
    """Opens `target` at once, so that a wrong one is refused before a session begins."""

    def __init__(self, target: str) -> None:
        self._target, (kind, options) = target, parse_spec(target)
        title = f"--send {target}"
        require(kind in LINKS, f"{title}: a target is udp:HOST:PORT or serial:PORT.")
        own = {"", *(field.name for field in fields(LINKS[kind]))}
        of_link = {key: options.pop(key) for key in list(options) if key in own}
        # Any other setting is the format's or, if none is named, a mistake in the link's.
        named = options.pop("format", None)
        self._link: Link = configure(LINKS[kind], of_link | ({} if named else options), title)
        self._format = COMMAND_FORMATS.build(named or "line", options)
        try:
            self._link.open()
        except InputError as error:
            raise InputError(f"{title}: {error}") from error
        self._waiting: deque[_Order] = deque()
        self._changed, self._closing = threading.Condition(), False
        self._notices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._dofs: Sequence[str] = ()
        self._joint: str | None = None
        self._sequence, self._has_skipped = 0, False
        self._failed_at: float | None = None
        self.has_failed = False
        """Some message could not be sent."""

    def open(self, setup: SessionSetup) -> None:
        self._dofs = setup.dofs
        try:
            self._encode(None)
        except Exception as error:
            raise InputError(f"--send {self._target}: the format failed: {error!r}.") from error
        self._notices.put(f"Commands are sent to {self._target}.")
        self._give(None)
        self._thread.start()

    def command(self, command: np.ndarray, time_s: float) -> None:
        self._give(command.tolist() if np.isfinite(command).all() else None)

    def rest(self, command: np.ndarray, time_s: float) -> None:
        self._give(None)

    def event(self, event: Event, time_s: float) -> None:
        if event["kind"] == "joint":
            self._joint = event["joint"]

    def notices(self) -> list[str]:
        return [self._notices.get() for _ in range(self._notices.qsize())]

    def close(self) -> None:
        with self._changed:
            was_closing, self._closing = self._closing, True
            self._changed.notify()
        if self._thread.ident is None:
            self._link.close()
        elif not was_closing:
            self._thread.join(_CLOSING_S)

    def _give(self, command: list[float] | None) -> None:
        with self._changed:
            self._waiting.append(_Order(command, time.perf_counter(), self._joint))
            self._changed.notify()

    def _run(self) -> None:
        last = _Order(None, 0)
        while order := self._next(last):
            last, stale = order, time.perf_counter() - order.given > STALE_S
            if not self._write(None if stale else order.command, order.joint):
                self._write(None)
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, HEARTBEAT_S)
        for _ in range(_LAST_RESTS):  # as a datagram can be lost
            self._write(None)
        self._link.close()

    def _next(self, last: _Order) -> _Order | None:
        """None at the end. A late order gives way to the one after it, but rest only to rest."""
        with self._changed:
            waiting = self._waiting
            self._changed.wait_for(lambda: waiting or self._closing, HEARTBEAT_S)
            if not waiting:
                return None if self._closing else last
            order, late = waiting.popleft(), time.perf_counter() - _LATE_S
            while waiting and order.given < late and (order.command or not waiting[0].command):
                if order.command and not (self._has_skipped or self._failed_at):
                    self._has_skipped = True
                    self._notices.put(
                        f"Sending to {self._target} fell behind, so late commands were skipped."
                    )
                order = waiting.popleft()
            return order

    def _encode(self, command: list[float] | None, joint: str | None = None) -> bytes:
        positions = dict(zip(self._dofs, command or [0.0] * len(self._dofs), strict=True))
        message = Message(self._sequence, command is None, positions)
        message.joint = joint
        data = self._format.encode(message)
        if not isinstance(data, bytes | bytearray):
            raise TypeError(f"encode returned {type(data).__name__}, not bytes")
        return data

    def _write(self, command: list[float] | None, joint: str | None = None) -> bool:
        try:
            data = self._encode(command, joint)
            self._sequence = (self._sequence + 1) % 2**16
            if data:
                self._link.write(data)
        except Exception as error:  # a plug-in's too: nothing here may end a session
            if self._failed_at is None:
                cause = str(error).rstrip(".") or repr(error)
                self._notices.put(f"Commands do not reach {self._target}: {cause}. Still trying.")
            self._failed_at, self.has_failed = time.perf_counter(), True
            return False
        if self._failed_at and time.perf_counter() - self._failed_at > _RECOVERED_S:
            self._failed_at = None
            self._notices.put(f"Commands go out to {self._target} again.")
        return True
