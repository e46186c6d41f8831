"""`replay --send`: a stored session's commands to a real hand, at the pace at which they were made."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing

import numpy as np

from bench.jobs.inputs import as_list
from bench.jobs.sessions.control.rig import SessionRig
from bench.jobs.sessions.outlets.base import Outlets
from bench.jobs.sessions.outlets.sending import Sender
from bench.jobs.sessions.recording import interruptible
from bench.jobs.sessions.replaying import rerun
from bench.jobs.sessions.storage.hands import stored_hand
from decoders.control.model_file import ModelLike, load_model
from decoders.smoothers import SmootherLike
from recordings import FRAME_HZ
from recordings.core.quality import spread_excerpts
from recordings.sessions.session import Event, Session, open_session
from recordings.support.errors import listing, require
from recordings.support.files import PathLike

_REST_FRAMES = FRAME_HZ
"""What a calibration, a pause or a fault is cut to."""


def send_session(
    session: PathLike,
    send: str | Sequence[str],
    *,
    model: ModelLike | None = None,
    smoother: SmootherLike | None = None,
    tell: Callable[[str], None] = lambda message: None,
) -> bool:
    """Play a session's commands to a device, in real time. Ctrl-C stops it, with the hand at rest.

    Parameters
    ----------
    session
        A file that `live` wrote.
    send
        The targets, such as "udp:127.0.0.1:9000" or "serial:COM3".
    model
        Send what this model makes of the session's EMG, in place of the recorded commands.
    smoother
        Likewise, with this smoother in every trial.
    tell
        It is given each message for the experimenter.

    Returns
    -------
    bool
        Whether it played to the end. If some commands could not be sent, `InputError` is raised.
    """
    past, targets, stopped = open_session(session), as_list(send), threading.Event()
    require(bool(targets), "name a target to send to, such as udp:127.0.0.1:9000.")
    frames, rest = list(_frames(past, model, smoother)), np.zeros(len(past.setup.dofs))
    with ExitStack() as stack:
        senders = [stack.enter_context(closing(Sender(target))) for target in targets]
        stack.enter_context(interruptible(lambda reason: stopped.set()))
        outlets = stack.enter_context(closing(Outlets(senders, past.setup)))
        tell(f"Playing {len(frames) / FRAME_HZ:.0f} s of commands. Ctrl-C stops.")
        due = time.perf_counter()
        for command, switched in frames:
            if stopped.is_set():
                break
            if switched:
                outlets.event(switched)
            if command is None:
                outlets.rest(rest)
            else:
                outlets.command(command)
            for notice in outlets.notices():
                tell(notice)
            # After a stall it goes on at the true pace, and does not hurry the hand to catch up.
            due = max(due + 1 / FRAME_HZ, time.perf_counter())
            time.sleep(max(0, due - time.perf_counter()))
    failed = [target for target, sender in zip(targets, senders, strict=True) if sender.has_failed]
    require(not failed, f"some commands did not reach {listing(failed)}.")
    return not stopped.is_set()


def _frames(
    past: Session, model: ModelLike | None, smoother: SmootherLike | None
) -> Iterator[tuple[np.ndarray | None, Event | None]]:
    """Each command, or None for a frame of rest, and the session's own change of joint, if any."""
    driven = np.flatnonzero(np.isfinite(past.frames["latency_s"][:, 0]))
    require(bool(len(driven)), f"{past.path}: the session ended before the hand was controlled.")
    commands, other = past.frames["commands"][driven], None if model is None else load_model(model)
    if other:
        rig = SessionRig(other, past.setup, stored_hand(past), str(past.path))
        rig.check_levels(str(past.path), spread_excerpts(past.emg, past.setup.rate_hz))
    if other or smoother:
        commands = rerun(past, other, smoother).commands
    starts = {event["frame"] for event in past.of_kind("control")}
    joints = {} if other else {event["frame"]: event for event in past.of_kind("joint")}
    for frame, command in zip(driven.tolist(), commands, strict=True):
        if frame in starts:
            yield from [(None, None)] * _REST_FRAMES
        yield command, joints.get(frame)
