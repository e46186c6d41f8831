"""A page: a finding, notes, and sections of text, pictures and tables."""

import base64
import io
import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import pandas as pd

from recordings import InputError
from recordings.support.figures import grid as grid
from recordings.support.figures import panels as panels
from recordings.support.figures import plot_style as plot_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PACKAGES = ("handbench", "numpy", "scipy", "scikit-learn", "mujoco", "h5py", "pandas")


@dataclass(frozen=True)
class Picture:
    data: bytes
    caption: str
    kind: str = "svg+xml"
    figure: "Figure | None" = field(default=None, repr=False, compare=False)

    @property
    def source(self) -> str:
        return f"data:image/{self.kind};base64,{base64.b64encode(self.data).decode()}"


@dataclass(frozen=True, eq=False)
class TableBlock:
    table: pd.DataFrame
    caption: str = ""
    folded: bool = False

    @property
    def header(self) -> list[str]:
        return [str(name) for name in self.table.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [
            [cell_text(value, name) for name, value in zip(self.header, row, strict=True)]
            for row in self.table.itertuples(index=False)
        ]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Picture | TableBlock | Future[Picture | str]]
    """One that is still being made is awaited when the page is rendered."""


def cell_text(value: Any, column: str = "") -> str:
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if column == "p" or column.startswith("p_"):
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    return f"{value:.2g}" if 0 < abs(value) < 0.005 or abs(value) >= 1e5 else f"{value:.2f}"


def picture(figure: "Figure", caption: str) -> Picture:
    """As SVG, a plot can be saved from the page, and its text edited for a paper."""
    image, layout = io.BytesIO(), figure.get_layout_engine()
    if layout:  # left to savefig, this would draw everything twice
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(image, format="svg", dpi=100, metadata={"Date": None, "Creator": None})
    return Picture(image.getvalue(), caption, figure=figure)


def first_figure(*sections: Section | None) -> "Figure":
    """Of the first plot in these sections, for a notebook."""
    for block in (block for section in sections if section for block in section.blocks):
        if isinstance(block, Picture) and block.figure:
            return block.figure
    raise InputError("these results hold nothing to plot.")


def provenance(settings: Mapping[str, Any], inputs: Mapping[str, str]) -> Section:
    def text(value: Any) -> str:
        return "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    rows = [(name, text(value)) for name, value in settings.items() if value not in (None, [], ())]
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
    blocks = [
        TableBlock(
            pd.DataFrame([*rows, ("versions", text(versions))], columns=["Setting", "Value"])
        )
    ]
    if inputs:
        blocks.append(
            TableBlock(pd.DataFrame(inputs.items(), columns=["Input", "SHA-256 of its content"]))
        )
    return Section("To reproduce this", blocks)


def render(
    title: str, finding: str, notes: Sequence[str], sections: Sequence[Section | None]
) -> str:
    from jinja2 import Environment

    source = files("bench.report").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    shown = [
        Section(one.title, [b.result() if isinstance(b, Future) else b for b in one.blocks])
        for one in sections
        if one and one.blocks
    ]
    return template.render(title=title, finding=finding, notes=notes, sections=shown)
