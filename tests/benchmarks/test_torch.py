"""The manual's convolutional network, through every command. It needs the extra `torch`."""

import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import check, evaluate, replay
from decoders import TorchDecoder, check_component, decode, import_onnx, load_plugin, train
from recordings import InputError, save_recording
from tests.bench.test_live_direct import PROTOCOL, visit
from tests.planted import planted
from tests.rehearsal import DirectWearer
from tests.test_docs import ROOT, blocks

torch = pytest.importorskip("torch")

WITHOUT_TORCH = "import sys; sys.modules['torch'] = None; from bench.cli import main; main()"


@pytest.fixture(autouse=True)
def cnn(tmp_path, monkeypatch, no_plug_ins_from_other_tests):
    monkeypatch.chdir(tmp_path)
    (text,) = [t for _, mark, t in blocks(ROOT / "docs/plugins.md") if mark == "file=cnn.py"]
    Path("cnn.py").write_text(text)
    load_plugin("cnn.py")


def test_benchmark_and_train(cli, data):
    named = ("--decoder", "cnn", "--decoder", "graded", "--features", "bands")
    done = cli("benchmark", "3dc", "--data", data, *named, "--out", "b")
    print(done.out)
    assert done.status == 0, done.err
    assert pd.read_csv("b/ranking.csv", index_col="condition")["score"]["cnn"] > 0.7

    assert cli("datasets", "myo-wrist", "--people", 41924, "--data", data, "--out", ".").status == 0
    assert cli("train", "41924-training.h5", "--decoder", "cnn", "--out", "m.h5").status == 0
    command = ["evaluate", "41924-test.h5", "--model", "m.h5", "--out", "e"]
    subprocess.run([sys.executable, "-c", WITHOUT_TORCH, *command], check=True)
    assert pd.read_csv("e/scores.csv")["accuracy"].min() > 0.8


def test_live_and_check():
    assert visit(DirectWearer(), protocol=replace(PROTOCOL, decoder="cnn:epochs=30")).complete
    again = replay("s.h5")
    assert (again.difference, set(again.results.trials["decoder"])) == (0, {"cnn:epochs=30"})
    save_recording(planted(), "data/a.h5")
    Path("s.h5").rename("data/s.h5")
    config = 'plugins = ["../cnn.py"]\n[controllers.cnn]\ndecoder = "cnn"\nselector = "all"\n'
    Path("data/handbench.toml").write_text(config)
    check("data", update=True)
    check("data").assert_passed()


def test_it_keeps_every_promise_and_follows_measured_labels():
    assert not any(check_component("cnn:epochs=1").values())
    results = evaluate(
        planted(cued=False, repetitions=8), decoders="cnn", hold_out=[2], tasks=False
    )
    assert results.scores["r2"].min() > 0.5


def test_training_never_holds_all_of_the_windows():
    train(planted(), "cnn:epochs=1")  # the imports
    recording = planted(repetitions=40, rate=1000)
    tracemalloc.start()
    train(recording, "cnn:epochs=1", features="raw:window_s=1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * (30 * recording.duration_s * 5 * 1000 * 4)


def test_a_module_of_the_wrong_shape_is_explained():
    class Wrong(TorchDecoder):
        def build(self, channels, samples, outputs):
            return torch.nn.Linear(samples, outputs)

    with pytest.raises(InputError, match=r"\(2, 5, 40\) into \(2, 4\), but it gives \(2, 5, 4\)"):
        train(planted(), Wrong())


@pytest.mark.filterwarnings("ignore")
def test_a_file_that_pytorch_wrote_gives_pytorchs_outputs():
    torch.manual_seed(0)
    layers = (
        torch.nn.Conv1d(5, 64, 9),
        torch.nn.ReLU(),
        torch.nn.Flatten(),
        torch.nn.Linear(2048, 2),
    )
    module, emg = torch.nn.Sequential(*layers).eval(), planted().emg[:400]
    window = torch.tensor(emg[-40:].T[None], dtype=torch.float32)
    stated = {"rate_hz": 200, "channels": 5, "window_s": 0.2, "dofs": ["wrist", "grip"]}
    torch.onnx.export(module, (window,), "split.onnx")
    with pytest.raises(InputError, match="external_data=False"):
        import_onnx("split.onnx", **stated)
    torch.onnx.export(module, (window,), "whole.onnx", external_data=False)
    found = decode(import_onnx("whole.onnx", **stated), planted().crop([(0, 400)]))
    np.testing.assert_allclose(found.estimates[-1], module(window).detach()[0], atol=1e-5)
