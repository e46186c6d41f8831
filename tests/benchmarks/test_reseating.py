"""Reseating on real people, as docs/results.md reports it, and what it costs."""

import time
from dataclasses import replace

import numpy as np
import pytest

from bench import Protocol, live
from bench.jobs.datasets.public.clinical_electrodes import read_clinical, repetitions
from bench.jobs.datasets.public.myo_wrist import read_sitting
from bench.jobs.reproductions.people.public_sets import myo_files, people_in
from decoders import reseat, train
from decoders.recalibration.checking import check_fit
from decoders.scoring import measures
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from recordings import open_session
from tests.bench.test_live_reseating import Turned
from tests.decoders.test_reseating import bare
from tests.planted import held
from tests.rehearsal import shorten_reports

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")
BOTH = pytest.mark.parametrize("decoder", ["graded", "mixture"])


def right_movement(model, test):
    return measures.right_movement(model, held_out_frames(model, [whole(test)]))


def before_and_after(name, model, use, test):
    """No sitting may get worse by more than 0.05."""
    found, before = reseat(model, bare(use)), right_movement(model, test)
    after = right_movement(found.model, test) if found.model else before
    print(f"\n{name}: {before:.3f} to {after:.3f}. {found}", end="")
    assert after >= before - 0.05
    return before, after


def cued(recording, keep):
    """The runs of rest, and those whose cue passes `keep`."""
    cues = [recording.labels[start] for start, _ in recording.runs]
    return recording.crop(
        [r for r, c in zip(recording.runs, cues, strict=True) if keep(c) or not c.any()]
    )


def sitting(folder):
    return read_sitting(sorted(folder.glob("[1-7].txt")), name=folder.name)


def clinical(data, user, day, posture=1):
    return read_clinical(
        data / f"clinical-electrodes/data/user_{user}_day_{day}_posture_{posture}.mat"
    )


@BOTH
def test_a_turned_armband(data, decoder):
    scores = []
    for person in people_in(data / "armband-shift"):
        calibration = myo_files(person, "training")
        model = train(repetitions(calibration, 0, 3), decoder)
        assert not check_fit(model, repetitions(calibration, 4, 4)).cause
        for trial in range(1, 5):
            assert check_fit(model, myo_files(person, f"trial_{trial}")).cause
        test = myo_files(person, "trial_2", "trial_3", "trial_4")
        scores.append(before_and_after(person.name, model, myo_files(person, "trial_1"), test))
    print(f"\nmeans: {np.mean(scores, axis=0).round(3)}")
    assert np.mean(scores, axis=0)[1] >= 0.96


def test_use_that_is_mostly_rest_or_one_movement_or_untrained(data):
    for person in people_in(data / "armband-shift"):
        calibration = repetitions(myo_files(person, "training"), 0, 3)
        use, test = myo_files(person, "trial_1"), myo_files(person, "trial_2")
        model = train(calibration, "graded:steps=600")
        resting = [run for run in use.runs if not use.labels[run[0]].any()]
        brief = [(a, a + 300) for a, _ in repetitions(use, 0, 0).runs]
        before_and_after(f"{person.name}, rest", model, use.crop(brief + 10 * resting), test)
        for cue in ([1, 0], [-1, 0], [0, 1], [0, -1]):
            one = cued(use, lambda c, cue=cue: (c == cue).all())
            before_and_after(f"{person.name}, only {cue}", model, one, test)
        fewer, known = (cued(part, lambda c: c[0] >= 0) for part in (calibration, test))
        before_and_after(f"{person.name}, untrained", train(fewer, "graded:steps=600"), use, known)


@pytest.mark.parametrize(("folder", "least"), [("hard-sittings", 0.72), ("myo-wrist", 0.79)])
@BOTH
def test_second_sittings(data, folder, least, decoder):
    scores = []
    for second in sorted((data / folder).glob("*-2")):
        model = train(sitting(second.with_name(f"{second.name[:-2]}-1")), decoder)
        later = sitting(second)
        use = later.crop([(start, start + 4000) for start, _ in later.runs])
        test = later.crop([(start + 4000, stop) for start, stop in later.runs])
        scores.append(before_and_after(second.name, model, use, test))
    print(f"\nmeans: {np.mean(scores, axis=0).round(3)}")
    assert np.mean(scores, axis=0)[1] >= least


def test_clinical_electrodes_come_to_no_harm(data):
    for user in (1, 2):
        first = clinical(data, user, 1)
        model = train(repetitions(first, 0, 6), "graded")
        assert not check_fit(model, repetitions(first, 7, 10)).cause
        for day, posture in ((1, 4), (2, 1), (3, 1), (5, 1)):
            other = clinical(data, user, day, posture)
            parts = repetitions(other, 0, 2), repetitions(other, 7, 10)
            before_and_after(other.name, model, *parts)


def test_two_cued_repetitions_with_the_earlier_days(data):
    scores = []
    for user in (1, 2):
        last, earlier = clinical(data, user, 5), [clinical(data, user, day) for day in (1, 2, 3)]
        model = train(repetitions(last, 0, 2), "graded", earlier=earlier)
        scores.append(right_movement(model, repetitions(last, 7, 10)))
        print(f"\nuser {user}: {scores[-1]:.3f}. {model.meta['earlier']}", end="")
    assert np.mean(scores) >= 0.95


def cpu_s(job):
    start = time.process_time()
    job()
    return time.process_time() - start


@pytest.mark.parametrize(("decoder", "most"), [("graded", 2), ("lda", 4), ("kalman", 4)])
def test_reseating_costs_little_more_than_training(data, decoder, most):
    """The linear decoders train in hundredths of a second, so finding the turn outweighs that."""
    person = people_in(data / "armband-shift")[0]
    calibration, use = myo_files(person, "training"), bare(myo_files(person, "trial_1"))
    models = []
    training = min(
        cpu_s(lambda: models.append(train(replace(calibration), decoder))) for _ in "123"
    )
    reseating = min(cpu_s(lambda model=model: reseat(model, use)) for model in models)
    print(f"\n{decoder}: {reseating:.2f} s, {reseating / training:.2f} times its training")
    assert reseating <= most * training


def test_watching_the_fit_adds_little_to_a_live_frame(tmp_path, monkeypatch):
    """All of the process's threads count, from the first trial to the last."""
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)
    watched = train(held(), "graded:steps=100")
    protocol = Protocol(tasks=("hold",), smoothers=("none",), repetitions=4, seed=1)

    def frame_s(model):
        wearer, times = Turned(0), []

        def tell(message):
            if message.startswith("Trial"):
                times.append((time.process_time(), len(wearer.screen.commands)))

        options = {"protocol": protocol, "headless": True, "force": True, "tell": tell}
        live("s.h5", source=wearer, outlets=[wearer.screen], model=model, **options)
        assert bool(open_session("s.h5").of_kind("fit")) == bool(model.calibration)
        return np.divide(*np.subtract(times[-1], times[0]))

    rounds = [[frame_s(replace(watched, calibration=None)), frame_s(watched)] for _ in range(3)]
    plain, checked = np.min(rounds, axis=0)
    print(f"\na frame takes {1000 * checked:.2f} ms of CPU, {checked / plain:.2f} times as much")
    assert checked <= 1.2 * plain
