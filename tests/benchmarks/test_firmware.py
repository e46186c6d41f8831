"""The exported C: on real held-out EMG, for an hour, on an emulated Cortex-M4, and on the host."""

import resource
import shutil
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.jobs.reproductions.people.public_sets import at_effort
from decoders import Controller, train
from decoders.firmware.building import build, c_commands
from decoders.firmware.vectors import differences, python_commands
from recordings import FRAME_HZ
from recordings.core.frames import frame_ends
from tests.firmware import STRICT, gaps, needs_gcc, write_sources

pytestmark = needs_gcc
M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2")
DECODERS = [(name, None) for name in ("mixture", "graded", "lda", "kalman", "ridge", "mlp")] + [
    ("lda", "logbands")
]


@pytest.fixture(scope="module")
def person(data):
    """Eight channels at 1 kHz: a calibration, and the EMG of five other efforts."""
    folder = data / "graded-effort" / "S1"
    others = [at_effort(folder, percent).emg[:] for percent in (20, 30, 40, 60, 70)]
    return at_effort(folder, 50), np.concatenate(others).astype("f4")


@pytest.fixture(scope="module")
def graded(person):
    return replace(train(person[0], "graded"), smoother="latch:c=1")


@pytest.mark.parametrize("control", ["position", "velocity"])
@pytest.mark.parametrize(("decoder", "features"), DECODERS)
def test_agreement(person, decoder, features, control, tmp_path):
    model = train(person[0], decoder, features=features, control=control)
    found = gaps(replace(model, smoother="latch:c=1"), person[1], tmp_path, ["-O2"])
    share = np.mean(found <= 1e-3)
    print(
        f"\n{decoder} {features or ''} {control}: {share:.3%} of {len(found)}, worst {found.max():.1g}"
    )
    assert share >= 0.999


def test_an_hour_shows_no_drift(person, graded, tmp_path):
    hour = np.resize(person[1], (3_600_000, 8))
    found = gaps(graded, hour, tmp_path, ["-O2"])
    first, last = (np.quantile(part, 0.99) for part in (found[:18000], found[-18000:]))
    print(
        f"\n{len(found)} frames, worst {found.max():.1g}; 99th percentile {first:.1g}, then {last:.1g}"
    )
    assert len(found) == 3600 * FRAME_HZ
    assert np.mean(found <= 1e-3) >= 0.999
    assert last < 2 * first


def on_a_cortex_m4(title, model, recorded, folder):
    """The bytes of flash and of RAM, and the instructions a second. It must agree with Python."""

    def run(*command):
        return subprocess.check_output(list(map(str, command)), cwd=folder, text=True, timeout=300)

    write_sources(model, folder)
    seconds, gcc = 20, ("arm-none-eabi-gcc", *M4)
    emg = recorded[
        45_000 : 45_000 + 1000 * seconds, [*map(model.recorded_channels.index, model.channels)]
    ]
    emg.tofile(folder / "emg.f32")
    run(*gcc, "-std=c99", *STRICT, "-ffp-contract=fast", "-c", "controller.c")

    # Linked alone with what it needs of the C library, as it would be in firmware.
    kept = ("-Wl,--gc-sections", "-Wl,-e,controller_step", "-Wl,-u,controller_reset")
    run(
        *gcc, "-nostartfiles", "--specs=nano.specs", *kept, "controller.o", "-lm", "-o", "alone.elf"
    )
    text, data, bss = map(int, run("arm-none-eabi-size", "alone.elf").splitlines()[1].split()[:3])

    start = Path(__file__).with_name("cortex_m4") / "start.c"
    hosted = (
        "--specs=rdimon.specs",
        "-Wl,--section-start=.vectors=0",
        f"-DSAMPLES={len(emg)}",
        "-I.",
    )
    run(*gcc, *hosted, start, "controller.o", "-lm", "-o", "run.elf")
    board = ("-M", "mps2-an386", "-nographic", "-nic", "none", "-semihosting", "-icount", "shift=0")
    instructions, stack, state = map(
        int, run("qemu-system-arm", *board, "-kernel", "run.elf").split()
    )
    commands = np.fromfile(folder / "commands.f32", "<f4").reshape(-1, len(model.dofs))
    found = differences(model, commands, python_commands(model, emg))
    flash, ram = text + data, state + stack + data + bss
    print(
        f"\n{title}: flash {flash / 1024:.1f} KiB, RAM {ram / 1024:.1f} KiB (stack {stack} B), "
        f"{instructions / seconds / 1e6:.2f} million instructions a second, worst {found.max():.1g}"
    )
    assert commands.any() and np.mean(found <= 1e-3) >= 0.99
    return np.array([flash, ram, instructions / seconds])


@pytest.mark.skipif(
    not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")),
    reason="it needs gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm",
)
def test_on_a_cortex_m4(person, graded, tmp_path):
    mixture, direct = (
        replace(train(person[0], name), smoother="latch:c=1") for name in ("mixture", "direct")
    )
    noisy = person[1].copy()
    noisy[:, 2] += noisy.std() * np.random.default_rng(0).normal(size=len(noisy))
    noisy[:, 5] = 0
    most = on_a_cortex_m4("graded", graded, person[1], tmp_path)
    assert (most <= [128 * 1024, 8 * 1024, 10e6]).all()
    for title, model, emg in (
        ("mixture", mixture, person[1]),
        ("mixture, rejecting", mixture.adjusted(reject=True), person[1]),
        ("direct", direct, person[1]),
    ):
        flash, _, instructions = on_a_cortex_m4(title, model, emg, tmp_path) / most
        assert flash <= 1 and instructions <= 1
    assert (
        on_a_cortex_m4("mixture, two electrodes lost", mixture, noisy, tmp_path)[2] <= 2 * most[2]
    )


def test_a_frame_on_the_host(person, graded, tmp_path, peer):
    write_sources(graded, tmp_path)
    program, emg = build(tmp_path, ["gcc"]), person[1]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    frames = len(c_commands(program, emg, len(graded.dofs)))
    c_ms = 1000 * (resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before) / frames
    controller, start = Controller(graded), time.process_time()
    for chunk in np.split(emg.astype(float), frame_ends(0, len(emg), 1000)[:-1]):
        controller.process(chunk)
    python_ms = 1000 * (time.process_time() - start) / frames
    print(f"\nA frame takes {c_ms:.3f} ms in C, and {python_ms:.3f} ms in Python.")
    assert c_ms < python_ms / 2
    emg.tofile(tmp_path / "emg.f32")
    script = Path(__file__).with_name("libemg_frame.py")
    libemg_ms = float(
        subprocess.check_output([peer("libemg"), script, tmp_path / "emg.f32"]).split()[-1]
    )
    print(f"LibEMG takes {libemg_ms:.3f} ms.")
    assert c_ms < libemg_ms / 10
