"""The report of an evaluation, a simulation, a study or a session."""

from collections.abc import Callable, Sequence

from bench.report import comparison
from bench.report.decoding import decoding_section
from bench.report.finding import finding
from bench.report.inference import statistics_section
from bench.report.movements import contractions_section, movements_section
from bench.report.page import Section, plot_style, provenance, render
from bench.report.postures import postures_section
from bench.report.tasks import metrics_section, samples_section
from bench.tables.tables import Tables


def results_page(results: Tables, added: Sequence[Section | Callable[[], Section]]) -> str:
    scores, trials = results.scores, results.trials
    with plot_style():
        # Films are made while the rest is drawn, so the sections that have them come first.
        samples = samples_section(trials, results._rows.traces)
        own = [section() if callable(section) else section for section in added]
        decoding = [
            decoding_section(scores, results._rows.excerpts),
            contractions_section(scores, results.contractions),
            movements_section(results.movements, results.confusion),
        ]
        tasks = [metrics_section(trials), samples]
        closed_loop = len(trials) and "replay" not in set(trials["loop"])
        sections = [
            *(tasks + decoding if closed_loop else decoding + tasks),
            postures_section(results.postures, trials),
            comparison.match_section(results.match),
            comparison.features_section(scores),
            comparison.curves_section(scores),
            comparison.transfer_section(scores, results.terms),
            statistics_section(scores, trials, results.primary),
            comparison.correlation_section(results._correlations),
            *own,
            comparison.terms_section(results.terms),
            comparison.costs_section(results.costs),
            provenance(results.settings, results.inputs),
        ]
    return render(results.title, finding(scores, trials, results.primary), results.notes, sections)
