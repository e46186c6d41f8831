"""Draw the plots that the manual's pages show. Give it the folder of the public recordings."""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import handbench as hb
from bench.report.page import first_figure
from bench.report.tasks import samples_section
from decoders.control.plotting import plot_commands
from recordings.support.figures import plot_style

IMAGES = Path(__file__).with_name("images")


def plots(data: Path, scratch: Path) -> Iterator[tuple[str, list[Figure]]]:
    """All but the benchmark's are of the tutorial's person."""
    split = hb.load_dataset("myo-wrist", "12548", data=data)
    training, later = split.training, split.held_out[0].recording
    yield "recording", [training.plot()]

    advice = hb.recommend(training)
    yield "recommendation", [advice.plot()]
    yield "commands", [hb.decode(advice.model, training).plot()]

    hb.export_controller(advice.model, scratch / "c")
    commands = np.fromfile(scratch / "c" / "test_commands.f32", "<f4").reshape(
        -1, len(training.dofs)
    )
    yield (
        "test-vector",
        [plot_commands(training.dofs, np.arange(len(commands)) / hb.FRAME_HZ, commands)],
    )

    models = advice.model, hb.reseat(advice.model, split.new).model
    yield (
        "reseated",
        [hb.evaluate(later, model=one, tasks=False).plot("confusion") for one in models],
    )

    compared = ["mixture", "graded", "lda:proportional=false", "ridge"]
    scored = partial(hb.evaluate, training, hold_out=[5, 6], gain="if-needed")
    yield "decoding", [scored(decoders=compared, tasks=False).plot()]
    held = scored(decoders="mixture", smoothers=["none", "latch:c=1"], tasks="hold")
    with plot_style():
        yield "trials", [first_figure(samples_section(held.trials, held._rows.traces))]
    own = scored(decoders=["sklearn:SVC", "mixture"], tasks=False)
    yield "own-method", [own.plot("confusion")]
    yield "simulated", [hb.simulate(subjects=1, smoothers=["none", "latch:c=1"]).plot()]
    yield (
        "ranking",
        [hb.benchmark("3dc", out=scratch / "ranked", data=data, decoders=compared[:3]).plot()],
    )


def pixels(figure: Figure) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(90)
    with plot_style():
        (canvas := FigureCanvasAgg(figure)).draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, figures in plots(Path(sys.argv[1]), Path(folder)):
            picture = Image.fromarray(np.hstack([pixels(figure) for figure in figures]))
            picture.quantize(128).save(IMAGES / f"{name}.png", optimize=True)
