"""Running jobs here or in worker processes, with the same results either way."""

import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

from bench.running.relay import relayed
from bench.running.workers import is_worker, process_count, share
from decoders.checking.components import REGISTRIES
from decoders.plugins.loading import PLUGIN_MODULE, forget_plugins, load_plugin, loaded_plugins
from recordings import DataWarning
from recordings.support.errors import reworded, warn
from recordings.support.progress import Progress as Progress
from recordings.support.progress import reporting_to

R = TypeVar("R")

_INSTALLING = threading.Lock()


@dataclass(frozen=True)
class Plugins:
    """The user's components, in a form that reaches a worker."""

    files: list[Path]
    classes: list[dict[str, type]]

    @classmethod
    def current(cls) -> "Plugins":
        classes = [
            {
                n: c
                for n, c in registry.plugins.items()
                if not c.__module__.startswith(PLUGIN_MODULE)
            }
            for registry in REGISTRIES
        ]
        return cls(loaded_plugins(), classes)

    def install(self) -> None:
        """Make these the only plug-ins here. A worker may still hold those of earlier work."""
        with _INSTALLING:
            if self._names() != Plugins.current()._names():
                forget_plugins()
                for registry in REGISTRIES:
                    registry.plugins.clear()
            for file in self.files:
                load_plugin(file)
            for registry, classes in zip(REGISTRIES, self.classes, strict=True):
                registry.plugins.update(classes)

    def _names(self) -> list[set[Any]]:
        return [set(self.files), *map(set, self.classes)]


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather data warnings, without repeats, in place of showing them."""
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show = warnings.showwarning

        def gather(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, DataWarning):
                show(message, category, *rest)
            elif str(message) not in notes:
                notes.append(reworded(getattr(message, "args", [""])[0], str(message)))

        warnings.showwarning = gather  # type: ignore[assignment]
        yield notes


def run_isolated(job: Callable[[], R]) -> tuple[R, list[str]]:
    """A job's result and its warnings. It gets one BLAS thread, since rounding depends on the count."""
    with nullcontext() if is_worker() else _one_thread(), collected_warnings() as notes:
        return job(), notes


def _one_thread() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes as long as a short job, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Packed:
    """A job that is unpickled only after the plug-ins that it may mention have been loaded."""

    def __init__(self, job: Callable[[], Any], plugins: Plugins | None = None) -> None:
        import cloudpickle

        self._plugins, self._job = plugins or Plugins.current(), cloudpickle.dumps(job)

    def __call__(self) -> tuple[Any, list[str]]:
        import cloudpickle

        self._plugins.install()
        return run_isolated(cloudpickle.loads(self._job))


def run_jobs(
    work: Sequence[Callable[[], R]],
    jobs: int,
    progress: Progress | None,
    label: str,
    kinds: int = 1,
) -> list[R]:
    """Results in the order of `work`. `jobs` is the number of processes; 0 is one per core.

    `progress` hears of each job that ends, and of any slow fit inside one. If `work` cycles through
    so many `kinds` of job, all of the first kind are begun first: it is usually the slowest.
    """
    workers = min(process_count(jobs), len(work))
    found: dict[int, tuple[R, list[str]]] = {}
    with relayed(progress) if progress and workers > 1 else nullcontext(progress) as inner:
        if progress and inner:
            progress(label, 0, len(work))
            work = [partial(_heard, job, inner, n + 1, len(work)) for n, job in enumerate(work)]
        outcomes: Generator[tuple[int, tuple[R, list[str]]], None, None]
        if workers > 1:
            queue = sorted(enumerate(work), key=lambda job: job[0] % kinds)
            outcomes = share(queue, partial(Packed, plugins=Plugins.current()), workers - 1)
        else:
            outcomes = ((index, run_isolated(job)) for index, job in enumerate(work))
        with closing(outcomes):
            for index, outcome in outcomes:
                found[index] = outcome
                if progress:
                    progress(label, len(found), len(work))
    for index in range(len(work)):
        for note in found[index][1]:
            warn(note)
    return [found[index][0] for index in range(len(work))]


def _heard(job: Callable[[], R], progress: Progress, number: int, count: int) -> R:
    def listen(label: str, done: int, total: int) -> None:
        progress(f"{label} (job {number} of {count})" if count > 1 else label, done, total)

    with reporting_to(listen):
        return job()
