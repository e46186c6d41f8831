"""Choosing the smoother and the dead zone. Only these need a subject who reacts to the hand."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from bench.jobs.recommending.candidates import Candidate
from bench.jobs.simulation.blocks import FittedSubject
from bench.jobs.simulation.sweeps import Search, SearchStage, Setting, steadiest
from bench.running.loop import HandSettings
from bench.running.parallel import Progress
from decoders.control.recipe import DEAD_ZONE
from decoders.scoring.frames import join_frames
from envs.devices.profiles import HandLike
from envs.tasks import Hold, TargetAchievement

_SMOOTHERS = ("none", "latch:c=1", "latch:c=4", "latch:c=16", "lowpass:a=0.7", "lowpass:a=0.85")
_LATCHES = ("latch:c=1", "latch:c=4")
_NARROW, _WIDE = 0.1, 0.3
_MATTERS = 0.02
"""Of merit, or of the share of rest in which the hand moves."""
_FINALISTS, _FEWEST_TRIALS, _MOST_TRIALS = 2, 6, 8
_HOLD_S = 5.0
_LATE_S = 1.5
"""With so few trials, one that ran to its time-out would otherwise decide a setting's delay."""
ZONE_DEG = TargetAchievement.width_deg
"""Few electrodes cannot hold Nieveen's narrow zones, which would then tell no settings apart."""


def dead_zones_for(candidate: Candidate) -> tuple[float, ...]:
    """Those that real EMG allows, the usual one first.

    A wide one shuts out weak efforts, which a calibration seldom has, so it must earn its place.
    """
    frames = join_frames(candidate.held_out)
    narrow, usual, wide = (
        frames.judged(candidate.models[0].adjusted(dead_zone=zone))
        for zone in (_NARROW, DEAD_ZONE, _WIDE)
    )
    allowed = {
        DEAD_ZONE: True,
        _WIDE: wide.merit > usual.merit + _MATTERS,
        _NARROW: narrow.false_activation < _MATTERS and narrow.merit > usual.merit - _MATTERS,
    }
    return tuple(zone for zone in allowed if allowed[zone])


def safest_dead_zone(candidate: Candidate) -> float:
    """The usual one, unless real EMG favours a wide one. It leaves room for a worse day."""
    return max(dead_zones_for(candidate))


def choose_latch(
    subject: FittedSubject,
    dead_zone: float,
    profile: HandLike,
    max_delay_s: float,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> tuple[Setting, pd.DataFrame]:
    """For a decoder that averages a held effort itself, and so gains little from a low-pass filter."""
    movements = subject.movements[:: -(-len(subject.movements) // _MOST_TRIALS)]
    rounds = _FEWEST_TRIALS // len(movements) or 1
    stage = SearchStage([replace(subject, movements=movements)], rounds, "Trying smoothers")
    search = _search(profile, max_delay_s, seed, jobs, progress)
    sweep = search.once([Setting(smoother, dead_zone) for smoother in _LATCHES], stage)
    return steadiest(sweep, max_delay_s)[0]._replace(dead_zone=dead_zone), sweep.drop(columns="dof")


def _search(
    profile: HandLike, max_delay_s: float, seed: int, jobs: int, progress: Progress | None
) -> Search:
    hand = HandSettings(profile, ZONE_DEG, rough=True)
    return Search(hand, seed, jobs, progress, Hold(timeout_s=_HOLD_S), _LATE_S + max_delay_s)


def choose_setting(
    subjects: Sequence[FittedSubject],
    dead_zones: Sequence[float],
    profile: HandLike,
    max_delay_s: float,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> tuple[Setting, pd.DataFrame]:
    """The steadiest within the delay, and the finalists that it was chosen from.

    The heats compare smoothers at the usual dead zone, and the subjects share out the movements.
    The final has the best with each dead zone, and the runners-up, twice over and on fresh seeds.
    """
    count, rounds = len(subjects), -(-_FEWEST_TRIALS // len(subjects[0].movements))

    def sharing(times: int) -> list[FittedSubject]:
        return [
            replace(
                one, movements=[m for i, m in enumerate(one.movements) if (i - n) % count < times]
            )
            for n, one in enumerate(subjects)
        ]

    def safe_and_hopeful(sweep: pd.DataFrame) -> list[Setting]:
        safe, hopeful = (steadiest(one, max_delay_s) for one in (sweep, sweep.assign(delay_se_s=0)))
        zones = [safe[0]._replace(dead_zone=zone) for zone in dead_zones]
        return [*zones, *safe[:_FINALISTS], hopeful[0]]

    found = _search(profile, max_delay_s, seed, jobs, progress).run(
        [Setting(smoother, dead_zones[0]) for smoother in _SMOOTHERS],
        SearchStage(sharing(1), rounds, "Trying smoothers"),
        safe_and_hopeful,
        SearchStage(sharing(2), rounds, "Comparing the best smoothers"),
    )
    return steadiest(found.final, max_delay_s)[0], found.final.drop(columns="dof")
