import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from bench import recommend
from bench.jobs.recommending import smoothing
from bench.jobs.recommending.candidates import Candidate, Recipe
from bench.jobs.recommending.channels import choose_channels
from bench.jobs.recommending.movements import by_movement
from decoders import decode, load_model, train
from decoders.models.ridge import Ridge
from decoders.scoring.frames import HeldOutFrames
from recordings import InputError, save_recording
from recordings.core.structure import fold_units
from tests.planted import planted

QUICK = {"decoders": ["kalman", "ridge"], "curve": False}


@pytest.fixture(autouse=True)
def short_sweep(monkeypatch):
    monkeypatch.setattr(smoothing, "_SMOOTHERS", ("none", "latch:c=8", "lowpass:a=0.97"))
    monkeypatch.setattr(smoothing, "_FEWEST_TRIALS", 3)


def unscored(recording):
    """Under names that the hand does not have, so that nothing is simulated."""
    return recording.pick_dofs({"wrist": "a", "grip": "b"})


@pytest.mark.slow
def test_the_command_writes_a_model_that_works_and_its_report(cli, tmp_path):
    save_recording(planted(0, 4), tmp_path / "r.h5")
    options = ["--channels=3", "--decoder=kalman", "--decoder=ridge", "--jobs=1"]
    done = cli("recommend", tmp_path / "r.h5", "--out", tmp_path / "m.h5", *options)
    assert done.status == 0, done.out + done.err
    assert "Comparing decoders: 1 of 1" in done.err
    model, later = load_model(tmp_path / "m.h5"), planted(1)
    assert (model.channels, model.smoother) == (("ch1", "ch2", "ch3"), "latch:c=8")
    decoded = decode(model, later)
    truth = later.labels[np.round(decoded.time_s * later.rate_hz).astype(int)]
    assert np.corrcoef(decoded.commands.ravel(), truth.ravel())[0, 1] > 0.8
    page = (tmp_path / "m-report" / "report.html").read_text()
    assert all(words in page for words in ("repetition 4", "ridge", "Every movement is separate"))
    again = cli("recommend", tmp_path / "r.h5", "--out", tmp_path / "m.h5")
    assert (again.status, "exists" in again.err) == (2, True)


@pytest.mark.slow
def test_the_scored_part_has_no_say_in_any_choice():
    recording = planted(0, 4)
    emg, last = recording.emg.copy(), fold_units(recording)[0] == 4
    emg[last] = emg[last][:, [2, 1, 0, 4, 3]]
    honest, spoiled = (
        recommend(one, channels=3, **QUICK) for one in (recording, replace(recording, emg=emg))
    )
    for setting in ("channels", "gain", "smoother", "dead_zone"):
        assert getattr(honest.model, setting) == getattr(spoiled.model, setting)
    assert len(honest.smoothers) > 1
    pd.testing.assert_frame_equal(honest.smoothers, spoiled.smoothers)
    assert honest.scores["merit"].tolist() == spoiled.scores["merit"].tolist()
    assert (honest.usable, spoiled.usable) == (True, False)
    assert "cannot yet separate wrist+ from grip+, grip+ from wrist+" in spoiled.finding


@pytest.mark.slow
def test_noise_gives_no_model_unless_asked(cli, tmp_path):
    recording = unscored(planted(0, 4))
    noise = np.random.default_rng(0).normal(size=recording.emg.shape)
    save_recording(replace(recording, emg=noise), tmp_path / "r.h5")
    command = ("recommend", tmp_path / "r.h5", "--out", tmp_path / "m.h5", "--decoder=ridge")
    refused = cli(*command, "--jobs=1")
    assert (refused.status, (tmp_path / "m.h5").exists()) == (1, False)
    assert "No controller is usable" in (tmp_path / "m-report" / "report.html").read_text()
    assert "nothing could be simulated" in refused.err
    assert cli(*command, "--jobs=1", "--even-if-unusable").status == 0
    assert load_model(tmp_path / "m.h5").smoother == "none"


@pytest.mark.slow
def test_a_clearly_better_decoder_displaces_the_first_if_it_suits_the_control():
    pool, tried = [unscored(planted(seed, 3)) for seed in (0, 1)], ["single", "lda"]
    posed = recommend(pool, decoders=tried, channels=3, curve=False)
    assert posed.model.meta["decoder"] == "single"
    assert any("needs --control velocity" in note for note in posed.notes)
    model = recommend(
        pool, decoders=tried, channels=3, curve=False, control="velocity", top_speed=0.5
    ).model
    assert (model.meta["decoder"], model.control, model.top_speed) == ("lda", "velocity", 0.5)
    assert len(model.meta["trained_on"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("order", "agree"), [([0, 1, 2, 3, 4], True), ([1, 0, 2, 3, 4], False)])
def test_sittings_that_disagree_are_told(order, agree):
    first, later = (unscored(planted(seed, 3)) for seed in (0, 1))
    advice = recommend(
        [first, replace(later, emg=later.emg[:, order])],
        decoders="lda",
        selector="all",
        curve=False,
    )
    assert (advice.sittings["accuracy"].item() > 0.8) == agree
    assert ("The sittings disagree: trained on p0 and tested on p1" in advice.finding) != agree
    assert any(note.startswith("The sittings agree") for note in advice.notes) == agree
    assert advice.finding.count(". ") == 1


@pytest.mark.slow
def test_a_copy_of_a_good_channel_is_not_worth_a_place():
    recording = planted(0, 4, idle=0)
    copied = replace(recording, emg=recording.emg[:, [0, 0, 1, 2]], channels=tuple("abcd"))
    chosen = choose_channels([copied], "safe-fitted", 3, "graded", curve=False).picked
    assert chosen[1:] == ("c", "d")


@pytest.mark.slow
def test_the_fewest_channels_are_used_and_the_report_shows_why(tmp_path):
    advice = recommend(replace(unscored(planted(0, 4)), electrodes="ring"), decoders="lda")
    assert advice.model.channels == ("ch1", "ch2", "ch3")
    assert advice.scores["channel_count"].tolist() == [3, 5]
    assert any("--selector all" in note for note in advice.notes)
    curve = advice.electrodes
    assert curve["role"].tolist() == ["other", "other", "chosen", "other", "other", "start"]
    assert curve["channel_count"].tolist() == [1, 2, 3, 4, 5, 3]
    assert curve["accuracy"][0] < 0.8 < curve["accuracy"][2] == advice.scores["accuracy"][0]
    page = advice.write(tmp_path).read_text("utf-8")
    assert all(words in page for words in ("own pick was ch1, ch2, ch3", "on a ring of 5"))
    assert "<h2>Electrodes</h2>" in page and "ElectrodePicks" not in page


@pytest.mark.slow
@pytest.mark.parametrize(("repetitions", "count"), [(4, 6), (8, 3)])
def test_a_short_calibration_gives_up_no_channel_that_hears_a_movement(repetitions, count):
    """Each muscle is heard twice, and two more electrodes hear nothing."""
    one = unscored(planted(0, repetitions))
    doubled = replace(one, emg=np.hstack([one.emg, one.emg[:, :3]]), channels=())
    advice = recommend(doubled, decoders="lda", curve=False)
    assert len(advice.model.channels) == count and not {"ch4", "ch5"} & {*advice.model.channels}
    assert any("to insist" in note for note in advice.notes) == (count == 6)


@pytest.mark.parametrize(
    ("rest", "level", "zones"),
    [(0, 1, (0.2, 0.1)), (0.15, 1, (0.2,)), (0.25, 1, (0.2, 0.3)), (0.15, 0.28, (0.2,))],
)
def test_another_dead_zone_is_tried_only_if_real_emg_favours_it(rest, level, zones):
    targets = np.repeat([[0.0, 0], [level, 0]], 100, axis=0)
    frames = HeldOutFrames(targets, np.arange(200) // 100, np.maximum(targets, [rest, 0]))
    candidate = Candidate(Recipe("ridge", ()), [train(planted(), "ridge")], [frames])
    assert smoothing.dead_zones_for(candidate) == zones


@dataclass
class SlowToLearn(Ridge):
    learns: bool = True

    def brief(self, cued):
        return replace(self, learns=False)

    def predict(self, features):
        return super().predict(features) * (1 if self.learns else -1)


@pytest.mark.slow
def test_a_rival_that_trails_stops_early_and_none_wins_against_brief_training():
    told = []
    advice = recommend(
        unscored(planted(0, 4)),
        decoders=[SlowToLearn(), "ridge", SlowToLearn(learns=False)],
        selector="all",
        curve=False,
        progress=lambda *step: told.append(step),
    )
    assert advice.model.decoder.learns and advice.usable
    assert ("Training for longer", 3, 3) in told
    told.clear()
    tried = [SlowToLearn(learns=False), "single", "lda"]
    options = {"selector": "all", "curve": False, "progress": lambda *step: told.append(step)}
    assert len(recommend(unscored(planted(0, 4)), decoders=tried, **options).scores) == 3
    assert ("Comparing the best", 2, 2) in told  # one rival's two other folds


@pytest.mark.slow
def test_only_the_default_selector_is_overruled_when_its_channels_lose_to_all(monkeypatch):
    options = {"decoders": "lda", "selector": "list:1,4", "curve": False}
    named = recommend(unscored(planted(0, 4)), **options)
    assert named.model.channels == ("ch1", "ch4")
    assert any("All channels would do better" in note for note in named.notes)
    monkeypatch.setattr(sys.modules[recommend.__module__], "DEFAULT_SELECTOR", "list:1,4")
    free = recommend(unscored(planted(0, 4)), **options)
    assert len(free.model.channels) == 5
    assert any("the selector's 2 did worse" in note for note in free.notes)
    counted = recommend(unscored(planted(0, 4)), channels=2, **options)
    assert (counted.model.channels, len(counted.electrodes)) == (("ch1", "ch4"), 0)


@pytest.mark.parametrize(
    ("count", "cued", "first"),
    [
        (2, False, "graded:slip=0"),
        (3, False, "graded"),
        (None, False, "graded"),
        (2, True, "mixture"),
    ],
)
def test_the_first_decoder_suits_the_labels_and_the_channels(monkeypatch, count, cued, first):
    def stop(training, selector, count, decoder, *options):
        raise InputError(f"chosen for {decoder}.")

    monkeypatch.setattr("bench.jobs.recommending.recommend.choose_channels", stop)
    with pytest.raises(InputError, match=f"chosen for {first}[.]"):
        recommend(planted(cued=cued), channels=count)


def test_movements_are_judged_by_what_else_they_move():
    targets = np.repeat([[1.0, 0], [-1, 0], [0, 1]], 100, axis=0)
    estimates = np.repeat([[0.9, 0.1], [-0.1, 0], [-0.5, 1]], 100, axis=0)
    frames = HeldOutFrames(targets, np.arange(300) // 100, estimates)
    table = by_movement(frames, train(planted())).set_index("movement")
    assert table["separate"].to_dict() == {"wrist+": True, "wrist-": False, "grip+": False}
    assert table["mistaken_for"].dropna().to_dict() == {"wrist-": "rest", "grip+": "wrist-"}


@pytest.mark.parametrize(
    ("recordings", "options", "words"),
    [
        ([planted(0, 2)], {}, "needs three"),
        ([planted(0), planted(0)], {}, "hold the same EMG"),
        ([planted(0)], {"channels": 9}, "5 usable channels"),
        ([planted(0)], {"selector": "safe-fited"}, "safe-fitted"),
        ([planted(0)], {"selector": "all", "channels": 2}, "gave 5 channels, and 2 were asked"),
        ([planted(0)], {"max_delay_s": -1}, "cannot be negative"),
        ([planted(0)], {"top_speed": 2}, "needs --control velocity"),
    ],
)
def test_bad_input_is_named(recordings, options, words):
    with pytest.raises(InputError, match=words):
        recommend(recordings, **options, **QUICK)
