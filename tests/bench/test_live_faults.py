"""Signals that are unfit to be scored, over real LSL."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.results.sections import session_quality
from decoders import load_model, save_model, train
from recordings import InputError, open_recording, open_session
from recordings.streams.lsl import load_lsl
from tests.planted import planted, wait_for
from tests.rehearsal import (
    BUSY,
    GRIP,
    WRIST,
    Amplifier,
    Experimenter,
    Wearer,
    events,
    outlet,
    planted_muscles,
    shorten_reports,
)

SHORT = Protocol(tasks=("hold",), smoothers=("none",), trial_s=2, rest_s=0.5, seed=1)
CALIBRATED = replace(
    SHORT,
    dofs=("wrist", "grip"),
    movements=("wrist+", "wrist-", "grip+"),
    calibration_repetitions=2,
    calibration_hold_s=1,
    selector="all",
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With a model in microvolts."""
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)
    save_model(train(replace(planted(), unit="uV")), "m.h5")


def spoilt(session, what):
    return [a["invalid"] for a in session.attempts(what) if a["invalid"] not in ("", *BUSY)]


def side_by_side(*visits):
    """They mostly wait."""
    with ThreadPoolExecutor(len(visits)) as pool:
        for running in [pool.submit(visit) for visit in visits]:
            running.result()


def loose_electrodes_are_named_and_never_scored_and_other_sensors_never_steer():
    muscles, rng = planted_muscles(), np.random.default_rng(1)

    def play(target, size):
        """Then a flat electrode, and an accelerometer that gives the movement away."""
        others = np.column_stack([np.zeros(size), target[WRIST] + 0.01 * rng.normal(size=size)])
        return np.hstack([muscles(target, size), others])

    def on(columns, values):
        def spoil(samples, seconds):
            samples[:, columns] = values(samples[:, columns], seconds[:, None])
            return samples

        return spoil

    loosenings = {
        "Calibration 2 of 6": on([1], lambda x, t: x + 2 * np.sin(2 * np.pi * 60.2 * t)),
        "Trial 1 of 9": on([0], lambda x, t: 0 * x + 3),
        "Trial 2 of 9": on([1], lambda x, t: 5 * np.sign(x)),
        "Trial 3 of 9": on([2], lambda x, t: x / 10 + np.sin(2 * np.pi * 50 * t)),
        "Trial 4 of 9": on(slice(None), lambda x, t: 0 * x),
        "Trial 5 of 9": on([3], lambda x, t: x / 1000),
        "Trial 7 of 9": on([0, 1, 2], lambda x, t: (8 * rng.normal(size=x.shape)).clip(-9, 9)),
    }
    port = outlet("amp", 7, 200, ["EMG"] * 6 + ["Accelerometer"], speed=10)
    wearer = Wearer(play, 200, {port: slice(None)})
    sound, due = wearer.spoil, [np.inf]

    def tell(message):
        """Each comes a second into its step. The last is a strong contraction, which clips."""
        if spoil := loosenings.pop(message, None):
            due[0] = None

            def later(samples, seconds):
                due[0] = due[0] or seconds[0] + 1
                return spoil(samples, seconds) if seconds[0] > due[0] else samples

            wearer.spoil = later
        elif message.startswith("Trial") or (
            message.startswith("Waiting: ") and "ch" in message[:13]
        ):
            wearer.spoil = sound

    protocol = replace(CALIBRATED, repetitions=3, trial_s=3)
    visit = live("s.h5", stream="amp", protocol=protocol, mains_hz=60, headless=True, tell=tell)
    session, model = open_session("s.h5"), load_model("s.h5")
    assert spoilt(session, "cue") == ["ch2 is humming"]
    assert spoilt(session, "trial") == [
        "ch1 is flat",
        "ch2 is railed",
        "ch3 is humming",
        "ch1, ch2, ch3, ch4 and 1 more are flat",
        "ch4 is almost silent",
    ]
    for fault in session.of_kind("fault"):
        assert fault["reason"] in BUSY or not session.frames["commands"][fault["frame"] :][:5].any()
    assert (visit.complete, len(visit.results.trials)) == (True, 9)
    assert model.channels == ("ch1", "ch2", "ch3", "ch4", "ch5")
    assert model.signal.mains_hz == open_recording("s.h5").meta["mains_hz"] == 60
    assert session.tables["stream1"].shape == (len(session.emg), 7)
    assert "ch7 (its type is Accelerometer)" in " ".join(visit.results.notes)
    assert all(r2 > 0.5 for _, r2, *_ in session.of_kind("trained")[0]["fits"])
    wearer.stop()
    assert replay("s.h5").difference == 0


def units_are_converted_levels_are_checked_and_noise_gets_no_trial():
    emg, rng = planted().emg, np.random.default_rng(0)
    senders = [
        Amplifier(emg / 1e6, 200, "volts", unit="V", speed=5),
        Amplifier(np.hstack([emg, emg]) / 1e6, 200, "unknown", speed=5),
        Amplifier(rng.normal(size=(50_000, 5)), 200, "noise", speed=10),
    ]
    changes = {"control": "velocity", "top_speed": 2, "gain": 1.5, "headless": True}
    visit = live("volts.h5", stream="volts", model="m.h5", protocol=SHORT, **changes)
    assert np.abs(open_session("volts.h5").frames["commands"]).max() > 0.3
    assert "is in V, and is converted to the model's µV" in " ".join(visit.results.notes)
    used = load_model("volts.h5")
    assert (used.control, used.top_speed, used.gain) == ("velocity", 2, 1.5)
    assert replay("volts.h5").difference == 0

    with pytest.raises(InputError, match=r"no trial was run.*times quieter"):
        live("quiet.h5", stream="unknown", emg="1-5", model="m.h5", headless=True)
    with pytest.raises(InputError, match=r"no trial was run.*taught the decoder nothing"):
        live("noise.h5", stream="noise", protocol=CALIBRATED, headless=True)
    assert not events("quiet.h5", "trial_start") + events("noise.h5", "trial_start", "control")
    for sender in senders:
        sender.stop()


@pytest.mark.slow
@pytest.mark.loopback
def test_the_true_rate_is_measured_and_bursts_are_not_loss(monkeypatch):
    emg, lsl, model = planted().emg, load_lsl(), {"model": "m.h5", "headless": True}
    one = replace(SHORT, movements=("wrist+",))

    def slow():
        sender = Amplifier(emg, 110, "slow", declared=200, on_arrival=True)
        with pytest.raises(InputError, match=r"delivers 1(09|10|11)\S* samples .* not 200.*--rate"):
            live("slow.h5", stream="slow", protocol=CALIBRATED, headless=True)
        assert not events("slow.h5", "cue_start")

        def stop_at_the_first_cue(message):
            assert not message.startswith("Calibration"), "calibrating"

        with pytest.raises(InputError, match="calibrating"):
            live("slow.h5", resume=True, rate_hz=110, headless=True, tell=stop_at_the_first_cue)
        assert open_recording("slow.h5").rate_hz == sender.rate

    def doubled():
        sender = Amplifier(emg.repeat(2, axis=0), 400, "doubled", declared=200)
        with pytest.raises(InputError, match=r"delivers (39|40)\S* samples"):
            live("doubled.h5", stream="doubled", **model)
        assert sender.sent and not events("doubled.h5", "trial_start")

    def slightly_fast():
        Amplifier(emg, 204, "fast", declared=200, speed=4)
        visit = live("fast.h5", stream="fast", protocol=SHORT, **model)
        assert visit.complete and "204 samples a second, not 200" in " ".join(visit.results.notes)

    def undeclared():
        Amplifier(emg, 200, "undeclared", declared=0, on_arrival=True)
        with pytest.raises(InputError, match="declares no rate; give one with --rate"):
            live("undeclared.h5", stream="undeclared", **model)
        assert live(
            "undeclared.h5", stream="undeclared", rate_hz=200, protocol=one, **model
        ).complete

    def bursts(name, burst_s, on_arrival):
        Amplifier(emg, 200, name, burst_s=burst_s, on_arrival=on_arrival)
        assert live(f"{name}.h5", stream=name, protocol=SHORT, **model).complete
        session = open_session(f"{name}.h5")
        quality = session_quality(session)
        assert (spoilt(session, "trial"), quality["Samples dropped"]) == ([], 0)
        assert len(session.attempts("trial")) <= 4
        held_ms = quality["Latency, median (ms)"] - quality["Processing, median (ms)"]
        assert held_ms > 0.3 * 1000 * np.mean(burst_s)

    def lossy():
        sender = Amplifier(emg, 200, "lossy", burst_s=(0.2, 0.2))

        def script(desk):
            source = lsl.resolve_byprop("source_id", "handbench:commands:lossy", timeout=60)[0]
            (commands := lsl.StreamInlet(source)).open_stream()
            yield from ("enter", desk.at("Free control"), "enter", lambda: desk.view.time_left_s)
            sender.fault = "drop"
            yield lambda: desk.view.status.endswith("· 40 samples dropped")
            assert "40 samples dropped" in desk.view.status
            stamps.extend(commands.pull_chunk(max_samples=10_000)[1])

        stamps = []
        monkeypatch.setattr(
            "bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script)
        )
        live("lossy.h5", stream="lossy", model="m.h5", protocol=one)
        session = open_session("lossy.h5")
        assert session_quality(session)["Samples dropped"] == sender.dropped == 40
        assert spoilt(session, "trial") == ["0.20 s of samples were lost"]
        of_frames = session.timestamps[session.frames["ends"][:, 0] - 1]
        offsets = [event["offset_s"] for event in session.of_kind("clock")]
        apart = np.abs(np.subtract.outer(stamps, of_frames + np.median(offsets))).min(axis=1)
        assert np.median(apart) < 0.004, (
            "commands carry their frame's time, not that of their burst"
        )

    side_by_side(
        slow,
        doubled,
        slightly_fast,
        undeclared,
        lambda: bursts("wireless", (0.1, 0.4), on_arrival=True),
        lambda: bursts("seconds", (1, 1), on_arrival=False),
        lossy,
    )


@pytest.mark.slow
@pytest.mark.loopback
def test_only_the_same_amplifier_is_taken_up_again(monkeypatch):
    emg, lsl = planted().emg, load_lsl()
    model = {"model": "m.h5", "protocol": SHORT, "headless": True}

    def notes(path):
        return " ".join(event["text"] for event in events(path, "note"))

    def restarted(name, first_id, second_id):
        """A namesake has been sending all along. Then our own sender starts again."""
        ours = Amplifier(emg, 200, name, source_id=first_id, speed=2)
        namesake = Amplifier(emg + 100, 200, name, source_id=first_id and "-" + first_id, speed=2)
        with pytest.raises(InputError, match=f"several streams: {name}@.*; {name}@"):
            live(f"{name}.h5", stream=name, **model)

        def stop_at_the_first_trial(message):
            if message.startswith("Trial"):
                ours.stop()

        with ThreadPoolExecutor(1) as pool:
            address = f"{name}@{first_id or ours.outlet.get_info().uid()[:8]}"
            told = {"stream": address, "tell": stop_at_the_first_trial}
            # More trials than the samples that pile up during a slow start could finish.
            visit = pool.submit(live, f"{name}.h5", **told, **model, repetitions=3)
            wait_for(lambda: visit.done() or "was not taken" in notes(f"{name}.h5"))
            assert not visit.done(), visit.result()
            Amplifier(emg, 200, name, source_id=second_id, speed=4)
            assert visit.result().complete
        assert open_session(f"{name}.h5").emg[:].max() < 50 < namesake.emg.min()
        return notes(f"{name}.h5"), len(events(f"{name}.h5", "signal_checked"))

    def without_a_lasting_id(name, *ids):
        said, checks = restarted(name, *ids)
        assert ("check that it is the same amplifier" in said, checks) == (True, 2)

    def with_a_serial_number():
        said, checks = restarted("serial", "A7", "A7")
        assert ("it is not serial with the id A7" in said, checks) == (True, 1)

    def changed_before_a_resume():
        def stop_at_the_first_trial(message):
            assert not message.startswith("Trial")

        first = Amplifier(emg, 200, "swap", source_id="A7", speed=4)
        with pytest.raises(InputError, match="--resume"):
            live("swap.h5", stream="swap", tell=stop_at_the_first_trial, **model)
        first.stop()
        Amplifier(emg, 200, "swap", source_id="B8", speed=4)
        with pytest.raises(InputError, match=r"amplifier has changed.*--stream swap@B8"):
            live("swap.h5", resume=True, headless=True)
        with pytest.raises(InputError, match="trial_s cannot change"):
            live("swap.h5", resume=True, protocol=replace(SHORT, trial_s=9))
        assert live("swap.h5", resume=True, stream="swap@B8", headless=True).complete
        assert "was swap with the id A7" in notes("swap.h5")

    def unusable():
        text = lsl.StreamOutlet(lsl.StreamInfo("words", "Markers", 1, 0, "string", "words"))
        with pytest.raises(InputError, match=r"words .* it carries text"):
            live("words.h5", stream=text.get_info().name(), **model)
        wide = lsl.StreamOutlet(lsl.StreamInfo("wide", "EMG", 5, 200, "int64", "wide"))
        monkeypatch.setattr("recordings.streams.finding._HAS_INT64", False)
        with pytest.raises(InputError, match="cannot receive int64 on Windows"):
            live("wide.h5", stream=wide.get_info().name(), **model)

    side_by_side(
        lambda: without_a_lasting_id("made-up", "4611686018427387904", "7201374821649302817"),
        lambda: without_a_lasting_id("empty", "", ""),
        with_a_serial_number,
        changed_before_a_resume,
        unusable,
    )


def two_armbands_are_one_set_of_channels_and_a_glove_gives_the_labels():
    muscles = planted_muscles()

    def play(target, size):
        """One of the glove's sensors is reversed. The lower armband repeats a channel, in µV."""
        emg = muscles(target, size)
        glove = np.tile([100 - 30 * target[WRIST], 5 * target[GRIP] ** 2], (size, 1))
        return np.hstack([emg[:, [0, 3, 4]], 1000 * emg[:, [1, 2, 0]], glove])

    ports = {
        outlet("upper", 3, 200, unit="mV", speed=10): [0, 1, 2],
        outlet("lower", 3, 200, unit="uV", speed=10): [3, 4, 5],
        outlet("glove", ["bend", "squeeze"], 200, speed=10): [6, 7],
    }
    wearer = Wearer(play, 200, ports)
    hookup = {"stream": ["upper", "lower"], "labels": "glove", "headless": True}
    with pytest.raises(InputError, match=r"unknown label 'wrist'.*bend, squeeze.*--dof"):
        live("glove.h5", protocol=CALIBRATED, **hookup)
    assert live(
        "glove.h5", protocol=CALIBRATED, dofs=["bend=wrist", "squeeze=grip"], **hookup
    ).complete
    wearer.stop()
    recording, session = open_recording("glove.h5"), open_session("glove.h5")
    assert recording.channels[2:4] == ("upper/ch3", "lower/ch1")
    assert np.allclose(recording.emg[:, 0], recording.emg[:, 5], rtol=1e-5), "in step, in one unit"
    assert (recording.cued, recording.dofs, recording.unit) == (False, ("wrist", "grip"), "mV")
    assert np.nanmax(recording.labels, axis=0) == pytest.approx([-70, 5])
    assert "wrist falls as wrist rises, so it was negated" in " ".join(recording.notes)
    assert all(r2 > 0.5 for _, r2, *_ in session.of_kind("trained")[0]["fits"])
    assert replay("glove.h5").difference == 0


def a_disk_that_hangs_holds_up_no_command(monkeypatch):
    from recordings.sessions.staged_file import StagedFile

    Amplifier(planted().emg, 200, "steady", speed=5)
    commit, said = StagedFile.commit, []

    def hanging(disk):
        while "Trial 1 of 3" in said and "Trial 3 of 3" not in said:
            time.sleep(0.01)
            assert time.monotonic() < deadline, "the trials waited for the disk"
        commit(disk)

    monkeypatch.setattr(StagedFile, "commit", hanging)
    deadline = time.monotonic() + 120
    assert live(
        "disk.h5", stream="steady", model="m.h5", protocol=SHORT, headless=True, tell=said.append
    ).complete
    assert replay("disk.h5").difference == 0


@pytest.mark.slow
@pytest.mark.loopback
def test_rehearsed_visits(monkeypatch):
    """One after another, since a process for each would cost more than its visit."""
    loose_electrodes_are_named_and_never_scored_and_other_sensors_never_steer()
    units_are_converted_levels_are_checked_and_noise_gets_no_trial()
    two_armbands_are_one_set_of_channels_and_a_glove_gives_the_labels()
    a_disk_that_hangs_holds_up_no_command(monkeypatch)
