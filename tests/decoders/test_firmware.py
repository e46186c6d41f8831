"""A controller exported as C does what Python does."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from bench import describe
from decoders import Controller, export_controller, load_model, register_decoder, save_model, train
from decoders.firmware import export
from decoders.firmware.building import build
from decoders.firmware.vectors import made_signal
from decoders.guarding.guard import Fault
from decoders.models.ridge import Ridge
from recordings import DataWarning, Grip, InputError, save_recording
from tests.faults import FAULTS, NAMED, spoilt
from tests.firmware import STRICT, gaps, needs_gcc, write_sources
from tests.planted import FILES, held, planted, planted_grips

pytestmark = [needs_gcc, pytest.mark.slow]
GRADED = "graded:steps=150"


def envelope(seed):
    return replace(held(seed), emg=np.abs(held(seed).emg), envelope=True)


def offset(seed):
    recording = held(seed, 2, rate=1000)
    return replace(recording, emg=(recording.emg * 300 + 16000).round())


def dense(seed):
    emg = held(seed, 2, rate=1000).emg.repeat(2, axis=1)
    noise = np.random.default_rng(seed).normal(size=emg.shape)
    return replace(held(seed, 2, rate=1000), emg=1e-5 * emg * noise, channels=())


def grips(seed):
    labels = held(seed).labels
    columns = [labels[:, 0] > 0, labels[:, 0] < 0, labels[:, 1] > 0, labels[:, 1] < 0]
    names = tuple(map(Grip, ("pinch", "power", "open", "wave")))
    return replace(held(seed), labels=np.column_stack(columns) * 1.0, dofs=names)


VELOCITY = {"control": "velocity", "top_speed": 1.5}
CASES = {
    "graded": (offset, GRADED, {}, "latch:c=1,c.wrist=4"),
    "graded, many channels": (dense, GRADED, {}, "none"),
    "graded, measured": (lambda n: planted(n, cued=False), GRADED, {"gain": "auto"}, "one-euro"),
    "graded, grips": (grips, GRADED, VELOCITY, "lowpass:a=0.5"),
    "graded, rejecting": (held, GRADED, {"reject": True}, "latch:c=4"),
    "mixture": (offset, "mixture", {}, "none"),
    "mixture, rejecting": (
        held,
        "mixture:pairs=true",
        {"reject": True, "strictness": 1.2},
        "latch",
    ),
    "mixture, envelope": (envelope, "mixture", VELOCITY, "none"),
    "mixture, three channels": (
        held,
        "mixture",
        {"features": "rms", "selector": "list:1,3,5"},
        "none",
    ),
    "lda, rejecting": (offset, "lda", {"features": "logbands", "reject": True}, "none"),
    "lda": (offset, "lda", {}, "none"),
    "lda, grips": (grips, "lda:proportional=false", {"features": "hudgins:threshold=0.1"}, "latch"),
    "lda, logbands": (offset, "lda", {"features": "logbands"}, "none"),
    "lda, envelope": (envelope, "lda", {"features": "logbands"}, "none"),
    "kalman, pairs": (
        held,
        "kalman",
        {"features": "mav:pairs=true", "selector": "forward:n=12"},
        "none",
    ),
    "kalman, envelope": (envelope, "kalman", VELOCITY, "none"),
    "ridge": (
        dense,
        "ridge",
        {"gain": "2,grip-=3", "dead_zone": "0.1,wrist+=0.3"},
        "lowpass:a=0.9",
    ),
    "ridge, clipped": (held, "ridge", {"features": "rms:clip_percent=1,common_mean=true"}, "none"),
    "ridge, odd rate": (
        lambda n: replace(held(n), rate_hz=1259.259 / 6),
        "ridge",
        {"features": "envelope"},
        "none",
    ),
    "mlp": (held, "mlp", {"features": "var"}, "none"),
}


@pytest.mark.parametrize("case", CASES)
def test_c_equals_python_under_the_sanitizers(case, tmp_path):
    make, decoder, options, smoother = CASES[case]
    model = replace(train(make(0), decoder, **options), smoother=smoother)
    emg = make(1).pick_channels(model.channels).emg[:].copy()
    emg[-2000:] = emg[-2000:, ::-1]  # patterns that were never trained
    for number, fault in enumerate(FAULTS.values()):
        part = slice(at := len(emg) * number // 12, at + round(0.7 * model.signal.rate_hz))
        emg[part] = spoilt(
            emg[part], fault, 0, 3 * np.nanmax(model.levels), 50, model.signal.rate_hz
        )
    emg[len(emg) // 2, 0], emg[len(emg) // 3, -1] = np.nan, np.inf
    assert gaps(model, emg, tmp_path).max() < 1e-3


def test_the_test_signal_gets_past_rejection(tmp_path):
    export_controller(train(offset(0), "lda", reject=True), tmp_path)
    moved = np.fromfile(tmp_path / "test_commands.f32", "<f4").reshape(-1, 2)
    assert min(moved.max(axis=0).min(), -moved.min(axis=0).max()) > 0.5


def test_a_sample_that_overflows_holds_the_hand(tmp_path):
    model, emg = train(held(), "ridge"), held(1).emg[400:800].astype("f4")
    emg[200] = 3e38
    write_sources(model, tmp_path)
    commands = export.c_commands(build(tmp_path, ["gcc"]), emg, 2)
    assert commands[29].any() and (commands[30:40] == commands[29]).all()
    assert (
        np.abs(commands[50:] - export.python_commands(model, held(1).emg[400:800])[50:]).max()
        < 0.01
    )
    assert np.isfinite(commands).all()


def test_it_has_no_global_state_and_needs_only_maths(tmp_path):
    done = export_controller(train(offset(0), GRADED), tmp_path)
    subprocess.run(
        ["gcc", "-std=c99", *STRICT, "-O2", "-fno-builtin", "-c", "controller.c"],
        cwd=tmp_path,
        check=True,
    )
    listed = subprocess.check_output(["nm", tmp_path / "controller.o"], text=True).splitlines()
    symbols = [line.split()[-2:] for line in listed]
    assert {kind for kind, _ in symbols} <= set("TtRrU")
    assert {name for kind, name in symbols if kind == "U"} <= {"logf", "expf", "sqrtf", "fabsf"}
    (tmp_path / "size.c").write_text(
        '#include "controller.h"\nint main(void) { return sizeof(controller) / 20; }'
    )
    subprocess.run(["gcc", "size.c", "-o", "size"], cwd=tmp_path, check=True)
    assert done.ram_bytes // 20 - subprocess.run([tmp_path / "size"]).returncode in (0, 1)


def test_the_command_writes_a_folder_that_checks_itself(cli, tmp_path):
    save_model(train(held(), "lda"), tmp_path / "m.h5")
    command = ("export", tmp_path / "m.h5", "--out", tmp_path / "c", "--smoother", "latch:c=2")
    done = cli(*command)
    assert (done.status, "in 630 of 630 frames" in done.out) == (0, True), done
    assert "latch:c=2" in (tmp_path / "c/README.md").read_text("utf-8")
    program, emg = build(tmp_path / "c", ["gcc"]), (tmp_path / "c/test_emg.f32").read_bytes()

    def status(given):
        check = [program, tmp_path / "c/test_commands.f32"]
        return subprocess.run(check, input=given, capture_output=True).returncode

    assert [status(given) for given in (emg, emg[32 * 50 :], emg[: 32 * 500], emg[:-1], b"")] == [
        0,
        1,
        1,
        2,
        1,
    ]
    assert (cli(*command).status, cli(*command, "--force").status) == (2, 0)


def test_a_recording_can_be_the_test(cli, tmp_path):
    save_model(train(held(), "ridge", selector="list:ch1,ch5"), tmp_path / "m.h5")
    save_recording(held(1), tmp_path / "r.h5")
    assert not cli(
        "export", tmp_path / "m.h5", "--out", tmp_path / "c", "--test", tmp_path / "r.h5"
    ).status
    emg = np.fromfile(tmp_path / "c/test_emg.f32", "<f4").reshape(-1, 2)
    np.testing.assert_array_equal(emg[:100], held(1).emg[:100, [0, 4]].astype("f4"))


def test_c_that_disagrees_is_not_written(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Ridge, "predict", lambda self, x: 1.01 * (x @ self.weights_ + self.offset_))
    save_model(train(held(), "ridge"), tmp_path / "m.h5")
    done = cli("export", tmp_path / "m.h5", "--out", tmp_path / "c")
    assert (done.status, "nothing was written" in done.err) == (1, True)
    assert not (tmp_path / "c").exists()


def test_with_no_compiler_it_says_that_nothing_was_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(DataWarning, match="NOT checked"):
        assert export_controller(train(held(), "ridge"), tmp_path).agreeing is None


@pytest.mark.parametrize("name", ["kalman-v1", "mlp-v1", "graded-v2", "lda-v2"])
def test_released_models_export(name, tmp_path):
    done = export_controller(FILES / "models" / f"{name}.h5", tmp_path)
    assert done.agreeing == done.frames
    assert np.fromfile(tmp_path / "test_commands.f32", "<f4").any()


def test_names_stay_text(tmp_path):
    names = ('a"*/ \\', "é??/\n#error", "{{ 1 }}|<b>", "d", "e")
    model = train(replace(planted(), channels=names, dofs=("wrist", "*/%s")), "ridge")
    export_controller(model, tmp_path)
    loop = 'for (int n = 0; n < 5; n++) printf("%s;", controller_channel_names[n]);'
    main = f'#include <stdio.h>\n#include "controller.h"\nint main(void) {{ {loop} }}'
    (tmp_path / "example.c").write_text(main)
    assert (
        subprocess.check_output([build(tmp_path, ["gcc"], STRICT)]).decode()
        == ";".join(model.channels) + ";"
    )
    assert "<b>" not in (tmp_path / "README.md").read_text("utf-8")


def test_anything_else_is_refused_by_name(tmp_path):
    @register_decoder("mine")
    class Mine(Ridge):
        pass

    for model, name in (
        (load_model(FILES / "models/krr-v1.h5"), "krr"),
        (train(held(), "mine"), "mine"),
    ):
        with pytest.raises(
            InputError, match=f"decoder {name} cannot be exported as C. These can: .*graded"
        ):
            export_controller(model, tmp_path / "c")
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("decoder", [GRADED, "lda", "kalman", "ridge", "mlp", "mixture"])
def test_on_real_held_out_emg(decoder, myo, tmp_path):
    first, second = myo("41924-1"), myo("41924-2")
    model = train(first.crop([(start, start + 4000) for start in first.run_starts]), decoder)
    found = gaps(replace(model, smoother="latch:c=1"), second.emg[:], tmp_path, ["-O1"])
    assert np.mean(found <= 1e-3) >= 0.999


def run_main(folder, body, sources=("controller.c",), compiler=("gcc", "-std=c99"), given=b""):
    """The words that a program prints. `body` is that of its `main`."""
    headers = "".join(f'#include "{source[:-1]}h"\n' for source in sources)
    (folder / "main.c").write_text(f"#include <stdio.h>\n{headers}int main(void) {{ {body} }}")
    command = [*compiler, *STRICT, "main.c", *sources, "-lm", "-o", "main"]
    subprocess.run(command, cwd=folder, check=True)
    return subprocess.check_output([folder / "main"], input=given).decode().split()


def each_frame(folder, emg, before, after):
    """Runs the C statements `before` once, and `after` for each frame. `h` is the controller."""
    body = f"""static controller h; float x[CONTROLLER_CHANNELS], c[CONTROLLER_DOFS];
        controller_reset(&h); {before}
        while (fread(x, sizeof x, 1, stdin)) if (controller_step(&h, x, c)) {{ {after} }}"""
    return run_main(folder, body, given=np.asarray(emg, "f4").tobytes())


@pytest.fixture(scope="module")
def steered():
    return train(held(), "ridge", control="velocity")


def test_settings_change_at_run_time_and_the_output_tells_more(steered, tmp_path):
    write_sources(steered, tmp_path)
    emg = held(1).emg[:2000]
    before = """
        if (controller_set_gain(&h, 2, 0, 1) || controller_set_gain(&h, 0, 0, -1)
            || controller_set_dead_zone(&h, 0, 1, 1) || controller_set_top_speed(&h, 0)) return 1;
        controller_set_gain(&h, 0, -1, 0.5f); controller_set_dead_zone(&h, 1, 0, 0.4f);
        controller_set_top_speed(&h, 0.25f);"""
    after = """printf("%f %f %f %s ", (double)c[0], (double)c[1], (double)h.output.velocity[0],
        controller_movement_names[h.output.movement]);"""
    words = np.reshape(each_frame(tmp_path, emg, before, after), (-1, 4))
    changed = steered.adjusted(gain="wrist-=0.5", dead_zone="grip=0.4", top_speed=0.25)
    expected = export.python_commands(changed, emg)
    np.testing.assert_allclose(words[:, :2].astype(float), expected, atol=1e-4)
    speeds = 30 * np.diff(expected[:, 0], prepend=0)
    np.testing.assert_allclose(words[:, 2].astype(float), speeds, atol=1e-4)
    assert words[50::60, 3].tolist() == ["rest", "wrist+", "wrist-", "grip+", "grip-"]


def test_a_hand_that_an_object_has_stopped_opens_from_there(tmp_path):
    write_sources(train(grips(0), "lda", control="velocity"), tmp_path)
    emg = held(1).emg[:]
    stopped = 'printf("%f ", (double)c[0]); if (c[0] > 0.3f) c[0] = 0.3f;'
    fed_back = stopped + " controller_set_position(&h, c);"
    pinch_then_open = np.vstack([emg[400:800], emg[1200:1600]])
    blind, told = (
        np.array(each_frame(tmp_path, pinch_then_open, "", code), float)
        for code in (stopped, fed_back)
    )
    assert blind.max() == 1 and 0.3 < told.max() < 0.34
    assert blind[78] > 0.3 and told[78] == 0


def test_the_status_names_the_fault_and_its_channel(steered, tmp_path):
    write_sources(steered, tmp_path)
    rest, parts = held(1).emg[:400], []
    for fault in FAULTS.values():
        parts += [rest, spoilt(rest, fault, 5, size=2)]
    after = 'printf("%d %d ", h.output.status, h.output.channel);'
    found = np.array(each_frame(tmp_path, np.vstack(parts), "", after), int).reshape(-1, 120, 2)
    assert (found[:, 55] == (Fault.NONE, -1)).all()
    names = [Fault(status).words for status in found[:, 115, 0]]
    assert dict(zip(FAULTS, names, strict=True)) == {name: NAMED[name] for name in FAULTS}
    assert set(found[:, 115, 1]) == {5}


@pytest.mark.skipif(not shutil.which("g++"), reason="it needs g++")
def test_two_controllers_link_together_as_c_plus_plus(steered, cli, tmp_path):
    other = train(replace(planted(), channels=("controller", *"bcde")), "kalman", reject=True)
    ids = []
    for prefix, model in (("left", steered), ("right", other)):
        save_model(model, path := tmp_path / f"{prefix}.h5")
        assert not cli("export", path, "--out", tmp_path, "--prefix", prefix, "--force").status
        ids.append(describe(path)["id"])
    body = """static left_controller a; static right_controller b;
        left_controller_reset(&a); right_controller_reset(&b);
        printf("%s %s %s", LEFT_CONTROLLER_MODEL_ID, RIGHT_CONTROLLER_MODEL_ID,
            right_controller_channel_names[0]);"""
    sources = ("left_controller.c", "right_controller.c")
    assert run_main(tmp_path, body, sources, ("g++", "-std=c++11")) == [*ids, "controller"]
    assert ids[0] != ids[1]
    with pytest.raises(InputError, match="a prefix is a C name"):
        export_controller(steered, tmp_path / "c", prefix="../1")


@pytest.mark.filterwarnings("always::recordings.DataWarning")
def test_a_labs_own_grip_is_held(cli, tmp_path):
    (tmp_path / "lab.toml").write_text("[grips.hook]\nindex = 0.5\n")
    recording = planted_grips(("hook", "open"), rounds=2)
    save_model(train(recording, "lda", control="velocity"), tmp_path / "m.h5")
    hook_then_rest = np.vstack([recording.emg[:600], recording.emg[:200]])

    def last_command(*options):
        done = cli("export", tmp_path / "m.h5", "--out", tmp_path, "--force", *options)
        return export.c_commands(build(tmp_path, ["gcc"]), hook_then_rest, 2)[-1, 0], done.err

    assert last_command("--hand", tmp_path / "lab.toml") == (1, "")
    command, said = last_command()
    assert command == 0 and "can make hook" in said and "--hand" in said


@pytest.mark.parametrize("decoder", ["ridge", "kalman"])
def test_hudgins_features_start_alike(decoder, tmp_path):
    model = train(offset(0), decoder, features="hudgins")
    former = replace(model, features=replace(model.features, exact_start=False))
    done = export_controller(former, tmp_path)
    assert done.agreeing >= done.frames - 2  # single precision can tip a sample that is near 0
    assert gaps(model, offset(1).emg[2000:5000], tmp_path, ()).max() < 1e-3


def test_direct_switches_as_in_python(tmp_path):
    model = train(planted(), "direct")
    write_sources(model, tmp_path)
    rng, second = np.random.default_rng(0), np.ones((200, 1))
    efforts = [(0, 0), (1, 0), (0, 0), (1, 1), (0, 0), (0, 1), (0, 0), (0, 0.5), (0, 0), (1, 1)]
    emg = np.vstack([(0.05 + second * pair) * rng.normal(size=(200, 2)) for pair in efforts])
    emg[1100, 0], emg[1250, 1] = 1e4, np.nan
    after = 'printf("%f %f %d ", (double)c[0], (double)c[1], h.output.joint);'
    before = """if (controller_set_thresholds(&h, 1, 0.5f, 0.4f, 0.6f)) return 1;
        controller_set_thresholds(&h, 1, 0.25f, 2, 0.5f);"""
    found = np.array(each_frame(tmp_path, emg, before, after), float).reshape(-1, 3)
    decoder = model.decoder
    for name, share in (("upper", 2), ("switch", 0.5), ("lower", 0.25)):
        decoder = decoder.with_threshold(name, 1, share)
    controller = Controller(replace(model, decoder=decoder))
    np.testing.assert_allclose(found[:, :2], controller.process(emg).commands, atol=1e-4)
    assert found[:, 2].tolist() == controller.joints.tolist()
    assert np.count_nonzero(np.diff(controller.joints)) == 2 and found[:, :2].any(axis=0).all()


def test_the_test_signal_owes_nothing_to_the_calibration():
    model = train(held(), "lda", reject=True)
    np.testing.assert_array_equal(made_signal(model), made_signal(replace(model, calibration=None)))
