"""A whole study in one import, arm postures, and looking at a part of a recording."""

from dataclasses import replace

import numpy as np
import pytest

from recordings import InputError, Recording, import_recording, open_recording, save_recording
from recordings.core.quality import repetition_notes
from recordings.core.recording import join_runs

EMG = np.random.default_rng(0).normal(size=(400, 4))
PATTERN = "S{subject}/day{sitting}/S{subject}_{posture}_C{cue}"
OPTIONS = ("--from-names", PATTERN, "--rate", 200, "--movements", "0=rest,1=grip+")


@pytest.fixture
def study(tmp_path):
    for who, day, posture, cue in np.ndindex(2, 2, 2, 2):
        (folder := tmp_path / "raw" / f"S{9 + who}" / f"day{day}").mkdir(
            parents=True, exist_ok=True
        )
        name = f"S{9 + who}_{('bent', 'raised')[posture]}_C{cue}.npy"
        np.save(folder / name, EMG * (1 + cue) + who + 2 * day)
    return tmp_path / "raw"


def test_one_command_gives_a_recording_for_each_sitting(cli, study, tmp_path):
    done = cli("import", study, *OPTIONS, "--out", out := tmp_path / "out")
    assert done.status == 0, done.err
    assert sorted(file.stem for file in out.iterdir()) == ["10-0", "10-1", "9-0", "9-1"]
    last = open_recording(out / "10-1.h5")
    assert (last.subject, last.postures) == ("10", ((0, "bent"), (800, "raised")))
    assert np.array_equal(last.emg[:400], EMG + 1 + 2) and last.labels.sum() == 800
    assert "exists" in cli("import", study, *OPTIONS, "--out", out).err
    assert "of 4 sittings" in cli("import", study, *OPTIONS, "--out", tmp_path / "one.h5").err
    assert not cli("import", study / "S9/day1", *OPTIONS, "--out", tmp_path / "one.h5").status
    assert open_recording(tmp_path / "one.h5").subject == "9"


def test_a_study_is_imported_whole_or_not_at_all(cli, study, tmp_path):
    (study / "S10/day1/S10_raised_C1.npy").write_bytes(b"\x93NUMPY")
    done = cli("import", study, *OPTIONS, "--out", tmp_path / "out")
    assert done.status == 2 and "S10_raised_C1.npy" in done.err
    assert not list((tmp_path / "out").iterdir())


def test_postures_come_from_a_column_and_follow_their_samples(tmp_path):
    arm = ["bent", *[""] * 149, *["raised"] * 150, *["bent"] * 100]
    rows = (f"{x},{own}" for x, own in zip(EMG[:, 0], arm, strict=True))
    (tmp_path / "a.csv").write_text("\n".join(["emg,arm", *rows]))
    made = import_recording(tmp_path / "a.csv", rate_hz=200, postures="arm")
    save_recording(made, tmp_path / "a.h5")
    stored = open_recording(tmp_path / "a.h5")
    assert stored.posture_spans == {"bent": [(0, 150), (300, 400)], "raised": [(150, 300)]}
    assert stored.digest == made.digest != replace(made, postures=()).digest
    cropped = stored.crop([(200, 250), (290, 320)])
    assert cropped.postures == ((0, "raised"), (60, "bent"))
    joined = join_runs([cropped, replace(made, postures=()), cropped])
    assert joined.posture_spans["bent"] == [(60, 80), (540, 560)]


def test_a_plot_shows_the_time_and_channels_that_are_asked_for():
    recording = Recording(EMG, 200)
    for channels in ("4,2", ["ch4", "ch2"]):
        axes = recording.plot(0.5, 1.5, channels).axes
        assert [axis.get_ylabel() for axis in axes] == ["ch4", "ch2"]
        assert axes[0].get_xlim() == pytest.approx((0.5, 1.495))
        assert axes[0].dataLim.ymax == EMG[100:300, 3].max()
    with pytest.raises(InputError, match="lasts 2 s"):
        recording.plot(3)


def test_rows_that_are_each_repeated_are_noticed_and_coarse_ones_are_not():
    def notes(emg, envelope=False):
        return "".join(repetition_notes(Recording(emg, 1000, envelope=envelope)))

    assert "about 4 times each, so new samples come at only 250 Hz" in notes(EMG[:, 0].repeat(4))
    assert "about 1.5 times" in notes(EMG[(np.arange(600) / 1.5).astype(int)])
    assert not notes(EMG) + notes(EMG[:, 0].round()) + notes(0 * EMG)
    assert not notes(np.abs(EMG.cumsum(axis=0) / 3).round(), envelope=True)
