"""A controller exported as C does what Python does."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from decoders import export_controller, load_model, register_decoder, save_model, train
from decoders.firmware import export
from decoders.firmware.building import build
from decoders.models.ridge import Ridge
from recordings import DataWarning, Grip, InputError, save_recording
from tests.firmware import STRICT, gaps, needs_gcc, write_sources
from tests.planted import FILES, held, planted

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
            InputError, match=f"decoder {name} cannot be exported as C. These can: graded"
        ):
            export_controller(model, tmp_path / "c")
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("decoder", [GRADED, "lda", "kalman", "ridge", "mlp"])
def test_on_real_held_out_emg(decoder, myo, tmp_path):
    first, second = myo("41924-1"), myo("41924-2")
    model = train(first.crop([(start, start + 4000) for start in first.run_starts]), decoder)
    found = gaps(replace(model, smoother="latch:c=1"), second.emg[:], tmp_path, ["-O1"])
    assert np.mean(found <= 1e-3) >= 0.999
