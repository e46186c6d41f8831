"""What a command prints can be read in ten seconds, and the report keeps the rest."""

from pathlib import Path

import numpy as np
import pytest

from bench.cli.printing import print_notes
from bench.report.finding import finding
from recordings import Recording, save_recording
from tests.bench.test_finding import NO_TRIALS, holds, scores
from tests.planted import held, planted


def notes(done):
    return [line for line in done.err.splitlines() if line.startswith("note: ")]


@pytest.mark.slow
def test_evaluate_leaves_standing_caveats_and_imports_notes_to_the_report(cli, tmp_path):
    save_recording(planted().noting("The rate was guessed."), tmp_path / "r.h5")
    compared = "--decoder lda --decoder ridge --smoother none --task hold --hold-out 1 --jobs 1"
    done = cli("evaluate", tmp_path / "r.h5", *compared.split(), "--out", tmp_path / "out")
    report = Path(tmp_path, "out", "report.html").read_text("utf-8")
    for words in ("The rate was guessed", "cannot react", "reaction time", "their features"):
        assert words in report
        assert words not in done.out + done.err
    assert any("The cue lag is" in note for note in notes(done))
    assert len(done.out.splitlines()) <= 15


def test_a_brief_finding_names_the_same_winners_in_fewer_words():
    ahead, behind = np.linspace(0.8, 0.9, 8), np.linspace(0.3, 0.2, 8)
    assert finding(
        scores(a=ahead, b=behind), holds(a=ahead, b=behind), brief=True
    ).splitlines() == [
        "a decoded held-out data best, with a mean R² of 0.85.",
        "In replay, the hand held longest using a · latch.",
    ]
    few = finding(scores(a=ahead[:3], b=behind[:3]), NO_TRIALS, brief=True)
    assert few == "There is no clear winner in mean R² (more people are needed, at least 6)."


def test_train_points_away_from_its_default_on_an_armband_only(cli, tmp_path):
    band = held()
    gains = np.random.default_rng(0).normal(size=(band.samples, 32))
    array = Recording(
        np.tile(band.emg, 4) * gains, 200, labels=band.labels, dofs=band.dofs, cued=True
    )
    for name, recording in (("band", band), ("array", array)):
        save_recording(recording, tmp_path / f"{name}.h5")

    def pointers(name, *options):
        given = "--gain", "auto", "--out", tmp_path / "model.h5", "--force", *options
        return [n for n in notes(cli("train", tmp_path / f"{name}.h5", *given)) if "mixture" in n]

    assert len(pointers("band")) == 1
    assert not pointers("band", "--decoder", "kalman")
    assert not pointers("array")


def test_notes_beyond_the_most_are_counted(capsys):
    print_notes(["a", "b", "a", "c", "d"], most=2)
    assert capsys.readouterr().err == "note: a\nnote: b\nnote: The report has 2 more.\n"
