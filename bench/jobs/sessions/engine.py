"""The live loop. It pulls samples from the source, and passes each frame from part to part."""

import time
from collections.abc import Callable

import numpy as np

from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.coaching.meter import Meter
from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.experimenter.keys import ExperimenterKeys
from bench.jobs.sessions.experimenter.showing import Presenter
from bench.jobs.sessions.monitoring.fit_watch import FitWatch
from bench.jobs.sessions.monitoring.hold_watch import HoldWatch
from bench.jobs.sessions.monitoring.lost_watch import LostWatch
from bench.jobs.sessions.monitoring.trusting import TrustingWatch
from bench.jobs.sessions.monitoring.watching import Fault, SignalWatch
from bench.jobs.sessions.outlets.base import Outlets
from bench.jobs.sessions.setup.connecting import StreamConnection
from bench.jobs.sessions.setup.starting import SessionStart
from bench.jobs.sessions.steps.coached_planning import CoachedPlanner
from bench.jobs.sessions.steps.planning import Planner
from bench.jobs.sessions.storage.journal import Journal
from envs.tasks import make_tasks
from envs.tasks.grasp import GraspTask
from envs.window.link import STALL_S, Windows
from recordings import FRAME_HZ, InputError
from recordings.sessions.writer import SessionWriter
from recordings.streams.cutting import FrameCutter
from recordings.streams.intake import Intake
from recordings.streams.source import Packet

_SAVE_S, _BEHIND_S, _MOST_SETBACKS = 0.1, 0.5, 25
_REVIEW_FRAMES, _CLOCK_FRAMES = FRAME_HZ // 3, 5 * FRAME_HZ


class Engine:
    """Each part is given the parts that it uses, all of which are built before it."""

    def __init__(
        self,
        start: SessionStart,
        connection: StreamConnection,
        writer: SessionWriter,
        outlets: Outlets,
        windows: Windows | None,
        tell: Callable[[str], None],
    ) -> None:
        self._source, self._writer, self._outlets = connection.source, writer, outlets
        past, attended, self._windows = writer.read_back(), bool(windows), windows
        setup, sample = past.setup, len(past.emg)
        self._simulated = bool(start.schedule.respondent)
        # Bulk decoding rounds differently, and the physics of a grasp would magnify that in a replay.
        grasps = any(isinstance(task, GraspTask) for task in make_tasks(start.protocol.tasks))
        self._in_bulk = self._simulated and not grasps
        self._clock: Callable[[], float] = getattr(self._source, "clock", time.perf_counter)
        self._setup, self._driven = setup, setup.hand_columns
        self._intake = Intake(connection.streams, connection.montage, connection.began, sample)
        self._cutter = FrameCutter(setup.rate_hz, sample)
        journal = self._journal = Journal(writer, self._cutter, outlets, tell, setup)
        driver = self._driver = HandDriver(setup, start.hand, outlets, journal)
        active = self._active = ActiveModel(start, past, driver, journal, attended)
        agenda = self._agenda = Agenda(driver, journal)
        watching = TrustingWatch if self._simulated else SignalWatch
        watch = self._watch = watching(past, self._intake, agenda, journal)
        self._holds = HoldWatch(driver, watch, agenda, journal)
        self._losses = LostWatch(
            start.protocol.allow_lost_electrodes, driver, watch, agenda, journal
        )
        updater, self._fit_watch = ModelUpdater(active, journal), FitWatch(setup, active, journal)
        coached = start.protocol.biofeedback or start.protocol.coaching
        meter = self._meter = Meter(past, active.channels.used) if coached else None
        parts = start, past, attended, driver, active, updater, watch, journal
        planner = self._planner = CoachedPlanner(meter, *parts) if meter else Planner(*parts)
        movements = start.protocol.movements
        self.keys = ExperimenterKeys(
            movements, agenda, planner, active, updater, watch, self._fit_watch, journal
        )
        self._presenter = Presenter(
            setup, agenda, self.keys, driver, active, updater, watch, self._fit_watch, journal
        )
        self._needed = np.zeros_like(active.channels.used)
        agenda.dropped.update(past.dropped_movements)
        agenda.steps += planner.session(connection.warning)
        if sample:
            journal.log("data_resumed")
        for note in (*start.notes, *connection.notes):
            journal.note(note)

    def run(self) -> bool:
        """Returns whether every step was finished."""
        saved, fit = time.perf_counter(), self._clock()
        try:
            while self._goes_on():
                now, sample = self._clock(), self._cutter.sample
                packet = self._source.pull(0.05)
                self._attend(packet, packet.arrived if packet else now)
                if packet:
                    self._receive(packet)
                elif self._watch.stopped:
                    self._outlets.time_s = 0
                    self._driver.stop()
                if not packet:
                    self._send_scene()
                if self._cutter.sample != sample or not packet:
                    # Just after a frame is when there is most time to spare.
                    self._show(with_panel := time.perf_counter() - saved > _SAVE_S)
                    if with_panel:
                        saved = time.perf_counter()
                        self._writer.hand_over()
                fit = now if not (self._watch.fault or self._watch.hindrance) else fit
                if not self._windows:
                    self._give_up_if_hopeless(now - fit)
        finally:
            self._finish()
        return not self._agenda.steps

    def _give_up_if_hopeless(self, unfit_s: float) -> None:
        fault = self._watch.fault or Fault(self._watch.hindrance)
        if unfit_s > fault.patience_s:
            raise InputError(f"gave up after {unfit_s:.0f} s: {fault.reason}. {fault.advice}")
        if len(setbacks := self._agenda.setbacks) >= _MOST_SETBACKS:
            raise InputError(f"gave up after {len(setbacks)} attempts in a row: {setbacks[-1]}.")

    def _goes_on(self) -> bool:
        """After the last trial, it listens until a fault in that trial would have shown."""
        if self._agenda.steps and not self.keys.stopping:
            return True
        if self._agenda.running or self._driver.driving:
            self._agenda.interrupt(self.keys.stopping)
        return self._awaits_verdict() and not self._watch.stopped

    def _awaits_verdict(self) -> bool:
        return self._agenda.counted_until > max(0, self._watch.cleared)

    def _finish(self) -> None:
        self._agenda.interrupt(self.keys.stopping or "an error")
        self._fit_watch.close()
        self._log_clock()
        self._journal.log(
            "end",
            complete=not self._agenda.steps,
            frame_rates=self._windows and self._windows.subject.frame_rates[-3600:],
            passed_over=self._intake.joiner.passed_over,
        )

    def _attend(self, packet: Packet | None, now: float) -> None:
        """To the senders, to the keys, and to whether the subject can see what happens."""
        agenda, speed = self._agenda, self._setup.streams[0].speed
        self._watch.listen(now, bool(packet and packet.reconnected))
        for key in self._windows.pressed() if self._windows else ():
            self.keys.press(key)
        for text in self._outlets.notices():
            self._journal.note(text)
        for notice in self._source.notices():
            self._journal.note(notice.text)
            if notice.doubtful:
                agenda.insert([self._planner.signal_check(notice.text)], "the sender restarted")
        hindrance, lasted_s = "", 0.0
        # It must catch up well, or a lag near the limit would restart a trial with every packet.
        limit_s = _BEHIND_S / 4 if self._watch.hindrance else _BEHIND_S
        if packet and self._clock() - packet.arrived > limit_s:
            hindrance = "the computer fell behind the signal"
        elif self._windows and self._windows.subject.is_stalled:
            hindrance, lasted_s = "the window stopped drawing", STALL_S
        self._watch.hinder(hindrance, self._cutter.sample - lasted_s * speed * self._setup.rate_hz)

    def _receive(self, packet: Packet) -> None:
        self._journal.add_packet(packet)
        if (joined := self._intake.take(packet)) is None:
            return
        (samples, stamps), cutter = joined, self._cutter
        if self._watch.stopped and not self._intake.silent(packet.arrived):
            cutter.skip()
            self._watch.resume()
            self._log_clock()
        self._journal.add_emg(samples, stamps, packet.arrived)
        cutter.add(samples)
        self._foresee([samples])
        while True:
            self._begin()
            if (emg := cutter.cut()) is None:
                return
            last = max(0, len(stamps) - 1 - (cutter.received - cutter.sample))
            self._outlets.time_s = stamps[last] + self._intake.offset_s
            self._process(emg, time.perf_counter() if self._simulated else packet.arrived)
            self._send_scene()

    def _begin(self) -> None:
        """Start the current step and the hand, if they are due and nothing stands in their way."""
        agenda, driver, step = self._agenda, self._driver, self._agenda.current
        if not agenda.steps or self.keys.stopping or self.keys.paused:
            return
        if step.condition is not None:
            self._active.switch(step.condition)
        rig = driver.rig if step.controlled else None
        if driver.driving and not rig:
            driver.stop()
        self._needed = rig.needed if rig else self._active.channels.used & step.needs_signal
        self._watch.electrodes.bounds = rig.bounds if rig else None
        unfit = step.needs_signal and (self._watch.fault or self._watch.hindrance)
        if unfit or (step.needs_verdict and self._awaits_verdict()):
            return
        if rig and not driver.driving:
            self._cutter.restart(rig.model.signal.rate_hz)
            driver.start()
            self._foresee(self._cutter.pending)
        if not agenda.running:
            agenda.begin(self._cutter.sample)
            if self._simulated:
                step.wait()
            if not self._windows:
                self._journal.tell(step.view().title)

    def _foresee(self, chunks: list[np.ndarray]) -> None:
        """Nobody waits for a simulated subject's commands, so they can be decoded in bulk."""
        if self._in_bulk and self._driver.driving and (rig := self._driver.rig):
            for chunk in chunks:
                rig.foresee(chunk)

    def _process(self, emg: np.ndarray, arrived: float) -> None:
        agenda, watch, sample = self._agenda, self._watch, self._cutter.sample
        # A command waits for no inspection, unless it would be made of samples that are missing.
        if missing := not np.isfinite(emg).all():
            watch.inspect(emg, sample, self._needed, self._active.channels.excused)
        frame, step = self._driver.drive(emg, arrived), agenda.current
        target = np.full(len(frame.command), np.nan)
        if agenda.running:
            target[self._driven] = step.scene.target if step.scene else 0
        self._journal.add_frame(target, *frame)
        if not missing:
            watch.inspect(emg, sample, self._needed, self._active.channels.excused)
        if self._meter:
            self._meter.add(emg)
        self._holds.frame(emg, sample)
        self._losses.frame(emg, sample)
        frames = self._writer.counts["ends"]
        if frames % _REVIEW_FRAMES == 0:
            watch.review()
        if frames % _CLOCK_FRAMES == 1:
            self._log_clock()
        watched = agenda.running and step.controlled and not self._simulated
        self._fit_watch.frame(emg, sample, step if watched else None)
        if agenda.running:
            step.frame(frame.position, frame.command[self._driven])
            agenda.advance(sample)

    def _log_clock(self) -> None:
        rate = self._intake.rhythms[0].measured_hz
        self._journal.log("clock", offset_s=self._intake.offset_s, rate_hz=rate)

    def _send_scene(self) -> None:
        scene = self._agenda.current.scene
        self._outlets.scene(scene if self._agenda.running else None, self._driver.control)

    def _show(self, with_panel: bool) -> None:
        if self._windows:
            self._windows.subject.show(view := self._presenter.view())
            if with_panel:
                self._windows.experimenter.show(self._presenter.panel(view))
