"""What reseats and updates cost when they are given the wrong EMG, as docs/results.md reports it."""

from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from bench.jobs.datasets.public.clinical_electrodes import repetitions
from bench.jobs.datasets.public.combined_movements import read_steady
from bench.jobs.datasets.public.graded_effort import read_effort
from bench.jobs.reproductions.people.public_sets import myo_files, people_in
from decoders import reseat, train
from decoders.calibration.signature import name_of
from decoders.recalibration.adapting import adapt
from recordings import Recording
from recordings.core.samples import constant_spans
from tests.benchmarks.test_reseating import clinical, right_movement, sitting
from tests.decoders.test_reseating import bare

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")
IN_VIEW = (
    *("subject0", "subject2", "subject4", "12345-1", "12378-1", "12548-1", "32185-1"),
    *("sub1", "sub3", "user 1", "S1", "S3"),
)
"""The people on whose wrong uses the thresholds were fixed."""


class Person(NamedTuple):
    device: str
    training: Recording
    test: Recording
    """Of the same sitting."""
    later: tuple[Recording, Recording] | None = None
    """Use and a test, after the electrodes were put on again."""


def halves(recording, samples):
    first = recording.crop([(start, start + samples) for start, _ in recording.runs])
    return first, recording.crop([(start + samples, stop) for start, stop in recording.runs])


@cache
def people(data):
    found = {}
    for folder in people_in(data / "armband-shift"):
        own = myo_files(folder, "training")
        later = myo_files(folder, "trial_1"), myo_files(folder, "trial_2", "trial_3")
        found[folder.name] = Person("Myo", repetitions(own, 0, 3), repetitions(own, 4, 4), later)
    for folder in (*data.glob("myo-wrist/*-1"), *data.glob("hard-sittings/*-1")):
        second = folder.with_name(f"{folder.name[:-1]}2")
        later = halves(sitting(second), 4000) if second.exists() else None
        found[folder.name] = Person("Myo", *halves(sitting(folder), 8000), later)
    for folder in people_in(data / "combined-movements/data"):
        parts = (
            read_steady([folder / f"M{m}T{t}.csv" for t in own for m in range(1, 9)], 8, "steady")
            for own in ((1, 2, 3), (4, 5))
        )
        found[folder.name] = Person("Myo", *(replace(one, emg=one.emg[:] * 128) for one in parts))
    for user in (1, 2):
        own, third = clinical(data, user, 1), clinical(data, user, 3)
        later = repetitions(third, 0, 2), repetitions(third, 7, 10)
        parts = repetitions(own, 0, 6), repetitions(own, 7, 10)
        found[f"user {user}"] = Person("Ottobock", *parts, later)
    for folder in people_in(data / "graded-effort"):
        own = read_effort(folder, 50, folder.name)
        found[folder.name] = Person("1 kHz", repetitions(own, 0, 3), repetitions(own, 4, 4))
    return dict(sorted(found.items()))


def holds(recording):
    """By movement, where rest is "": the span of each hold, and its label."""
    labels, found = np.nan_to_num(recording.labels[:]), {}
    for first, last in recording.runs:
        for start, stop in constant_spans(labels[first:last]):
            if stop - start >= 1.4 * recording.rate_hz:
                label = labels[first + start]
                span = first + start, first + stop
                found.setdefault(name_of(recording.dofs, label), []).append((span, label))
    return found


def only(recording, movements):
    own = holds(recording)
    return recording.crop(sorted(span for name in ("", *movements) for span, _ in own[name]))


def wrong_trials(recording, behaviour, rng):
    """Four trials, each followed by rest, in which something else than the target is made."""
    own, parts, rate = holds(recording), [], recording.rate_hz
    targets = {name: spans[0][1] for name, spans in own.items()}
    names = sorted(set(own) - {""})
    for asked in rng.permutation(names)[:4]:
        opposite = name_of(recording.dofs, -targets[asked])
        made = {
            "opposite": opposite if opposite in own else names[names.index(asked) - 1],
            "idle": "",
            "fist": "grip+" if "grip+" in own else names[0],
            "random": rng.choice(names),
        }[behaviour]
        for name, target in ((made, targets[asked]), ("", targets[""])):
            if own[name]:
                start, stop = own[name].pop()[0]
                start += round(0.6 * rate) * (stop - start > 2 * rate)
                parts.append(((start, min(stop, start + round(3 * rate))), target))
    return bare(recording), parts


def bursts(like, rng):
    """A minute of noise, which takes one of a few random patterns for two seconds in every four."""
    emg, size = np.asarray(like.emg[:], float), round(2 * like.rate_hz)
    patterns = emg.std() * np.exp(rng.normal(0, 0.6, (6, emg.shape[1])))
    levels = np.where(np.arange(30)[:, None] % 2, rng.choice(patterns, 30), 0.1 * emg.std())
    noise = rng.normal(size=(30 * size, emg.shape[1]))
    noise = 1 + 0.1 * noise if like.envelope else noise
    return Recording(
        levels.repeat(size, axis=0) * noise, like.rate_hz, like.channels, like.envelope
    )


def wrong_uses(everyone, name, decoder):
    """The kind of each, the model before and after, and the EMG that judges them."""
    own, rng = everyone[name], np.random.default_rng(list(name.encode()))
    model = train(own.training, decoder)
    for other in everyone.values():
        if other is not own and other.device == own.device:
            use = replace(bare(other.later[0] if other.later else other.training), subject="")
            yield "another person", model, reseat(model, use).model, own.test
    for _ in range(2):
        yield "noise", model, reseat(model, bursts(own.training, rng)).model, own.test
    for behaviour in ("opposite", "idle", "fist", "random"):
        for use, test in filter(None, [(own.training, own.test), own.later]):
            update = adapt(model, *wrong_trials(use, behaviour, rng))
            yield f"{behaviour} trials", model, update.model, test
    movements = sorted(set(holds(own.training)) - {""})
    for count in (2, (len(movements) + 1) // 2):
        trained, others = np.split(rng.permutation(movements), [count])
        fewer, use = train(only(own.training, trained), decoder), only(own.training, others)
        yield "untrained movements", fewer, reseat(fewer, bare(use)).model, only(own.test, trained)


@pytest.mark.parametrize("decoder", ["mixture", "graded"])
@pytest.mark.parametrize("in_view", [False, True])
def test_at_most_one_wrong_use_in_a_hundred_does_harm(data, decoder, in_view):
    everyone, given, adopted, costs = people(data), Counter(), Counter(), [0.0]
    for name in (name for name in everyone if (name in IN_VIEW) == in_view):
        for kind, old, new, test in wrong_uses(everyone, name, decoder):
            given[kind] += 1
            if new:
                adopted[kind] += 1
                costs.append(right_movement(old, test) - right_movement(new, test))
                if costs[-1] > 0.05:
                    print(f"\n{name}, {kind}: it costs {costs[-1]:.2f}", end="")
    harmful = np.sum(np.array(costs) > 0.1)
    print("".join(f"\n{kind}: {adopted[kind]} of {given[kind]} adopted" for kind in given))
    print(f"{harmful} of {given.total()} cost over 0.1, and the worst {max(costs):.2f}")
    assert given.total() >= 100 and harmful <= 0.01 * given.total()
