"""`stream`: a stand-in for an amplifier and its wearer, for rehearsals and tests."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from socket import gethostname

import numpy as np

from bench.jobs.sessions.outlets.lsl import read_scene, read_sites, scene_dofs, scene_source
from bench.jobs.sessions.relaying import relay
from bench.jobs.simulation.recorded import from_recording
from envs.scene import Scene
from envs.subjects.body import Body
from envs.subjects.subject import Subject, simulated_subject
from recordings import HAND_DOFS, InputError, Recording, open_recording
from recordings.core.control import Control
from recordings.core.samples import blocks
from recordings.opening import RecordingLike
from recordings.streams.lsl import load_lsl, make_outlet
from recordings.support.errors import require

_CHUNK_S = 0.011
_SCENE_TIMEOUT_S = 1.0
_AHEAD_S, _WAIT_S = 0.15, 0.1
"""With this many seconds of signal not yet on the screen, each frame waits for up to this long."""
_FORGET_S = 2.0
"""A session that has ended stays on the resolver's list for this long."""


def stream(
    recording: RecordingLike | None = None,
    *,
    name: str = "handbench",
    simulate: bool = False,
    seed: int = 0,
    speed: float = 1.0,
    duration_s: float | None = None,
    local: bool = False,
    started: Callable[[str], None] | None = None,
    device: str | None = None,
) -> None:
    """Send EMG over LSL until interrupted, or for `duration_s` of signal.

    A recording is played round and round. With no recording, or with `simulate`, a simulated subject
    follows the cues of the session that receives the stream, and reacts to its hand.

    Parameters
    ----------
    recording
        What is played, or what the simulated subject is built from.
    name
        The stream's name.
    simulate
        Build a subject from `recording`.
    seed
        Of the simulated subject.
    speed
        Times real time. A simulated subject slows down if the session cannot keep up.
    duration_s
        Seconds of signal after which it returns.
    local
        Announce the stream on this machine only.
    started
        It is given a description of the stream, once that is being sent, and any news of a device.
    device
        A BrainFlow board to send instead, such as "cyton:serial_port=COM3".
    """
    if not name or not 0 < speed <= 100:
        raise InputError("the stream needs a name, and a speed above 0 and at most 100.")
    require(
        device is None or (recording is None and not simulate and speed == 1),
        "--device sends a board as it comes, so it takes no recording, --simulate or --speed.",
    )
    lsl = load_lsl(local)
    if device is not None:
        return relay(device, name, duration_s, started or (lambda message: None))
    stamp = 0.0
    source = None if recording is None else open_recording(recording)
    if source is None or simulate:
        subject = from_recording(source, seed).subject if source else simulated_subject(1, seed)
        signal: Body | Recording = subject.body
        chunks = _steering(subject, name, seed, lambda: stamp if speed > 1 else 0)
        origin = "a simulated subject"
    else:
        signal, origin = source, f"the recording {source.name}, which cannot react to the hand"
        chunks = (block for run in cycle(source.runs) for block in blocks(source.emg, run))
    rate, unit = signal.rate_hz, source.unit if source else ""
    facts = {"origin": origin, "envelope": "true" if signal.envelope else "", "speed": str(speed)}
    exact = source is not None and not simulate and not np.can_cast(source.emg.dtype, np.float32)
    form = "double64" if exact else "float32"
    outlet = make_outlet(name, "EMG", signal.channels, rate, form, facts=facts, unit=unit)
    if started:
        started(f"Streaming {origin} as '{name}': {len(signal.channels)} channels at {rate:g} Hz.")
    begun, sent, lost_s = None, 0, 0.0
    for chunk in chunks:
        begun = begun or lsl.local_clock()
        for piece in blocks(chunk, rows=max(1, round(_CHUNK_S * speed * rate))):
            sent += len(piece)
            stamp, due_s = begun + (sent - 1) / rate, begun + lost_s + sent / rate / speed
            time.sleep(max(0, early_s := due_s - lsl.local_clock()))
            lost_s += max(0, -early_s - _WAIT_S) if speed > 1 else 0  # it is never made up for
            outlet.push_chunk(piece, stamp)
            if duration_s is not None and sent >= duration_s * rate:
                time.sleep(0.3)  # so that the last samples leave before the outlet closes
                return


def _steering(
    subject: Subject, name: str, seed: int, sent_until: Callable[[], float]
) -> Iterator[np.ndarray]:
    """A fast subject waits for a session that falls behind, or it would steer by a stale screen."""
    lsl = load_lsl()
    dofs: tuple[str, ...] = HAND_DOFS
    sitting, described = subject.sit(dofs, rng := np.random.default_rng(seed)), False
    resolver = lsl.ContinuousResolver("source_id", scene_source(name), forget_after=_FORGET_S)
    rest = scene = Scene(np.zeros(len(HAND_DOFS)))
    inlet, seen, control = None, 0.0, str(Control.POSITION)
    look_from, shown_until, here = 0.0, 0.0, False
    sites: tuple[str, ...] = ()
    while True:
        previous = scene
        if inlet is None and time.monotonic() >= look_from:
            with suppress(IndexError):
                inlet = lsl.StreamInlet(found := resolver.results()[-1], 1, recover=False)
                described, here = False, found.hostname() == gethostname()  # clocks must agree
        try:
            samples, stamps = inlet.pull_chunk() if inlet else ([], [])
            shown_until, patience = (stamps or [shown_until])[-1], time.monotonic() + _WAIT_S
            while inlet and here and sent_until() - shown_until > _AHEAD_S:
                if not (pulled := inlet.pull_sample(max(0, patience - time.monotonic())))[0]:
                    break
                samples, shown_until = [pulled[0]], pulled[1]
            if inlet and samples:
                shown = dofs if described else scene_dofs(inlet.info().get_channel_labels())
                if shown != dofs:  # the session has grips of its own
                    dofs, rest = shown, Scene(np.zeros(len(shown)))
                    sitting = subject.sit(dofs, rng)
                described = True
                (scene, control), seen = read_scene(samples[-1]), time.monotonic()
                sites = read_sites(samples[-1], dofs)
        except lsl.util.LostError:
            inlet, look_from = None, time.monotonic() + _FORGET_S
        if time.monotonic() - seen > _SCENE_TIMEOUT_S:
            scene = rest
        if scene.target.any() and not previous.target.any():
            sitting.next_trial(control, sites)
        yield sitting.watch([scene])
