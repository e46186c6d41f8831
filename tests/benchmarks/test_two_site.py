"""`direct` on real contractions, and with simulated subjects built from them."""

import numpy as np

from bench import simulate
from bench.jobs.datasets.public.graded_effort import read_effort
from bench.jobs.datasets.public.myo_wrist import read_sitting
from decoders import Controller, train
from envs.subjects.switching import Switching
from recordings.core.samples import true_spans

PEOPLE = ("S1", "S2", "S3")


def calibration(data, person):
    files = sorted((data / "graded-effort" / person).glob("*_50P_*"))
    return read_effort(files, 50, person, electrodes="ring", mains_hz=60)


def switches(controller):
    return np.count_nonzero(np.diff(controller.joints, prepend=controller.model.decoder.joints_[0]))


def test_wrist_movements_at_other_efforts(data):
    """A file begins in mid-contraction, so a file of rest comes first. Or nothing could switch."""
    right, false, fists = [], 0, 0
    for person in PEOPLE:
        controller = Controller(train(calibration(data, person), "direct"))
        for path in sorted((data / "graded-effort" / person).glob("*_[46]0P_C[236]_*")):
            cue = path.name.split("_")[2]
            controller.reset()
            controller.process(np.load(str(path).replace(f"_{cue}_", "_C1_")))
            wrist = controller.process(np.load(path)).estimates[15:, 0]
            if cue == "C6":
                fists += switches(controller)
            else:
                right.append(np.mean(wrist * (1 if cue == "C2" else -1) > 0.2))
                false += switches(controller)
    each = np.reshape(right, (len(PEOPLE), -1)).mean(axis=1).round(3)
    print(f"\nright direction {np.mean(right):.3f} {each}; {false} false switches in {len(right)}")
    print(f"{fists} of {len(right) // 2} fists switched")
    assert np.mean(right) >= 0.9 and false <= 2


def test_real_onsets(data):
    """The first half of each file calibrates. Nobody was asked to make a fist quickly."""
    counts = np.zeros((3, 2), dtype=int)
    for folder in [*data.glob("myo-wrist/*-1"), *data.glob("hard-sittings/*-1")]:
        sitting = read_sitting([folder / f"{cue}.txt" for cue in (1, 2, 7)])
        halves = [(start, (start + stop) // 2, stop) for start, stop in sitting.runs]
        controller = Controller(train(sitting.crop([one[:2] for one in halves]), "direct"))
        for _, middle, stop in halves:
            labels = np.asarray(sitting.labels[middle:stop])
            controller.reset()
            controller.process(np.asarray(sitting.emg[middle:stop]))
            kind = 2 if labels[:, sitting.dofs.index("grip")].any() else int(labels.sum() < 0)
            counts[kind] += switches(controller), len(true_spans(labels.any(axis=1)))
    (false, made), (switched, fists) = counts[:2].sum(axis=0), counts[2]
    print(
        f"\n{false} false switches in {made} wrist movements; {switched} of {fists} fists switched"
    )
    assert false / made < 0.1 and switched / fists > 3 * false / made


def test_subjects_built_from_those_people(data, monkeypatch):
    tries, co_contract = [], Switching._co_contract

    def counted(self, joint):
        tries.append(joint == self._leaving)
        co_contract(self, joint)

    monkeypatch.setattr(Switching, "_co_contract", counted)
    people = [calibration(data, person) for person in PEOPLE]
    options = {"tasks": "tac", "smoothers": "none", "control": "velocity", "rounds": 5, "jobs": 1}
    trials = simulate(people, decoders=["direct", "lda"], seed=11, **options).trials
    scores = ["completed", "completion_time_s", "switches"]
    print("\n", trials.groupby(["decoder", "subject"])[scores].mean().round(2))
    print(means := trials.groupby("decoder")[scores].mean().round(2))
    print(f"{np.mean(tries):.2f} of {len(tries)} co-contractions repeated one that had failed")
    assert means.loc["direct", "completed"] >= 0.6 and np.mean(tries) > 0
