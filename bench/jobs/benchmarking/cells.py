"""One person of a data set, with one recipe."""

import hashlib
import inspect
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bench.jobs.benchmarking.spoiling import Spoiling
from bench.jobs.datasets.base import Split
from bench.jobs.datasets.copies import PersonFiles
from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.recipes import train_recipes
from bench.jobs.studies.plan import require_code
from bench.running.conditions import Condition
from bench.running.parallel import collected_warnings
from bench.tables.rows import Row, Rows
from decoders import Model, reseat
from decoders.control.recipe import Recipe
from decoders.models import make_decoder
from decoders.scoring.held_out import HeldOut
from decoders.scoring.measures import MEASURES
from decoders.scoring.overlap import check_distinct, prints_of
from recordings import Recording
from recordings.support.errors import require, reworded, warn

RECALIBRATIONS = ("none", "reseat", "top-up", "fresh")
"""What is done with a split's new data: nothing, `reseat` with no cues, training on them with the
old data as `earlier`, or training on them alone."""

_last_read: dict[str, tuple[Split, list[int], list[str]]] = {}
"""A person's cells follow each other, and reading can take longer than training."""


@dataclass(frozen=True)
class BenchmarkCell:
    person: PersonFiles
    recipe: Recipe
    code: str
    spoiling: Spoiling | None = None
    hand: str = "ideal"

    @property
    def dataset(self) -> str:
        """With an electrode spoilt it is another set, which has a ranking of its own."""
        return f"{self.person.name} with {self.spoiling}" if self.spoiling else self.person.name

    def __str__(self) -> str:
        condition = Condition(replace(self.recipe, gain=None))
        return f"{self.dataset} · person {self.person.person} · {condition}"

    @cached_property
    def key(self) -> str:
        decoder, selector = self.recipe.decoder, self.recipe.selector
        assert decoder is not None
        parts = [make_decoder(decoder), *([] if isinstance(selector, str) else [selector])]
        facts: list[object] = [self._data_key, self.dataset, Condition(self.recipe).key, self.code]
        facts += [*map(_made_of, parts), _versions("torch", "onnxruntime")]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]

    @cached_property
    def _data_key(self) -> str:
        person = self.person
        return json.dumps([person.name, person.person, person.digest, _made_of(person.dataset)])

    def run(self) -> tuple[Rows, list[str]]:
        require_code(self.code)
        split, prints, read_notes = self._read()
        named: Row = {"dataset": self.dataset, "subject": self.person.person}
        measure = self.person.dataset.measure
        with collected_warnings() as notes:
            model, rows = self._trained(split, named)
            for test in self._tests(split):
                key = (
                    named
                    | Condition(model).key
                    | {"recording": test.recording.name, "fold": "test"}
                )
                found = score_held_out(model, test, key, measures={measure} & set(MEASURES))
                used: Row = {"measure": measure}
                used["gained"] = bool((model.gains != 1).any())
                found.scores = [row | used | {"score": row[measure]} for row in found.scores]
                rows.extend([replace(found, excerpts=[])])  # they would grow with the people
        rows.prints = prints
        if self.spoiling:  # the fault that was made is no news
            notes = [note for note in notes if f" {self.spoiling.fault}: " not in note]
        read = [reworded(note, f"{self.person.name}: {note}") for note in read_notes]
        return rows, [*read, *(reworded(note, f"{self}: {note}") for note in notes)]

    def _tests(self, split: Split) -> Iterator[HeldOut]:
        for test in split.held_out:
            yield from self.spoiling.tests(test) if self.spoiling else [test]

    def _read(self) -> tuple[Split, list[int], list[str]]:
        if (found := _last_read.get(self._data_key)) is None:
            forget_data()
            unchanged = replace(self.person).digest == self.person.digest
            require(unchanged, "its files changed while the benchmark was running.")
            with collected_warnings() as notes:
                split = self.person.read()
                seen = [part for part in (split.training, split.new, split.cued) if part]
                for part in (split.training, *(test.recording for test in split.held_out)):
                    for note in part.notes:
                        warn(reworded(note, f"{part.name}: {note}"))
                for test in split.held_out:
                    for part in seen:
                        check_distinct([part, test.cropped])
            prints = prints_of(*seen, *(test.cropped for test in split.held_out)).tolist()
            found = _last_read[self._data_key] = split, prints, notes
        return found

    def _trained(self, split: Split, named: Row) -> tuple[Model, Rows]:
        training: Recording | None = split.training
        if self.recipe.recalibration != "none":
            require(split.new is not None, "this data set has no new data to recalibrate with.")
        if self.recipe.recalibration in ("top-up", "fresh"):
            training = split.cued or split.new
        assert training
        options: Row = {"only_to_score": self.recipe.recalibration != "reseat"}
        options["earlier"] = split.training if self.recipe.recalibration == "top-up" else None
        ((model, rows),) = train_recipes([training], [self.recipe], named, **options)
        rows.terms.clear()
        if self.recipe.recalibration == "reseat" and split.new:
            start = time.perf_counter()
            use = replace(split.new, labels=None, dofs=(), movements=None, repetitions=None)
            if not (found := reseat(model, use)).model:
                warn(f"{use.name}: reseating declined, so the model is as it was: {found.account}.")
            rows.costs[0]["training_s"] += time.perf_counter() - start
            model = found.model or model
        return model, rows


def forget_data() -> None:
    _last_read.clear()


def _made_of(component: object) -> str:
    """A hash of its settings, and of its class's file or, from a notebook, of the class itself."""
    import cloudpickle

    file = getattr(inspect.getmodule(type(component)), "__file__", "")
    code = Path(file).read_bytes() if Path(file).is_file() else cloudpickle.dumps(type(component))
    return hashlib.sha256(code + cloudpickle.dumps(vars(component))).hexdigest()


def _versions(*libraries: str) -> list[str]:
    found = []
    for name in libraries:
        with suppress(PackageNotFoundError):
            found.append(version(name))
    return found
