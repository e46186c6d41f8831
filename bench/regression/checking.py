"""`check`: does everything in a folder still decode and score as it did?"""

from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from bench.outputs import claim_folder, write_outputs
from bench.parallel import Progress, collected_warnings, run_jobs
from bench.regression import outcomes
from bench.regression.config import CONFIG_NAME, CheckConfig, ControllerConfig, Tolerances
from bench.regression.outcomes import Outcome
from bench.settings_file import read_settings
from bench.setups import make_setups
from decoders import load_plugin
from recordings import InputError
from recordings.errors import listing
from recordings.files import PathLike, new_file
from recordings.opening import kind_of_file

FILES = ("junit.xml", "differences.csv", "report.html")
_ENDINGS = (".h5", ".hdf5", ".mat", ".edf", ".bdf", ".xdf")


@dataclass(frozen=True)
class Difference:
    metric: str
    message: str
    frame: int | None = None
    """The first row of the baseline's traces that differs, counted from 0."""


@dataclass(eq=False)
class Case:
    recording: str
    controller: str
    differences: list[Difference] = field(default_factory=list)
    baseline: Outcome | None = field(default=None, repr=False)
    now: Outcome | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"{self.recording} [{self.controller}]"


@dataclass(eq=False)
class CheckResults:
    cases: list[Case]
    updated: bool

    @property
    def passed(self) -> bool:
        return not any(case.differences for case in self.cases)

    @property
    def finding(self) -> str:
        failing, count = sum(bool(case.differences) for case in self.cases), len(self.cases)
        if failing:
            return f"{failing} of {count} checks failed."
        return f"Wrote {count} baselines." if self.updated else f"All {count} checks passed."

    def __str__(self) -> str:
        lines = []
        for case in self.cases:
            lines.append(f"{'FAIL' if case.differences else 'ok':<5} {case}")
            lines += [
                f"      {difference.metric}: {difference.message}"
                for difference in case.differences
            ]
        return "\n".join([*lines, self.finding])

    def assert_passed(self) -> None:
        """For pytest: `bench.check("tests/data").assert_passed()`."""
        __tracebackhide__ = True
        if not self.passed:
            raise AssertionError(str(self))

    def table(self) -> pd.DataFrame:
        rows = [
            (c.recording, c.controller, d.metric, d.frame, d.message)
            for c in self.cases
            for d in c.differences
        ]
        table = pd.DataFrame(
            rows, columns=["recording", "controller", "metric", "first_frame", "difference"]
        )
        return table.astype({"first_frame": "Int64"})

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        """Write `junit.xml`, `differences.csv` and `report.html`."""
        from bench.report.check_page import check_page

        folder = claim_folder(out, "", force, FILES)
        failures = str(sum(bool(case.differences) for case in self.cases))
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            root, "testsuite", name="handbench", tests=str(len(self.cases)), failures=failures
        )
        for case in self.cases:
            test = ElementTree.SubElement(
                suite, "testcase", classname=_printable(case.recording), name=case.controller
            )
            if lines := [_printable(f"{case}: {d.metric}: {d.message}") for d in case.differences]:
                ElementTree.SubElement(test, "failure", message=lines[0]).text = "\n".join(lines)
        with new_file(folder / "junit.xml", force) as scratch:
            ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
        return write_outputs(
            folder, {"differences.csv": self.table()}, lambda: check_page(self), force
        )


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def check(
    folder: PathLike,
    *,
    update: bool = False,
    config: PathLike | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> CheckResults:
    """Replay every recording and session in `folder`, and compare with the baselines, or `update` them.

    `config` defaults to the folder's `handbench.toml`. Paths in it are relative to where it lies.
    """
    root = Path(folder)
    if not root.is_dir():
        raise InputError(f"{root} is not a folder.")
    source = Path(config) if config else root / CONFIG_NAME
    settings = read_settings(source, CheckConfig) if config or source.exists() else CheckConfig()
    for plugin in settings.plugins:
        load_plugin(source.parent / plugin)
    for controller in settings.controllers.values():
        make_setups(
            controller.decoder, controller.features, controller.selector, controller.channels
        )
    cases, store = _find_cases(root, settings), source.parent / settings.baselines
    if not cases:
        raise InputError(f"{root} holds no recording or session ({listing(_ENDINGS)}).")
    work = [
        partial(_replay, root / c.recording, c.controller, settings, source.parent) for c in cases
    ]
    with collected_warnings():
        replayed = run_jobs(work, jobs, progress, "Replaying")
    for case, outcome in zip(cases, replayed, strict=True):
        _judge(case, outcome, store / case.recording / f"{case.controller}.json", settings, update)
    expected = {store / case.recording / f"{case.controller}.json" for case in cases}
    for stale in sorted(set(store.glob("*/**/*.json")) - expected):
        name = stale.parent.relative_to(store).as_posix()
        if not outcomes.is_baseline(stale) or _excluded(name, settings):
            continue
        if update:
            stale.unlink()
            stale.with_suffix(".csv").unlink(missing_ok=True)
        else:
            gone = Difference(
                "baseline", "its recording or controller is gone. If that is meant, run --update."
            )
            cases.append(Case(name, stale.stem, [gone]))
    return CheckResults(cases, update)


def _excluded(name: str, settings: CheckConfig) -> bool:
    return any(fnmatch(name, pattern) for pattern in settings.exclude)


def _find_cases(root: Path, settings: CheckConfig) -> list[Case]:
    cases = []
    for path in sorted(root.rglob("*")):
        name = path.relative_to(root).as_posix()
        hidden = any(part.startswith(".") for part in name.split("/"))
        if (
            path.suffix.lower() not in _ENDINGS
            or not path.is_file()
            or hidden
            or _excluded(name, settings)
        ):
            continue
        try:
            kind = kind_of_file(path)
        except InputError:
            kind = None  # it will fail as a case of its own
        if kind != "model":
            own = ["session"] if kind == "session" else [] if settings.controllers else ["default"]
            cases += [Case(name, controller) for controller in [*own, *settings.controllers]]
    return cases


def _replay(path: Path, controller: str, settings: CheckConfig, base: Path) -> Outcome | str:
    try:
        if controller == "session":
            return outcomes.of_session(path)
        return outcomes.of_recording(
            path, settings.controllers.get(controller, ControllerConfig()), base
        )
    except Exception as error:  # one broken file or plug-in must not hide the others
        return str(error) if isinstance(error, InputError) else repr(error)


def _judge(case: Case, now: Outcome | str, path: Path, settings: CheckConfig, update: bool) -> None:
    if isinstance(now, str):
        case.differences.append(Difference("error", now))
        return
    case.now = now
    if update:
        outcomes.write_baseline(now, path, settings.traces)
    elif not path.exists():
        case.differences.append(Difference("baseline", "it is missing. Write it with --update."))
    else:
        try:
            case.baseline = outcomes.read_baseline(path, settings.traces)
            case.differences += compare(case.baseline, now, settings.tolerances)
        except InputError as error:
            case.differences.append(Difference("baseline", str(error)))
    own = settings.controllers.get(case.controller, ControllerConfig())
    for word, sign, limits in (
        ("floor", 1, settings.floors | own.floors),
        ("ceiling", -1, settings.ceilings | own.ceilings),
    ):
        for metric, limit in limits.items():
            value = now.scores.get(metric)
            if (
                metric not in now.scores
                and case.controller == "session"
                and metric.startswith(("r2", "rmse"))
            ):
                continue  # in closed loop there is no true movement to compare with
            if value is None or sign * (value - limit) < 0:
                case.differences.append(
                    Difference(metric, f"{_shown(value)} is beyond the {word} of {limit:g}.")
                )


def _shown(value: float | None) -> str:
    return "no score" if value is None else f"{value:.6g}"


def compare(baseline: Outcome, now: Outcome, tolerances: Tolerances) -> list[Difference]:
    found = []
    if baseline.channels != now.channels:
        found.append(
            Difference(
                "channels", f"were {listing(baseline.channels)}; now {listing(now.channels)}."
            )
        )
    if baseline.traces is not None and now.traces is not None:
        found += _compare_traces(baseline.traces, now.traces, tolerances.traces)
    for metric in {**baseline.scores, **now.scores}:
        was, value = baseline.scores.get(metric), now.scores.get(metric)
        allowed = tolerances.scores * (abs(was or 0) if metric.startswith("rmse") else 1) + 1e-6
        if (was is None) != (value is None) or not abs((was or 0) - (value or 0)) <= allowed:
            found.append(Difference(metric, f"was {_shown(was)}; now {_shown(value)}."))
    if found and baseline.input_sha256 != now.input_sha256:
        found.append(Difference("input", "the recording itself has changed since the baseline."))
    return found


def _compare_traces(
    baseline: pd.DataFrame, now: pd.DataFrame, tolerance: float
) -> list[Difference]:
    if list(baseline) != list(now):
        return [Difference("traces", f"were {listing(baseline)}; now {listing(now)}.", 0)]
    found, shared = [], min(len(baseline), len(now))
    for column in now:
        was, value = baseline[column].to_numpy()[:shared], now[column].to_numpy()[:shared]
        differs = ~np.isclose(
            was, value, rtol=0, atol=1e-5 if column == "time" else tolerance, equal_nan=True
        )
        if differs.any():
            frame = int(differs.argmax())
            message = (
                f"first differs at frame {frame} ({now['time'].iloc[frame]:.2f} s): was {was[frame]:.6g}; "
                f"now {value[frame]:.6g}. {differs.sum()} of {shared} frames differ."
            )
            found.append(Difference(column, message, frame))
    if len(baseline) != len(now):
        found.append(
            Difference(
                "frames",
                f"first differs at frame {shared}: were {len(baseline)}; now {len(now)}.",
                shared,
            )
        )
    return sorted(found, key=lambda difference: difference.frame or 0)
