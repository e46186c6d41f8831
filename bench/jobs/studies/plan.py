"""A study file, and the cells that it stands for."""

import hashlib
import inspect
import json
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bench.jobs.evaluation.evaluate import evaluate
from bench.jobs.evaluation.trials import REPLAYABLE
from bench.jobs.recipes import DEFAULT_SMOOTHERS
from bench.jobs.results import Results
from bench.jobs.simulation.simulate import simulate
from bench.running.conditions import Condition
from bench.tables.advice import poor_defaults
from bench.tables.caveats import caveats
from bench.tables.rows import Rows
from decoders.checking.components import REGISTRIES
from decoders.control.keywords import has_settings
from decoders.control.recipe import DEAD_ZONE, SETTINGS, Recipe
from decoders.plugins.loading import loaded_plugins
from envs.devices.blueprint import Blueprint, read_blueprint
from envs.devices.profiles import is_hand_file, open_hand
from envs.subjects.disturbances import parse_disturbance
from envs.tasks import make_tasks
from recordings import InputError, open_recording
from recordings.support.errors import require, unknown
from recordings.support.files import expand

LOOPS = ("replay", "simulated")


@dataclass(frozen=True)
@has_settings
class StudyFile:
    recordings: tuple[str, ...] = ()
    """Paths or patterns, relative to the study file."""
    subjects: int = 0
    """Synthetic subjects, who have the simulated loop only."""
    loops: tuple[str, ...] = ("replay",)
    selectors: tuple[str, ...] = ()
    channels: tuple[int, ...] = ()
    features: tuple[str, ...] = ()
    decoders: tuple[str, ...] = ("kalman", "ridge")
    smoothers: tuple[str, ...] = DEFAULT_SMOOTHERS
    tasks: tuple[str, ...] = ("hold", "speed")
    dofs: tuple[str, ...] = ()
    folds: int | None = None
    hold_out: tuple[int, ...] = ()
    rounds: int = 1
    disturbances: tuple[str, ...] = ()
    combined: tuple[str, ...] = ()
    hand: str = "ideal"
    """A file is relative to the study file."""
    zone_deg: float | None = None
    seed: int = 0
    plugins: tuple[str, ...] = ()
    out: str | None = None

    def __post_init__(self) -> None:
        require(
            bool(self.recordings) or self.subjects > 0, "a study needs recordings, or subjects = N."
        )
        require(
            self.rounds >= 1 and min(self.seed, self.subjects) >= 0,
            "rounds, subjects or seed is out of range.",
        )
        require(bool(self.loops), "at least one loop is needed.")
        require(
            bool(self.tasks) or (self.loops == ("replay",) and not self.subjects),
            "a simulation needs a task.",
        )
        require(self.subjects > 0 or not self.combined, "combined needs subjects = N.")
        zone = given if isinstance(given := self.settings.dead_zone, float) else DEAD_ZONE
        require(0 <= zone < 1, "dead_zone must be at least 0 and below 1.")
        for loop in set(self.loops) - set(LOOPS):
            raise unknown("loop", loop, LOOPS)
        make_tasks(self.tasks)
        for disturbance in self.disturbances:
            parse_disturbance(disturbance)
        if not is_hand_file(self.hand):
            open_hand(self.hand)
        replace(self.settings, gain=None, dead_zone=None).check(())  # no DoFs yet

    @property
    def settings(self) -> Recipe:
        return Recipe.of(self, SETTINGS)

    def hand_in(self, base: Path) -> str | Blueprint:
        return read_blueprint(base / self.hand) if is_hand_file(self.hand) else self.hand

    def files(self, base: Path) -> list[Path]:
        found: list[Path] = []
        for pattern in self.recordings:
            matches = expand((base / Path(pattern).expanduser()).absolute())
            if not matches:
                raise InputError(f"no file matches '{pattern}' in {base}.")
            found += [match.resolve() for match in matches]
        return list(dict.fromkeys(found))


@dataclass(frozen=True)
class StudyInput:
    path: Path
    name: str
    subject: str
    digest: str


@dataclass(frozen=True)
class Cell:
    """One recording, one loop and one recipe, with every smoother and task."""

    source: StudyInput | None
    loop: str
    recipe: Recipe
    study: StudyFile
    code: str
    hand: str | Blueprint
    """A lab's hand goes whole to each worker."""

    def __str__(self) -> str:
        source = self.source.name if self.source else "synthetic subjects"
        return f"{source} · {self.loop} · {Condition(self.recipe)}"

    @property
    def arguments(self) -> dict[str, Any]:
        """Everything that the result depends on, other than the data and the code."""
        recipe, study = self.recipe, self.study
        given = {
            "decoders": recipe.decoder,
            "features": recipe.features,
            "selectors": recipe.selector,
        }
        names = ["smoothers", "tasks", "dofs", "zone_deg", *study.settings.given]
        names += (
            ["folds", "hold_out"] if self.loop == "replay" else ["rounds", "disturbances", "seed"]
        )
        names += [] if self.source else ["subjects", "combined"]
        return (
            given
            | {"channels": recipe.channels, "hand": self.hand}
            | {name: getattr(study, name) for name in names}
        )

    @property
    def key(self) -> str:
        data = self.source and asdict(self.source) | {"path": None}
        facts = [data, self.loop, self.arguments, self.code]
        text = json.dumps(facts, default=lambda hand: hand.digest)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def run(self) -> tuple[Rows, list[str]]:
        require_code(self.code)
        recording, arguments = None, self.arguments
        if self.source:
            recording = replace(
                open_recording(self.source.path), name=self.source.name, subject=self.source.subject
            )
            if recording.digest != self.source.digest:
                raise InputError(f"{self.source.path} changed while the study was running.")
        if self.loop == "simulated":
            results = simulate(recording, **arguments)
            return results._rows, _own_notes(results)
        assert recording
        # Nobody steers in a recording.
        named = {task.name: task for task in make_tasks(arguments.pop("tasks"))}
        tasks = [named[kind.name] for kind in REPLAYABLE if kind.name in named]
        results = evaluate(recording, tasks=tasks or False, **arguments)
        return results._rows, _own_notes(results)


def _own_notes(results: Results) -> list[str]:
    """Advice on the decoder is given once, for the whole study."""
    advice = [*poor_defaults(results.scores), *caveats(results.scores, results.trials)]
    return [note for note in results.notes if note not in advice]


def require_code(fingerprint: str) -> None:
    require(
        code_fingerprint() == fingerprint,
        "this worker has another version of handbench, of a library or of a plug-in.",
    )


def code_fingerprint() -> str:
    """Of our version and source, the numerical libraries' versions, and the source of every plug-in."""
    files = set(loaded_plugins())
    for registry in REGISTRIES:
        registry.names()
        for component in registry.plugins.values():
            module = inspect.getmodule(component)
            if file := getattr(module, "__file__", None):
                files |= (
                    set(Path(file).parent.rglob("*.py"))
                    if module and module.__package__
                    else {Path(file)}
                )
    sources = sorted(
        hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()
    )
    versions = [version(name) for name in ("handbench", "numpy", "scipy", "scikit-learn", "mujoco")]
    return hashlib.sha256(json.dumps([_own_source(), versions, sources]).encode()).hexdigest()


@cache
def _own_source() -> str:
    root, sha = Path(__file__).parents[3], hashlib.sha256()
    for package in ("recordings", "decoders", "envs", "bench"):
        for file in sorted((root / package).rglob("*"), key=Path.as_posix):
            if file.suffix in (".py", ".xml", ".toml"):
                sha.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return sha.hexdigest()
