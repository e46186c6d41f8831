import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from bench import DataSet, Split, benchmark, evaluate, register_dataset
from decoders import Decoder, load_plugin, register_decoder
from decoders.models import DECODERS
from decoders.models.lda import Lda
from recordings import InputError, open_recording, save_recording
from tests.bench.test_study import start_cluster
from tests.decoders.test_reseating import today
from tests.planted import held

pytestmark = pytest.mark.slow


class Ring(DataSet):
    people = tuple("abcdef")
    question = "Does it survive a turn?"

    def files(self, person):
        return [f"{person}/{part}.h5" for part in ("training", "test", "new")]

    def split(self, files, person):
        return Split(*map(open_recording, files))


class Still(Decoder):
    def fit(self, data):
        self.dofs_ = len(data.dofs)

    def predict(self, features):
        return 1e-3 * features[:, : self.dofs_]


@pytest.fixture
def ring(tmp_path, monkeypatch):
    """The armbands of a and b have turned."""
    monkeypatch.chdir(tmp_path)
    for seed, person in enumerate(Ring.people):
        turn = 2 * (person < "c")
        parts = (
            held(3 * seed),
            today(turn, seed=3 * seed + 1, gains=1),
            today(turn, seed=3 * seed + 2, gains=1),
        )
        for part, name in zip(parts, Ring().files(person), strict=True):
            save_recording(replace(part, name=Path(name).stem), f"data/{name}")
    register_dataset("ring")(Ring)
    register_decoder("still")(Still)
    return lambda **options: benchmark("ring", **{"data": "data", "out": "out"} | options)


def test_it_ranks_with_evaluates_scores_and_paired_statistics(ring):
    done = ring(decoders=["still", "lda"], gain=1)
    assert done.ranking["condition"].tolist() == ["lda", "still"]
    assert done.ranking["score"].iloc[1] == pytest.approx(1 / 5)  # rest alone is right
    alone = evaluate("data/c/training.h5", test="data/c/test.h5", decoders="lda", tasks=False)
    written = pd.read_csv("out/scores.csv").query("subject == 'c' and decoder == 'lda'")
    for column in ("r2", "accuracy"):
        assert written[column].tolist() == pytest.approx(alone.scores[column].tolist())
    assert (written["score"] == written["accuracy"]).all()
    assert pd.read_csv("out/pairs.csv")["subjects"].tolist() == [6]
    assert (done.ranking[["training_s", "frame_ms"]] > 0).all(axis=None)
    assert "Does it survive a turn?" in done.report.read_text("utf-8")
    assert "On ring, lda has the highest accuracy" in done.finding
    assert "six people" in ring(decoders=["still", "lda"], gain=1, people="c,d,e").finding


def test_only_what_is_new_or_changed_runs_again(ring):
    def run(*decoders):
        done = ring(decoders=decoders, people="a,b")
        return done.ran, done.reused

    assert [run("lda"), run("lda"), run("lda", "ridge")] == [(2, 0), (0, 2), (2, 2)]
    save_recording(held(99, name="test"), "data/b/test.h5", force=True)
    assert run("lda", "ridge") == (2, 2)
    one, other = Still(), Still()
    other.unnamed_setting = 2
    assert [run(one), run(one), run(other)] == [(2, 0), (0, 2), (2, 0)]
    evaluate("data/a/training.h5", decoders="lda", hold_out=[1], tasks=False).write("other")
    with pytest.raises(InputError, match="--force"):
        ring(out="other")


def test_each_way_of_recalibrating_mends_a_turn(ring):
    ways = ["none", "reseat", "top-up", "fresh"]
    scores = ring(decoders="lda", people="a", recalibrate=ways).scores
    by_way = scores.groupby("recalibration")["score"].mean()
    assert by_way["none"] < 0.5
    assert by_way[ways[1:]].min() > 0.95


def test_a_decoder_that_fails_on_a_hard_person_gains_nothing_by_it(ring, cli):
    hard = open_recording("data/a/training.h5")
    save_recording(hard.crop(hard.runs[:10]), "data/a/training.h5", force=True)

    @register_decoder("picky")
    class Picky(Lda):
        def fit(self, data):
            assert len(data) > 600
            super().fit(data)

    named = ("--decoder", "lda", "--decoder", "picky", "--people", "a,c,d", "--jobs", 1)
    done = cli("benchmark", "ring", "--data", "data", *named, "--out", "out")
    assert (done.status, "1 failed" in done.out) == (1, True)
    assert "not every decoder has a score for person a" in done.err
    ranking = pd.read_csv("out/ranking.csv")
    assert (ranking["people"].tolist(), ranking["score"].nunique()) == ([2, 2], 1)
    assert len(pd.read_csv("out/failures.csv")) == 1


def test_a_split_that_tests_on_its_training_data_is_refused(ring):
    seen = open_recording("data/c/new.h5")
    save_recording(replace(seen.crop(seen.runs[:5]), name="test"), "data/c/test.h5", force=True)
    done = ring(decoders="lda", people="c")
    assert "hold the same EMG" in next(iter(done.failures.values()))
    assert done.finding == "Nothing could be ranked."


def test_a_regression_gets_gains_and_a_classifier_none(data, tmp_path):
    decoders = ["lda:proportional=false", "ridge"]
    done = benchmark("3dc", data=data, decoders=decoders, features="logbands", out=tmp_path)
    assert done.ranking["score"][0] == pytest.approx(0.925, abs=0.01)
    assert done.scores.groupby("decoder")["gained"].mean().tolist() == [0, 1]
    assert any(re.search("only 2 of the 21 people", note) for note in done.notes)
    assert set(done.scores["subject"]) == {"1", "2"}


@pytest.mark.loopback
def test_the_same_scores_on_a_cluster(ring, tmp_path, spawn):
    pytest.importorskip("distributed")
    Path("lab.py").write_text(
        "import handbench as hb\n"
        "@hb.register_dataset('lab')\n"
        "class Lab(hb.DataSet):\n"
        "    people = ['a', 'c']\n"
        "    files = lambda self, who: [f'{who}/training.h5', f'{who}/test.h5']\n"
        "    split = lambda self, files, who: hb.Split(*map(hb.open_recording, files))\n"
    )
    DECODERS.plugins.clear()
    load_plugin("lab.py")
    address, _ = start_cluster(spawn, tmp_path)
    ways = {"here": {}, "cluster": {"scheduler": address}}
    for out, way in ways.items():
        assert not benchmark("lab", data="data", decoders="lda", out=out, **way).failures
    assert len({Path(out, "scores.csv").read_text() for out in ways}) == 1
