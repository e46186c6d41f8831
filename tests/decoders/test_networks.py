"""Raw windows, and networks that come as ONNX. None of this needs PyTorch."""

import sys
import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy.signal import butter, sosfilt, sosfilt_zi

from bench import evaluate
from bench.jobs.recipes import make_recipes
from decoders import (
    Controller,
    Decoder,
    check_component,
    decode,
    import_onnx,
    load_model,
    register_decoder,
    reseat,
    save_model,
    train,
)
from decoders.data.preparation import prepare
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from recordings import InputError, save_recording
from tests.planted import planted

MIXING = np.array([[1, 0], [-1, 0], [0, 1], [0, 0], [0, 0]], "f4") * 1.25
"""From the mean absolute values of `planted` to its DoFs."""
STATED = {"rate_hz": 200, "channels": 5, "window_s": 0.2}


def network(path, shape=("n", 5, 40), time_axis=2, weights=MIXING, change=lambda model: None):
    """The mean absolute value of each channel, times `weights`."""
    axes = [time_axis, 3] if shape[-1] == 1 else [time_axis]
    nodes = [
        helper.make_node("Abs", ["emg"], ["size"]),
        helper.make_node("ReduceMean", ["size"], ["mav"], axes=axes, keepdims=0),
        helper.make_node("MatMul", ["mav", "weights"], ["out"]),
    ]
    given = helper.make_tensor_value_info("emg", TensorProto.FLOAT, shape)
    made = helper.make_tensor_value_info(
        "out", TensorProto.FLOAT, [None] * (len(shape) - len(axes))
    )
    graph = helper.make_graph(
        nodes, "g", [given], [made], [numpy_helper.from_array(weights, "weights")]
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    change(model)
    path.write_bytes(model.SerializeToString())
    return path


@pytest.mark.parametrize("cuts", [[], [1, 2, 9, 500], range(7, 1000, 7)])
def test_windows_are_the_filtered_samples_however_they_are_chunked(cuts):
    emg = np.random.default_rng(0).normal(3, size=(1000, 2))
    sections = butter(4, [20, 90], "bandpass", fs=200, output="sos")
    filtered = sosfilt(sections, emg, axis=0, zi=sosfilt_zi(sections)[..., None] * emg[0])[0]
    padded = np.vstack([np.zeros((50, 2)), filtered])
    extractor, found = Extractor(FEATURES.create("raw:window_s=0.25"), Signal(200), 2), []
    for chunk in np.split(emg, cuts):
        ends = extractor.process(chunk)[1]
        found += zip(ends, extractor.take_windows()[:], strict=True)
    assert len(found) == 150
    for end, window in found:
        np.testing.assert_allclose(window, padded[end : end + 50].T, atol=1e-5)


def test_no_window_reaches_across_a_gap_or_into_another_run():
    recording = planted()
    emg = np.ones_like(recording.emg) + np.arange(recording.samples)[:, None]
    emg[2000] = np.nan
    marked = replace(recording, emg=emg, run_starts=(0, 3000))
    data = prepare([marked], FEATURES.create("raw:filtered=false"), marked.channels).data
    assert len(data.windows) == len(data)
    for window in data.windows[:][:, 0]:
        heard = window[window > 0]
        assert (np.diff(heard) == 1).all()
        assert not (heard[0] <= 2001 <= heard[-1] or heard[0] <= 3000 < heard[-1])
    some = data.subset(np.arange(len(data)) % 3 == 0)
    assert np.array_equal(some.windows[:], data.windows[::3])


class OnWindows(Decoder):
    features = "raw"

    def fit(self, data):
        starts = range(0, len(data), 50)
        sizes = np.vstack([np.abs(data.windows[at : at + 50]).mean(axis=2) for at in starts])
        self.weights_ = np.linalg.lstsq(sizes, data.targets)[0]

    def predict(self, windows):
        return np.abs(windows).mean(axis=2) @ self.weights_


@pytest.mark.slow
def test_a_plug_in_takes_windows_and_never_has_them_all_in_memory():
    register_decoder("windows")(OnWindows)
    assert not any(check_component("windows").values())
    recording = planted(repetitions=8, rate=1000)
    tracemalloc.start()
    model = train(recording, "windows", features="raw:window_s=3")
    decode(model, recording)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * (30 * recording.duration_s * 5 * 3000 * 4)


def test_raw_windows_go_to_networks_only():
    register_decoder("windows")(OnWindows)
    setups = make_recipes(["windows", "lda"], ["logbands", "rms"], None, None)
    assert [(s.decoder, s.features) for s in setups] == [
        ("windows", "raw"),
        ("lda", "logbands"),
        ("lda", "rms"),
    ]
    for decoder, features in (("ridge", "raw"), ("windows", "mav")):
        for job in (train, lambda r, d, features: evaluate(r, decoders=d, features=features)):
            with pytest.raises(InputError, match="takes only raw"):
                job(planted(), decoder, features=features)


@pytest.mark.parametrize(
    ("shape", "time_axis"),
    [
        (("n", 5, 40), 2),
        ((1, 40, 5), 1),
        ((1, 1, 5, 40), 3),
        ("nct", 2),
        (("n", 40, 5, 1), 1),
        ((1, 5, 40, 1), 2),
        (("n", "t", 5, 1), 1),
    ],
)
def test_an_imported_network_gives_its_closed_form(shape, time_axis, tmp_path):
    path = network(tmp_path / "n.onnx", shape, time_axis)
    save_model(import_onnx(path, **STATED, dofs=["wrist", "grip"]), tmp_path / "m.h5")
    path.unlink()
    emg = planted().emg
    ends, estimates, _ = Controller(load_model(tmp_path / "m.h5")).process(emg)
    wanted = [np.abs(emg[max(0, end - 40) : end]).sum(axis=0) / 40 @ MIXING for end in ends]
    np.testing.assert_allclose(estimates, wanted, atol=1e-5)


@pytest.mark.slow
def test_a_classifier_is_imported_from_the_command_line_and_scored(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scores = np.zeros((5, 4), "f4")
    scores[:3, 0], scores[:3, 1:] = 0.6, np.eye(3)  # rest wins while the three are alike
    network(tmp_path / "n.onnx", weights=scores)
    stated = ("--rate", 200, "--channels", 5, "--window", 0.2, "--band", 20, 90)
    done = cli(
        "import-onnx", "n.onnx", *stated, "--classes", "rest,wrist+,wrist-,grip+", "--out", "m.h5"
    )
    assert done.status == 0, done.err
    results = evaluate(planted(), model="m.h5", tasks=False)
    assert results.scores["accuracy"].min() > 0.95
    assert any("trained elsewhere" in note for note in results.notes)
    save_recording(planted(rate=500), "fast.h5")
    assert "trained at 200 Hz" in cli("decode", "m.h5", "fast.h5", "--out", "d.csv").err
    with pytest.raises(InputError, match="has 4 channels"):
        decode("m.h5", planted(idle=1))
    with pytest.raises(InputError, match="trained elsewhere"):
        reseat("m.h5", planted())


def outside(tensor):
    tensor.ClearField("raw_data")
    tensor.data_location = TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value="secret.bin")


def with_outside_weights(model):
    outside(model.graph.initializer[0])


def with_outside_weights_in_a_branch(model):
    outside(hidden := numpy_helper.from_array(MIXING, "hidden"))
    result = helper.make_tensor_value_info("kept", TensorProto.FLOAT, [5, 2])
    constant = helper.make_node("Constant", [], ["kept"], value=hidden)
    branch = helper.make_graph([constant], "branch", [], [result])
    model.graph.initializer.append(numpy_helper.from_array(np.array(True), "yes"))
    model.graph.node.append(
        helper.make_node("If", ["yes"], ["x"], then_branch=branch, else_branch=branch)
    )


def with_a_custom_operator(model):
    model.graph.node[0].domain, model.graph.node[0].op_type = "com.microsoft", "Gelu"
    model.opset_import.append(helper.make_opsetid("com.microsoft", 1))


def with_an_unknown_operator(model):
    model.graph.node[0].op_type = "RunThis"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (with_outside_weights, "in another file"),
        (with_outside_weights_in_a_branch, "in another file"),
        (with_a_custom_operator, "custom operators.*com.microsoft.Gelu"),
        (with_an_unknown_operator, "not valid"),
    ],
)
def test_a_graph_that_reaches_outside_itself_is_refused(change, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MIXING.tofile("secret.bin")
    (tmp_path / "sent").mkdir()
    bad = network(tmp_path / "sent/bad.onnx", change=change)
    with pytest.raises(InputError, match=f"bad.onnx.*({said}|secret.bin, which is missing)"):
        import_onnx(bad, **STATED, dofs=["wrist", "grip"])
    save_model(import_onnx(network(tmp_path / "n.onnx"), **STATED, dofs=["wrist", "grip"]), "m.h5")
    with h5py.File("m.h5", "r+") as file:
        del file["decoder/graph_"]
        file["decoder/graph_"] = np.frombuffer(bad.read_bytes(), np.uint8)
    with pytest.raises(InputError, match=said):
        decode("m.h5", planted())


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"rate_hz": 1000}, "its input is any × 5 × 40.* 1 × 5 × 200"),
        ({"channels": 8}, "1 × 8 × 40"),
        ({"window_s": 0.3}, "1 × 5 × 60"),
        ({"dofs": ["wrist"]}, "2 outputs, for 1 DoFs"),
        ({"dofs": None, "classes": ["rest", "pinch", "open"]}, "2 outputs, for 3 classes"),
        ({"dofs": None}, "either DoFs or classes"),
    ],
)
def test_what_is_stated_is_checked(wrong, said, tmp_path):
    with pytest.raises(InputError, match=said):
        import_onnx(network(tmp_path / "n.onnx"), **STATED | {"dofs": ["wrist", "grip"]} | wrong)


@pytest.mark.parametrize("kept", [0, 10, 150])
def test_a_cut_file_is_refused(kept, tmp_path):
    path = network(tmp_path / "n.onnx")
    assert onnx.load(path).graph.node
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"n.onnx: .*(damaged|not valid)"):
        import_onnx(path, **STATED, dofs=["wrist", "grip"])


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = network(tmp_path / "n.onnx", weights=MIXING * 7)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r"\.\[onnx\]"):
        import_onnx(path, **STATED, dofs=["wrist", "grip"])


def assert_is_the_network(path):
    save_model(import_onnx(path, **STATED, dofs=["wrist", "grip"]), stored := path.parent / "m.h5")
    for file in set(path.parent.iterdir()) - {stored}:
        file.unlink()
    plain = import_onnx(network(path), **STATED, dofs=["wrist", "grip"])
    assert np.array_equal(decode(stored, planted()).estimates, decode(plain, planted()).estimates)


def kept_in(**said):
    def change(model):
        outside(weights := model.graph.initializer[0])
        del weights.external_data[:]
        for key, value in said.items():
            weights.external_data.add(key=key, value=str(value))

    return change


def test_weights_beside_the_graph_go_into_the_model(tmp_path):
    (tmp_path / "n.data").write_bytes(bytes(8) + MIXING.tobytes() + bytes(3))
    change = kept_in(location="n.data", offset=8, length=MIXING.nbytes)
    assert_is_the_network(network(tmp_path / "n.onnx", change=change))


def test_weights_elsewhere_are_not_read(tmp_path):
    MIXING.tofile(other := tmp_path / "other.bin")
    (folder := tmp_path / "sent").mkdir()
    (folder / "link").symlink_to(other)
    (folder / "short").write_bytes(bytes(8))
    for location, said in {
        "../other.bin": "not in its own folder",
        other: "not in its own folder",
        "link": "a link to a file that is not beside it",
        "short": "cut short",
    }.items():
        path = network(folder / "n.onnx", change=kept_in(location=location, length=MIXING.nbytes))
        with pytest.raises(InputError, match=said):
            import_onnx(path, **STATED, dofs=["wrist", "grip"])


def with_functions(depth, calls, innermost="Abs", domain=""):
    def change(model):
        model.opset_import.append(helper.make_opsetid("own", 1))
        model.graph.node[0].domain, model.graph.node[0].op_type = "own", f"f{depth}"
        for level in range(depth + 1):
            name, own = (f"f{level - 1}", "own") if level else (innermost, domain)
            body = [
                helper.make_node(name, [f"x{n}"], [f"x{n + 1}"], domain=own) for n in range(calls)
            ]
            model.functions.append(
                helper.make_function(
                    "own", f"f{level}", ["x0"], [f"x{calls}"], body, model.opset_import
                )
            )

    return change


def test_local_functions_are_written_out_within_limits(tmp_path):
    assert_is_the_network(network(tmp_path / "n.onnx", change=with_functions(2, 2)))
    for change, said in (
        (with_functions(25, 2), "over 200000 operations"),
        (with_functions(1, 1, "f1", "own"), "nested over 32 deep"),
        (with_functions(1, 1, "Gelu", "own"), "custom operators"),
    ):
        with pytest.raises(InputError, match=said):
            import_onnx(
                network(tmp_path / "n.onnx", change=change), **STATED, dofs=["wrist", "grip"]
            )


def test_a_score_of_minus_infinity_rules_its_class_out(tmp_path):
    def with_logarithm(model):
        model.graph.node[-1].output[0] = "share"
        model.graph.node.append(helper.make_node("Log", ["share"], ["out"]))

    classes, scores = ["rest", "wrist+", "grip+"], np.zeros((5, 3), "f4")
    scores[:, 1] = 1
    path = network(tmp_path / "n.onnx", weights=scores, change=with_logarithm)
    controller = Controller(import_onnx(path, **STATED, classes=classes))
    assert (controller.process(planted().emg[:400]).estimates == [1, 0]).all()
    assert not controller.process(np.zeros((400, 5))).estimates[-1].any()
