"""What `recommend` returns, and the files that it writes."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bench.report.electrodes import ElectrodePicks
from bench.report.page import first_figure
from bench.report.recommendation_page import (
    candidates_table,
    movements_table,
    recommendation_page,
    recommended_movements,
)
from bench.running.outputs import write_outputs
from bench.tables.overview import counted
from bench.tables.recommendation import Advice
from recordings.support.display import Displayed, Overview
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TABLES = (
    "scores",
    "movements",
    "confusion",
    "smoothers",
    "sittings",
    "electrodes",
    "sets",
    "postures",
)
FILES = (*(f"{name}.csv" for name in _TABLES), "report.html")


@dataclass(eq=False, repr=False)
class Recommendation(Displayed, Advice):
    """What `recommend` found.

    Attributes
    ----------
    model
        The best that was found, also when it is not `usable`.
    scores
        A row for each candidate, with the choice first. All but `merit` come from unseen EMG.
    movements, confusion
        How the choice fares on each movement, and what it takes each for.
    pairs
        The cued combinations of movements that this person can make.
    sittings
        For each recording after the first, the scores of a model of those before it.
    electrodes
        The chosen decoder's scores with other numbers of channels, and with SAFE's own pick.
    sets
        The best set of movements of each size, and the chosen decoder's scores with only those.
    postures
        The choice's scores in each arm posture.
    smoothers
        The last settings in the running, in simulation.
    finding, notes
        Two sentences that can be quoted, and the caveats that go with them.
    """

    _places: ElectrodePicks | None = None

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "usable": self.usable, "notes": counted(self.notes)}
        tables = candidates_table(self.scores), movements_table(self.movements)
        return Overview("Recommendation", facts, tables)

    def plot(self) -> "Figure":
        """A Matplotlib figure of what the choice takes each movement for."""
        return first_figure(recommended_movements(self))

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        """Write the tables and `report.html` into a folder. Returns the report's path."""
        tables = {
            f"{name}.csv": getattr(self, name) for name in _TABLES if len(getattr(self, name))
        }
        return write_outputs(
            out, tables, partial(recommendation_page, self, self._places), force, FILES
        )
