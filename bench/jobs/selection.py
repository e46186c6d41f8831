"""`select`: which channels, and the evidence for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bench.jobs.channel_sets import safe_pick
from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.inputs import open_with_dofs
from bench.jobs.one_step import one_step_rows
from bench.report.electrodes import ElectrodePicks
from bench.report.page import first_figure, plot_style
from bench.report.selection_page import channels_section, curve_section, selection_page
from bench.running.outputs import write_outputs
from bench.running.parallel import Progress, collected_warnings, run_jobs
from bench.tables.overview import counted
from bench.tables.rows import Row
from bench.tables.summaries import has_quick_gestures
from decoders import Selection, Selector, select_channels, train
from decoders.models import DECODERS, DecoderLike, make_decoder
from decoders.scoring.held_out import HeldOut
from decoders.scoring.splits import within
from decoders.selection import SELECTORS
from decoders.selection.base import USUAL_DECODER, FitsDecoder
from decoders.selection.fitted.selector import FittedDetails
from decoders.selection.safe import SafeDetails
from decoders.training.train import Recordings
from recordings import InputError, Recording
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, warn
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


FILES = ("channels.csv", "curve.csv", "one_step.csv", "report.html")

_CURVE_COUNTS = (*range(1, 11), 12, 16, 24, 32, 48, 96)


@dataclass(eq=False, repr=False)
class SelectionResults(Displayed):
    """What `select` found.

    Parameters
    ----------
    selection
        What the selector returned.
    curve
        Held-out R² against the number of channels, chosen afresh without the held-out data.
    one_step
        For SAFE and its competitors: held-out error of each DoF's own model.
    notes
        What a reader should know before quoting it.
    settings
        How it was run.
    inputs
        The SHA-256 of each recording.
    electrodes
        Where the chosen ones lie, for the report.
    """

    selection: Selection
    curve: pd.DataFrame
    one_step: pd.DataFrame
    notes: list[str]
    settings: dict[str, Any] = field(repr=False)
    inputs: dict[str, str] = field(repr=False)
    electrodes: ElectrodePicks | None = field(repr=False, default=None)

    @property
    def channels(self) -> list[str]:
        """Best first."""
        return list(self.selection.channels)

    @property
    def duplicates(self) -> dict[str, list[str]]:
        """For a chosen channel that has near duplicates, those that would do as well in its place."""
        details = self.selection.details
        found = details.duplicates if isinstance(details, SafeDetails) else {}
        return {name: found[name] for name in self.channels if name in found}

    @property
    def finding(self) -> str:
        name, count = self.settings["selector"], len(self.channels)
        if not count:
            return f"No channel predicts the movement better than chance, so {name} kept none."
        chosen = f"{count} channel{'s' if count > 1 else ''}"
        if "chosen for" in self.settings:
            chosen += f" for {self.settings['chosen for']}"
        chosen += f", best first: {listing(self.channels, 24)}"
        if start := safe_pick(self.selection):
            return f"{name} chose {chosen}. SAFE's own pick was {listing(start, 24)}."
        groups: dict[frozenset[str], str] = {}
        for one, others in self.duplicates.items():
            groups.setdefault(frozenset([one, *others]), " or ".join([one, *others]))
        either = f" Of near duplicates, either will do: {listing(groups.values(), 4)}."
        return f"{name} chose {chosen}.{either if groups else ''}"

    def table(self) -> pd.DataFrame:
        """A row for each channel that was chosen or seriously considered, best first."""
        details, frequencies = self.selection.details, self.selection.frequencies
        names, used = self.channels, None
        if isinstance(details, SafeDetails):
            fits = details.fits.items()
            used = {
                n: [d for d, fit in fits if i in fit.channels] for i, n in enumerate(details.names)
            }
            names = [
                n for n in details.ranking if n in names or frequencies.get(n) or len(used) <= 16
            ]
        start = safe_pick(self.selection)
        names = list(dict.fromkeys([*names, *start]))
        table = pd.DataFrame(
            {"channel": names, "chosen": [name in self.channels for name in names]}
        )
        if start:
            table["by_safe"] = [name in start for name in names]
        if frequencies:
            table["frequency"] = [frequencies.get(name, np.nan) for name in names]
        if used is not None:
            table["predicts"] = [" ".join(used[name]) for name in names]
        if duplicates := self.duplicates:
            table["or_instead"] = [" ".join(duplicates.get(name, ())) for name in names]
        return table

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "notes": counted(self.notes)}
        return Overview("Channel selection", facts, [self.table()])

    def plot(self) -> "Figure":
        """A Matplotlib figure of R² against the number of channels, or else of their frequencies."""
        with plot_style():
            curve = curve_section(self.curve, self.settings["decoder"])
            return first_figure(curve or channels_section(self.table()))

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        tables = {"channels": self.table(), "curve": self.curve, "one_step": self.one_step}
        files = {f"{name}.csv": t for name, t in tables.items() if len(t) or name == "channels"}
        shown = self.finding, self.notes, self.selection.details, tables, self.settings, self.inputs
        return write_outputs(
            out, files, lambda: selection_page(*shown, self.electrodes), force, FILES
        )


def select(
    recordings: Recordings,
    selector: str | Selector = "safe",
    *,
    channels: int | None = None,
    dofs: Sequence[str] | None = None,
    features: str | None = None,
    decoder: DecoderLike | None = None,
    validate: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> SelectionResults:
    """Choose channels from all of the data, with the evidence for them.

    Parameters
    ----------
    recordings
        One recording or several, as objects or paths.
    selector
        A name with settings, such as "safe", or a `Selector`.
    channels
        How many channels the selector keeps. Default: as many as it sees fit.
    dofs
        The DoFs to keep. "label=joint" renames one.
    features
        Such as "mav:pairs=true". Default: the decoder's own.
    decoder
        The decoder that the channels are for, and that the curve is drawn with. By default
        `safe-fitted` chooses for `graded`, and the curve is of a quick decoder.
    validate
        Also choose on a training part alone, and score `decoder` on the rest for each number of
        channels.
    jobs
        How many processes to use. 0 is one for each core.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    SelectionResults
        Its `channels` are best first. `write` makes the report.
    """
    with collected_warnings() as notes:
        pool = open_with_dofs(recordings, dofs)
        chooser = SELECTORS.create(selector) if isinstance(selector, str) else selector
        fitted = isinstance(chooser, FitsDecoder)
        scored = ("lda" if fitted and pool[0].cued else "ridge") if decoder is None else decoder
        features = features or make_decoder(scored).features
        choose = partial(
            select_channels,
            selector=selector,
            channels=channels,
            features=features,
            decoder=decoder,
        )
        work: list[Any] = [partial(choose, pool)]
        if validate:
            work.append(
                partial(_validate, pool, choose, SELECTORS.label(selector), scored, features)
            )
        selection, *checked = run_jobs(work, jobs, progress, "Selecting")
    curve, one_step = map(pd.DataFrame, checked[0] if checked else (None, None))
    settings = {"selector": SELECTORS.label(selector), "channels": channels, "dofs": pool[0].dofs}
    settings |= {"decoder": DECODERS.label(scored), "features": features}
    if fitted:
        settings["chosen for"] = DECODERS.label(USUAL_DECODER if decoder is None else decoder)
    inputs = {recording.name: recording.digest for recording in pool}
    shown = ElectrodePicks(
        pool[0].channels, pool[0].electrodes, selection.channels, safe_pick(selection)
    )
    return SelectionResults(selection, curve, one_step, notes, settings, inputs, shown)


def held_out_scores(
    training: Sequence[Recording],
    tests: Sequence[HeldOut],
    decoder: DecoderLike,
    channels: Sequence[str],
    features: str | None = None,
) -> dict[str, float]:
    """R², and accuracy if there are cues, of a decoder that is given only these channels.

    They are means over DoFs and tests.
    """
    model = train(training, decoder, features=features, selector=Selection(tuple(channels)))
    scores = pd.DataFrame(row for test in tests for row in score_held_out(model, test, {}).scores)
    names = ["r2", "accuracy"] if training[0].cued else ["r2"]
    names += ["contraction_accuracy"] * has_quick_gestures(scores)
    return {name: float(scores[name].mean()) for name in names}


def _validate(
    pool: list[Recording],
    choose: Callable[[list[Recording]], Selection],
    name: str,
    decoder: DecoderLike,
    features: str,
) -> tuple[list[Row], list[Row]]:
    try:
        with collected_warnings():  # they would repeat those of the real selection
            folds = [within(recording)[-1] for recording in pool]
            training, tests = [f.training[0] for f in folds], [f.tests[0] for f in folds]
            chosen, curve = choose(training), []
            for count, own in _by_count(chosen).items():
                even = select_channels(training, "even", channels=count).channels
                for order, picked in {name: own, "evenly spaced": even}.items():
                    scores = held_out_scores(training, tests, decoder, picked, features)
                    curve.append({"order": order, "channels": count, **scores})
    except InputError as error:
        warn(f"the choice could not be checked on held-out data: {error}")
        return [], []
    if not isinstance(chosen.details, SafeDetails):
        return curve, []
    try:
        with collected_warnings():
            return curve, one_step_rows(chosen.details, training, tests)
    except InputError:
        warn("the held-out part is too short, or too still, to score the selector's own model on.")
        return curve, []


def _by_count(chosen: Selection) -> Mapping[int, Sequence[str]]:
    if isinstance(chosen.details, FittedDetails):
        return chosen.details.sets
    ranking = chosen.details.ranking if isinstance(chosen.details, SafeDetails) else chosen.channels
    counts = sorted({*_CURVE_COUNTS, len(ranking), len(chosen.channels)})
    return {count: ranking[:count] for count in counts if 0 < count <= len(ranking)}
