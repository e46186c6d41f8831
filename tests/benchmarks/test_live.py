import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.results.sections import session_quality
from decoders import save_model, train
from envs import simulated_subject
from envs.tasks.calibration import NIEVEEN_DOFS
from recordings import FRAME_HZ, HAND_DOFS, open_session
from recordings.core.dofs import movement_name
from recordings.sessions.staged_file import StagedFile
from tests.conftest import MYO_MOVEMENTS
from tests.planted import HANDBENCH, planted, wait_for
from tests.rehearsal import Amplifier, Screen, Wearer, await_event, outlet, shorten_reports

MINUTES = float(os.environ.get("HANDBENCH_MINUTES", 10))
LIVE = (*HANDBENCH, "live", "--local", "--stream", "amp", "--model", "m.h5", "--out", "s.h5")


def resident_mib(pid):
    return (
        int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
    )


def stolen_s():
    """Processor time for which this virtual machine wanted to run and its host did not let it."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


@pytest.mark.loopback
@pytest.mark.parametrize(
    ("channels", "rate", "features"), [(32, 1000, "mav:pairs=true"), (192, 2048, "mav")]
)
def test_latency_loss_memory_and_frame_rate(tmp_path, monkeypatch, spawn, channels, rate, features):
    monkeypatch.chdir(tmp_path)
    recording = simulated_subject().calibrate(NIEVEEN_DOFS, np.random.default_rng(0), rounds=1)
    emg = np.hstack([np.roll(recording.emg, 7 * shift, axis=0) for shift in range(channels // 32)])
    save_model(
        train(replace(recording, emg=emg, channels=(), rate_hz=rate), features=features), "m.h5"
    )
    screen, amplifier = Screen(spawn, "1920x1080"), Amplifier(emg, rate)
    session, memory = spawn(*LIVE, env=screen.env), []
    wait_for(Path("s.h5").exists)
    for awaited in ("control", "trial_start"):
        screen.press("Return")
        await_event("s.h5", awaited)
    stolen = -stolen_s()
    for _ in range(20):
        time.sleep(3 * MINUTES)
        memory.append(resident_mib(session.pid))
    stolen += stolen_s()
    screen.press("Escape")
    assert session.wait() == 0
    stored = open_session("s.h5")
    quality = session_quality(stored)
    print(f"\n{channels} channels at {rate} Hz for {len(stored.emg) / rate:.0f} s:")
    print(*(f"  {name}: {value:.6g}" for name, value in quality.items()), sep="\n")
    print(
        f"  Memory after a tenth of the time, and at the end (MiB): {memory[1]:.0f}, {memory[-1]:.0f}"
    )
    print(f"  Processor time taken by the host: {stolen / (60 * MINUTES * os.cpu_count()):.1%}")
    first = round((stored.timestamps[0] - amplifier.began) * rate)
    for at in range(0, len(stored.emg), 50_000):
        got = stored.emg[at : at + 50_000]
        assert np.array_equal(
            got, emg.take(first + at + np.arange(len(got)), axis=0, mode="wrap").astype(got.dtype)
        )
    Path("s.h5").unlink()
    assert memory[-1] / memory[1] < 1.1
    assert quality["Processing, 99th percentile (ms)"] / (1000 / FRAME_HZ) < 0.15
    assert quality["Window frames a second, 5th percentile"] / FRAME_HZ >= 5 / 6


@pytest.mark.loopback
def test_a_slow_disk_leaves_the_latency_as_it_is(tmp_path, monkeypatch):
    shorten_reports(monkeypatch)
    recording, put, found = planted(rate=1000, idle=29), StagedFile._put, {}
    protocol = Protocol(tasks=("hold",), smoothers=("none",), repetitions=2)
    Amplifier(recording.emg, 1000)
    for delay in (0, 0.2):

        def slowly(disk, at, data, delay=delay):
            time.sleep(delay)
            put(disk, at, data)

        monkeypatch.setattr(StagedFile, "_put", slowly)
        visit = live(
            tmp_path / f"{delay}.h5", model=train(recording), protocol=protocol, headless=True
        )
        quality = session_quality(open_session(visit.session))
        found[delay] = [
            quality[f"Processing, {name} (ms)"] for name in ("median", "99th percentile")
        ]
        print(
            f"\nWrites delayed by {delay} s: median, 99th percentile {np.round(found[delay], 2)} ms"
        )
    assert found[0.2][0] / found[0][0] < 1.5
    assert found[0.2][1] / found[0][1] < 2


@pytest.mark.loopback
def test_two_hundred_kills(tmp_path):
    recording, starter = planted(rate=1000, idle=29), multiprocessing.get_context("forkserver")
    starter.set_forkserver_preload(["bench.jobs.sessions.live", "mujoco", "h5py", "scipy.signal"])
    save_model(train(recording), tmp_path / "m.h5")
    options = {"model": tmp_path / "m.h5", "stream": "amp", "headless": True, "local": True}
    amplifier = Amplifier(recording.emg, 1000)

    def lost_s(number):
        path = tmp_path / f"{number}.h5"
        (visit := starter.Process(target=live, args=[path], kwargs=options)).start()
        await_event(path, "clock")
        time.sleep(np.random.default_rng(number).uniform(0, 7))
        sent_until = amplifier.began + amplifier.sent / 1000
        visit.kill()
        visit.join()
        session = open_session(path)
        assert session.recording().samples == len(session.timestamps)
        path.unlink()
        return sent_until - session.timestamps[-1]

    with ThreadPoolExecutor(3) as pool:
        lost = list(pool.map(lost_s, range(200)))
    print(f"\n{len(lost)} opened. Lost: median {np.median(lost):.2f} s, most {max(lost):.2f} s.")
    print("The five worst:", {int(n): round(lost[n], 2) for n in np.argsort(lost)[-5:]})
    assert max(lost) <= 0.3


def myo_takes(data):
    takes = {"rest": []}
    for code, movement in (pair.split("=") for pair in MYO_MOVEMENTS.split(",")):
        table = np.loadtxt(data / "myo-wrist" / "41924-1" / f"{code}.txt", delimiter=",")
        takes[movement] = [table[table[:, 8] > 0, :8]]
        takes["rest"].append(table[np.convolve(table[:, 8], np.ones(300))[: len(table)] == 0, :8])
    return takes, 200


def graded_takes(data):
    """Every effort, the strongest and the ramps too, of the person whose EMG hums the most."""
    movements = ("rest", "wrist+", "wrist-", "rotation+", "rotation-", "grip+", "grip-")
    takes, rng = {}, np.random.default_rng(0)
    for code, movement in enumerate(movements, 1):
        paths = sorted((data / "graded-effort" / "S3").glob(f"*_C{code}_*.npy"))
        takes[movement] = [np.load(path) for path in rng.permutation(paths)]
    return takes, 1000


@pytest.mark.loopback
@pytest.mark.parametrize("source", [myo_takes, graded_takes])
def test_a_clean_visit_on_real_emg_raises_no_alarm(tmp_path, monkeypatch, data, source):
    """The sender plays the person's own EMG for whichever movement the screen asks for."""
    shorten_reports(monkeypatch)
    takes, rate = source(data)
    takes, places = (
        {name: np.concatenate(parts) for name, parts in takes.items()},
        dict.fromkeys(takes, 0),
    )

    def play(target, size):
        dof = np.abs(target).argmax()
        name = movement_name(HAND_DOFS[dof], target[dof]) if abs(target[dof]) > 0.3 else "rest"
        places[name] += size
        return takes[name].take(places[name] + np.arange(size), axis=0, mode="wrap")

    Wearer(play, rate, {outlet("amp", 8, rate): slice(None)}, real_time=True)
    movements = tuple(takes)[1:]
    dofs = tuple(dict.fromkeys(movement[:-1] for movement in movements))
    protocol = Protocol(dofs, movements, ("hold",), rest_s=3.5, seed=0)
    visit = live(tmp_path / "s.h5", protocol=protocol, headless=True)
    session = open_session(visit.session)
    alarms = session.of_kind("fault", "dropped", "channel", "note", "unfit")
    repeated = [a for what in ("cue", "trial") for a in session.attempts(what) if a["invalid"]]
    print(
        f"\n{len(session.emg) / rate:.0f} s: {len(alarms)} alarms, {len(repeated)} repeated attempts"
    )
    assert (visit.complete, alarms, repeated) == (True, [], [])
    assert len(session.emg) / rate >= 600
    assert replay(visit.session).difference == 0
