"""The report of `select`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bench.report.electrodes import ElectrodePicks, count_axis, places_picture
from bench.report.page import Section, TableBlock, grid, picture, plot_style, provenance, render
from bench.tables.rows import Row
from decoders.selection.fitted.selector import FittedDetails
from decoders.selection.safe import SafeDetails
from recordings.support.errors import listing

_MOST_SURFACES = 4
_DUPLICATES = (
    "or_instead lists near duplicates: their envelopes go with the channel's, and swapping one in does "
    "not clearly raise the held-out error, so either will do. If both were chosen, the second adds a "
    "little to the first. Each swap was tested alone."
)


def selection_page(
    finding: str,
    notes: list[str],
    details: object,
    tables: Mapping[str, pd.DataFrame],
    settings: Row,
    inputs: Mapping[str, str],
    electrodes: ElectrodePicks | None,
) -> str:
    with plot_style():
        shown = [places_picture(electrodes)] if electrodes and electrodes.chosen else []
        sections = [
            channels_section(tables["channels"]),
            Section("Where they lie", shown),
            curve_section(tables["curve"], settings["decoder"]),
        ]
        if isinstance(details, SafeDetails):
            sections += [_stages(details), _surfaces(details), _one_step(tables["one_step"])]
        if isinstance(details, FittedDetails) and details.sets:
            sections.append(_best_sets(details))
    return render("Channel selection", finding, notes, [*sections, provenance(settings, inputs)])


def channels_section(table: pd.DataFrame) -> Section:
    listed = TableBlock(table, _DUPLICATES if "or_instead" in table else "")
    if "frequency" not in table or table.empty:
        return Section("Channels", [listed])
    figure, axes = grid(1, 1, 1.8)
    colours = np.where(table["chosen"], "#1f63b5", "#b8c1cc")
    axes[0, 0].bar(range(len(table)), table["frequency"], color=colours)
    axes[0, 0].set_xticks(
        range(len(table)), table["channel"], rotation=90 if len(table) > 16 else 0
    )
    axes[0, 0].set(ylabel="Selection frequency", ylim=(0, 1))
    caption = (
        "The share of random halves of the recording in which each channel earned its place, for the "
        "DoF that it serves best. Blue channels were chosen."
    )
    return Section("Channels", [picture(figure, caption), listed])


def curve_section(curve: pd.DataFrame, decoder: str) -> Section | None:
    if curve.empty:
        return None
    titles = {"accuracy": "Held-out accuracy", "r2": "Held-out R²"}
    titles["contraction_accuracy"] = "Held-out contractions right"
    scores = [score for score in titles if score in curve.dropna(axis=1, how="all")] or ["r2"]
    figure, axes = grid(1, len(scores), 2.8, width=4.4 + 2.6 * len(scores))
    for axis, score in zip(axes.flat, scores, strict=True):
        for order, own in curve.groupby("order", sort=False):
            axis.plot(own["channels"], own[score], marker="o", label=order)
        count_axis(axis, curve["channels"])
        axis.set_ylabel(titles[score])
    axes[0, 0].legend()
    caption = (
        f"{decoder}, on one held-out fold; R² is the mean over DoFs. The choice was made "
        "again without that fold, so it may differ from the one above."
    )
    return Section("Accuracy against number of channels", [picture(figure, caption)])


def _best_sets(details: FittedDetails) -> Section:
    rows = [(n, details.scores[n], listing(names, 24)) for n, names in details.sets.items()]
    measure = {"accuracy": "accuracy", "r2": "R²"}[details.measure]
    table = pd.DataFrame(rows, columns=["Electrodes", f"Stand-in's {measure}", "Channels"])
    caption = "The stand-in's cross-validated scores made the choice, so they are none to quote."
    return Section("The best set of each size", [TableBlock(table, caption)])


def _stages(details: SafeDetails) -> Section:
    rows = []
    for dof, fit in details.fits.items():
        steps = [
            *((str(n + 1), kept) for n, kept in enumerate(fit.stages)),
            ("final", fit.channels),
        ]
        rows += [
            (dof, step, len(kept), listing((details.names[i] for i in kept), 20))
            for step, kept in steps
        ]
    table = pd.DataFrame(rows, columns=["DoF", "Stage", "Kept", "Channels"])
    return Section("Channels kept at each stage", [TableBlock(table)])


def _surfaces(details: SafeDetails) -> Section:
    pictures, history_s = [], details.settings.history_s
    for dof, fit in details.fits.items():
        shown = sorted(fit.channels, key=lambda k: -np.linalg.norm(fit.coefficients[k]))[
            :_MOST_SURFACES
        ]
        if not shown:
            continue
        past, places = np.linspace(0, 1, 40), np.linspace(fit.design.low, fit.design.high, 40)
        effects = [fit.effect(channel, past, places) for channel in shown]
        flat, top = all(np.ptp(e, axis=1).max() == 0 for e in effects), np.abs(effects).max()
        figure, axes = grid(1, len(shown), 1.6, width=1.2 + 2.1 * len(shown), sharey=True)
        for axis, channel, effect in zip(axes.flat, shown, effects, strict=True):
            if flat:
                axis.axhline(0, color="#b8c1cc", linewidth=0.8)
                axis.plot((past - 1) * history_s, effect[:, 0])
            else:
                mesh = axis.pcolormesh(
                    (past - 1) * history_s, places, effect.T, cmap="RdBu_r", vmin=-top, vmax=top
                )
            axis.set(title=details.names[channel], xlabel="Past (s)")
        axes[0, 0].set_ylabel("γ(s)" if flat else "Position z")
        if not flat:
            figure.colorbar(mesh, ax=axes)
        kind = "do not depend on position" if flat else "drive it up where red and down where blue"
        pictures.append(picture(figure, f"{dof}: the largest effects, which {kind}."))
    return Section("Effects γ(s, z)", pictures)


def _one_step(table: pd.DataFrame) -> Section | None:
    caption = (
        "On the held-out fold. The one-step error is given the true position, and is a share of the "
        "response's variance: 1 is no better than its mean. Running free, the model sees only its own "
        "position. The 90% split-conformal interval is set on half of the rows and checked on the rest."
    )
    return (
        Section("The fitted model as a decoder", [TableBlock(table, caption)])
        if len(table)
        else None
    )
