"""Matplotlib figures in our style. They use no pyplot, and so need no display."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def plot_style() -> Iterator[None]:
    import matplotlib

    style: Any = {"text.parse_math": False, "font.size": 9, "legend.frameon": False}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 9}
    style |= {"axes.titley": 1.0}  # or it is measured anew at every step of the layout
    style |= {"svg.fonttype": "none", "svg.hashsalt": "handbench"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def grid(
    rows: int, columns: int, height: float, width: float = 9.6, plain: bool = False, **shared: Any
) -> tuple["Figure", Any]:
    """A figure and its rows × columns axes. `height` is per row, in inches.

    A `plain` one has no legend or colour bar beside its axes, and is laid out in half the time.
    """
    from matplotlib.layout_engine import TightLayoutEngine

    figure = _notebook_figure()(figsize=(width, 0.5 + height * rows))
    figure.set_layout_engine(TightLayoutEngine(pad=0.5) if plain else "constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def panels(count: int, most: int, height: float, **options: Any) -> tuple["Figure", list[Any]]:
    """A `grid` of so many axes, with at `most` so many in a row."""
    figure, axes = grid(-(-count // most), min(count, most), height, **options)
    for axis in axes.flat[count:]:
        axis.set_visible(False)
    return figure, list(axes.flat[:count])


@cache
def _notebook_figure() -> type["Figure"]:
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        """Jupyter draws a plain figure only once pyplot has been used."""

        def _repr_png_(self) -> bytes:
            with plot_style():
                self.savefig(image := io.BytesIO(), format="png", dpi=100)
            return image.getvalue()

    return NotebookFigure
