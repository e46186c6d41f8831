"""Recording a session: from choosing a stream to closing the file."""

import gc
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.jobs.sessions.engine import Engine
from bench.jobs.sessions.outlets.base import Outlet, Outlets
from bench.jobs.sessions.outlets.lsl import LslOutlet
from bench.jobs.sessions.outlets.sending import Sender
from bench.jobs.sessions.setup.connecting import (
    StreamConnection,
    StreamOptions,
    choose_lsl_source,
    connect,
    resumed_options,
)
from bench.jobs.sessions.setup.session_file import new_file, reopen_file
from bench.jobs.sessions.setup.starting import (
    SessionStart,
    refuse_changes,
)
from bench.jobs.sessions.storage.blinding import masking
from envs.window.link import Windows
from recordings import InputError
from recordings.sessions.writer import SessionWriter
from recordings.streams.board_source import BoardSource
from recordings.streams.lsl import load_lsl
from recordings.streams.source import SampleSource
from recordings.support.errors import require


@dataclass(frozen=True)
class Room:
    """What a session is connected to. The arguments of `live` describe each."""

    options: StreamOptions
    headless: bool = False
    local: bool = False
    send: Sequence[str] = ()
    source: SampleSource | None = None
    outlets: Sequence[Outlet] = ()
    tell: Callable[[str], None] = lambda message: None


@contextmanager
def recorded(
    path: Path, start: SessionStart, subject: str | None, room: Room
) -> Iterator[tuple[bool, Windows | None]]:
    """Gives whether the session is complete, and its windows, which are still open."""
    options, source, outlets, tell = room.options, room.source, room.outlets, room.tell
    both = source and (options.streams or options.device)
    require(not both, "pass either a stream or a source, not both.")
    start = start.check_storable()
    if start.past and subject not in (None, start.past.setup.subject):
        refuse_changes(start.past, ["subject"])
    if start.past:
        options = resumed_options(options, start.past)
    if options.device is not None:
        source = BoardSource(options.device)
    if source is None:
        load_lsl(room.local)
        outlets = [LslOutlet(), *outlets]
    with ExitStack() as stack:
        outlets = [*(stack.enter_context(closing(Sender(to))) for to in room.send), *outlets]
        left = start.protocol.side == "left"
        windows = None if room.headless else stack.enter_context(closing(Windows(left, start.hand)))
        with closing(source or choose_lsl_source(options, start.past, windows, tell)) as source:
            connection = connect(source, options, start, bool(windows))
            start = start.check_storable(
                len(connection.montage.channels), connection.montage.rate_hz
            )
            if start.past:
                writer = reopen_file(start.past, start, connection)
            else:
                start = start.with_electrode_count(len(connection.montage.channels))
                writer = new_file(path, start, options, connection, subject or path.stem)
            complete = _record(start, connection, writer, outlets, windows, tell)
        yield complete, windows


def await_closing(windows: Windows | None) -> None:
    while windows and windows.subject.is_open and not {"enter", "stop"} & set(windows.pressed()):
        time.sleep(0.05)


def _record(
    start: SessionStart,
    connection: StreamConnection,
    writer: SessionWriter,
    outlets: Sequence[Outlet],
    windows: Windows | None,
    tell: Callable[[str], None],
) -> bool:
    setup = writer.read_back().setup
    try:
        with threadpool_limits(1), closing(Outlets(outlets, setup)) as opened:
            engine = Engine(start, connection, writer, opened, windows, tell)
            with interruptible(engine.keys.stop), _without_long_collections():
                return engine.run()
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"the session stopped on {error!r}."
        how = "the same command" if setup.blind else "--resume"
        kept = (
            ""
            if writer.failed
            else f" {writer.path} holds everything so far; continue it with {how}."
        )
        raise InputError(masking(setup)(str(cause)) + kept) from error
    finally:
        writer.close()


@contextmanager
def interruptible(stop: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C or a closed terminal asks the loop to stop, so that the hand rests and no write is cut."""
    on_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if on_main else []
    for name in ("SIGHUP", "SIGQUIT", "SIGBREAK") if on_main else ():
        # Not every system has each of these, and under nohup a session goes on.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            numbers.append(number)
    previous = [signal.signal(n, lambda *_: stop("interrupted")) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)


@contextmanager
def _without_long_collections() -> Iterator[None]:
    """A full garbage collection of everything imported would hold up several frames."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
