"""The summary of a fitting, which prints on one page in black and white."""

from collections.abc import Mapping, Sequence
from importlib.resources import files

import numpy as np
import pandas as pd

from bench.report.page import Picture, Section, grid, picture, plot_style

_LIMITS = (
    "These are a few trials on a virtual hand, on one day and with little practice. They do not show "
    "which controller will serve better in daily life. handbench is a research tool and not a "
    "medical device, and it has not been validated with amputees."
)
_MOST_NAMED = 24


def levels_picture(levels: pd.DataFrame, unit: str) -> Picture:
    """From a row for each electrode, with its `name`, `rest` and `strongest`."""
    with plot_style():
        figure, ((axes,),) = grid(1, 1, 0.8, 8.6)
        places = np.arange(len(levels))
        axes.bar(places, levels["strongest"], 0.6, color="0.8", ec="0.3", label="strongest effort")
        axes.bar(places, levels["rest"], 0.6, color="black", label="rest")
        every = -(-len(levels) // _MOST_NAMED)
        axes.set_xticks(places[::every], [name[-12:] for name in levels["name"][::every]])
        axes.set_ylabel(f"RMS ({unit})" if unit else "RMS")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        return picture(figure, "Each electrode's level at rest and at the strongest effort.")


def fitting_page(
    facts: Mapping[str, str], warnings: Sequence[str], finding: str, sections: Sequence[Section]
) -> str:
    from jinja2 import Environment

    source = files("bench.report").joinpath("fitting_page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        facts=facts, warnings=warnings, finding=finding, sections=sections, limits=_LIMITS
    )
