"""The order in which `recommend` tries channels and decoders, so that little time is wasted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bench.jobs.recommending.candidates import (
    Candidate,
    Entry,
    candidate_of,
    choose,
    fewer_or_all,
    try_entry,
)
from bench.jobs.recommending.channels import ChannelChoice
from bench.jobs.recommending.field import Field
from bench.running.parallel import Progress, collected_warnings, run_jobs
from decoders.data.preparation import live_channels
from decoders.models.base import briefly_trained, simultaneous
from decoders.scoring.held_out import Fold
from recordings import Recording
from recordings.core.control import Control
from recordings.core.dofs import one_at_a_time
from recordings.support.errors import warn

_DOUBT = 0.02
"""Of merit in one fold: what other gains could change."""


@dataclass(frozen=True)
class Contest:
    field: Field
    training: Sequence[Recording]
    folds: Sequence[Fold]
    jobs: int
    progress: Progress | None
    control: Control
    insist: bool
    """Whether the selector's channels are used even if all of them do better."""

    def run(
        self, search: Callable[[], ChannelChoice], count: int | None
    ) -> tuple[ChannelChoice, list[Candidate], list[Candidate]]:
        """The channels, each decoder on them, and the first on those that it did worse with.

        The first decoder wins any close call, so it is trained in full only if it would lose.
        Rivals are dropped for losing to it, so it must be one that can be chosen.
        """
        entries = sorted(self.field.entries, key=lambda entry: not self._suits(entry))
        brief = briefly_trained(entries[0].decoder, self.training[0].cued)
        choice, first, spare = self._channels(replace(entries[0], brief=bool(brief)), search, count)
        others = [replace(entry, channels=first.entry.channels) for entry in entries[1:]]
        rivals = self._rivals(others, first)
        if brief and choose([first, *rivals], self.field.lead) is not first:
            first = self._validated(replace(first.entry, brief=False), "Training for longer")
        return choice, [first, *rivals], spare

    def _channels(
        self, entry: Entry, search: Callable[[], ChannelChoice], count: int | None
    ) -> tuple[ChannelChoice, Candidate, list[Candidate]]:
        """With no count, the decoder itself checks that the selector's channels lose nothing."""
        with collected_warnings():  # the search says the same
            with_all = replace(entry, channels=tuple(live_channels(self.training)))
        work: list[Callable[[], Any]] = [partial(try_entry, with_all, f) for f in self.folds]
        work = [search] if count else [work[0], search, *work[1:]]  # a worker takes the second
        tried = run_jobs(work, self.jobs, self.progress, "Choosing channels")
        choice = tried.pop(work.index(search))
        if tried and choice.picked == choice.live:
            return choice, candidate_of(with_all, tried), []
        fewer = self._validated(replace(entry, channels=choice.picked), "Checking channels")
        if not tried:
            return choice, fewer, []
        first, spare = fewer_or_all(fewer, candidate_of(with_all, tried))
        if first is not fewer and self.insist:
            warn(f"All channels would do better than the selector's {len(choice.picked)}.")
            first, spare = spare, first
        elif first is not fewer:
            warn(f"All channels are used, as the selector's {len(choice.picked)} did worse.")
        return choice, first, [spare]

    def _rivals(self, entries: Sequence[Entry], first: Candidate) -> list[Candidate]:
        """A rival must lead in every fold, so one that has lost in the first is tried no further."""
        if self.field.usual and first.merit + self.field.lead >= 1:
            warn(
                f"No other decoder was tried, as none could clearly beat {first.entry.label} here. "
                "To compare some anyway, name them with --decoder."
            )
            return []
        head, *rest = self.folds
        work = [partial(try_entry, entry, head) for entry in entries]
        begun = run_jobs(work, self.jobs, self.progress, "Comparing decoders")
        rivals = [candidate_of(entry, [one]) for entry, one in zip(entries, begun, strict=True)]
        # With a perfect merit in every other fold, this much in the first gives a clear lead.
        enough = len(self.folds) * (first.merit + self.field.lead) - len(rest)
        least = max(first.merits[0], enough) - _DOUBT
        hopeful = [n for n, one in enumerate(rivals) if one.merit > least]
        work = [partial(try_entry, entries[n], fold) for n in hopeful for fold in rest]
        done = iter(run_jobs(work, self.jobs, self.progress, "Comparing the best") if work else [])
        for n in hopeful:
            rivals[n] = candidate_of(entries[n], [begun[n], *(next(done) for _ in rest)])
        return rivals

    def _validated(self, entry: Entry, label: str) -> Candidate:
        work = [partial(try_entry, entry, fold) for fold in self.folds]
        return candidate_of(entry, run_jobs(work, self.jobs, self.progress, label))

    def _suits(self, entry: Entry) -> bool:
        """Under position control, a decoder that picks one movement can never pose two DoFs."""
        dofs = self.training[0].dofs
        alone = len(dofs) == max(1, len(one_at_a_time(dofs)))
        return self.control.integrates or alone or simultaneous(entry.decoder)

    def winner(self, candidates: Sequence[Candidate]) -> Candidate:
        able = [one for one in candidates if self._suits(one.entry)]
        if able and (best := choose(candidates, self.field.lead)) not in able:
            name = best.entry.label
            warn(
                f"{name} did best, but it moves one DoF at a time and so needs --control velocity."
            )
        return choose(able or candidates, self.field.lead)
