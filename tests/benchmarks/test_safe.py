import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.jobs.reproductions.stallrich import simulate_rows
from decoders import select_channels
from decoders.safe.fit import METHODS, make_design
from decoders.safe.search import PAPER_GRID, column_scale
from decoders.safe.solver import GroupLasso
from recordings import save_recording
from tests.planted import HANDBENCH, planted


def test_the_25_first_stage_paths_against_adelie(peer, tmp_path):
    rows = simulate_rows(np.random.default_rng(0), 10, 10)[0].take(np.arange(160))
    design = make_design(rows, METHODS["paper"])
    x, y, curvatures = design.columns(rows), rows.response, design.curvatures
    scales = np.array(
        [column_scale(curvatures, np.ones((3, 16)), phi) for phi in PAPER_GRID.phis(curvatures)]
    )
    penalties = np.outer(
        [GroupLasso(x, y).largest_penalty(scale) for scale in scales], np.exp(-np.arange(81) / 4)
    )
    start, solver = time.process_time(), GroupLasso(x, y)
    ours, theirs, seconds = [], [], np.array([0, time.process_time() - start])
    for part in np.split(np.arange(25), 5):  # in turns, since a shared machine's speed drifts
        np.savez(tmp_path / "in.npz", x=x, y=y, scales=scales[part], penalties=penalties[part])
        script = Path(__file__).with_name("adelie_paths.py")
        subprocess.run(
            [peer("adelie"), script, tmp_path / "in.npz", tmp_path / "out.npz"], check=True
        )
        with np.load(tmp_path / "out.npz") as result:
            theirs += list(result["paths"])
            seconds[0] += result["seconds"].sum()
        start = time.process_time()
        ours += [list(solver.path(scales[index], penalties[index])) for index in part]
        seconds[1] += time.process_time() - start

    def objective(paths):
        residual = y - y.mean() - np.tensordot(paths, x - x.mean(axis=0), ([2, 3], [1, 2]))
        return np.mean(residual**2, axis=2) / 2 + penalties * np.linalg.norm(
            paths / scales[:, None], axis=3
        ).sum(axis=2)

    ratio = objective(np.array(ours)) / objective(np.array(theirs))
    print(
        f"\nadelie {seconds[0]:.1f} s, handbench {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.1f}× faster. "
        f"Our objective over adelie's runs from {ratio.min():.2f} to 1 + {ratio.max() - 1:.0e}."
    )
    assert ratio.max() <= 1 + 1e-8
    assert seconds[0] / seconds[1] >= 6


def one_dof(channels, repetitions):
    """Every channel hears the two muscles to some degree, as in an electrode array."""
    recording, rng = planted(0, repetitions, 1000, cued=False, idle=0), np.random.default_rng(1)
    emg = recording.emg @ rng.uniform(size=(3, channels)) ** 4 + rng.normal(
        0, 0.05, (recording.samples, channels)
    )
    return replace(recording, emg=emg.astype("f4"), channels=()).pick_dofs(["wrist"])


def test_ten_times_the_recording(fastest):
    recordings = one_dof(16, 4), one_dof(16, 40)
    short, long = (fastest(lambda r=r: select_channels(r), 2) for r in recordings)
    print(
        f"\nSAFE on 16 channels: {short:.1f} s for {recordings[0].duration_s:.0f} s, "
        f"and {long / short:.1f} times that for ten times as much."
    )
    assert long / short <= 10


def test_192_channels(process, tmp_path):
    runs = {}
    for channels, repetitions in ((16, 4), (192, 4), (192, 32)):
        recording = one_dof(channels, repetitions)
        save_recording(recording, tmp_path / "r.h5", force=True)
        runs[channels, repetitions] = seconds, peak = process(
            *HANDBENCH, "select", tmp_path / "r.h5", "--json"
        )
        print(
            f"\nselect, {channels} channels × {recording.duration_s:.0f} s: {seconds:.1f} s, {peak:.2f} GiB."
        )
    assert runs[192, 4][0] / runs[16, 4][0] <= 192 / 16
