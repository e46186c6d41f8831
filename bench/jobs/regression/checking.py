"""`check`: does everything in a folder still decode and score as it did?"""

from fnmatch import fnmatch
from functools import partial
from pathlib import Path

from bench.jobs.recipes import make_recipes
from bench.jobs.regression import outcomes
from bench.jobs.regression.comparing import beyond_limits, compare
from bench.jobs.regression.config import CONFIG_NAME, CheckConfig, ControllerConfig
from bench.jobs.regression.outcomes import CaseOutput
from bench.jobs.regression.results import Case, CheckResults, Difference
from bench.running.parallel import Progress, collected_warnings, run_jobs
from decoders import load_plugin
from recordings import InputError
from recordings.opening import kind_of_file
from recordings.support.errors import listing
from recordings.support.files import PathLike
from recordings.support.settings_file import read_settings

_ENDINGS = (".h5", ".hdf5", ".mat", ".edf", ".bdf", ".xdf")


def check(
    folder: PathLike,
    *,
    update: bool = False,
    config: PathLike | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> CheckResults:
    """Replay every recording and session in a folder, and compare with the baselines.

    Parameters
    ----------
    folder
        Where they are.
    update
        Write the baselines anew, in place of comparing.
    config
        Default: the folder's `handbench.toml`. Paths in it are relative to where it lies.
    jobs
        How many processes to use. 0 is one for each core.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    CheckResults
        Whether all `passed`, and each difference.
    """
    root = Path(folder)
    if not root.is_dir():
        raise InputError(f"{root} is not a folder.")
    source = Path(config) if config else root / CONFIG_NAME
    settings = read_settings(source, CheckConfig) if config or source.exists() else CheckConfig()
    for plugin in settings.plugins:
        load_plugin(source.parent / plugin)
    for controller in settings.controllers.values():
        make_recipes(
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


def _replay(path: Path, controller: str, settings: CheckConfig, base: Path) -> CaseOutput | str:
    try:
        if controller == "session":
            return outcomes.of_session(path)
        return outcomes.of_recording(
            path, settings.controllers.get(controller, ControllerConfig()), base
        )
    except Exception as error:  # one broken file or plug-in must not hide the others
        return str(error) if isinstance(error, InputError) else repr(error)


def _judge(
    case: Case, now: CaseOutput | str, path: Path, settings: CheckConfig, update: bool
) -> None:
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
    case.differences += beyond_limits(now, case.controller, settings)
