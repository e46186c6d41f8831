"""The `Recording` type."""

import hashlib
import json
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from recordings.core.dofs import HAND_DOFS, Grip, grips_in, with_grips
from recordings.core.layout import ElectrodeLayout, as_layout
from recordings.core.plotting import plot_samples
from recordings.core.postures import Postures, spans_of, spliced, tidy
from recordings.core.samples import LazySamples, Samples, Scaled, Span, blocks, splice
from recordings.core.units import unit_factor, unit_name
from recordings.support.columns import find_names
from recordings.support.display import Displayed, Overview
from recordings.support.errors import InputError, listing, unknown
from recordings.support.limits import check_shape
from recordings.support.names import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE_TOLERANCE = 0.005
"""Runs whose rates differ by less than this share are from one device."""
FROM_EMG = "These labels come from the EMG itself"
"""A recording with this in its notes has no lag between labels and EMG."""


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Displayed):
    """EMG from one sitting, with whatever is known about the movement.

    Arrays are time × channel. `emg` and `labels` are NumPy arrays, except in a large file, where
    they are read on demand and are sliced in the same way.

    Parameters
    ----------
    emg
        The samples.
    rate_hz
        Samples a second.
    channels
        Default: ch1, ch2, …
    envelope
        The EMG is already rectified and smoothed.
    labels
        A column per DoF, in the label's own units. NaN where unknown.
    dofs
        The labels' names. A grip's or a gesture's is a `Grip`.
    cued
        The labels are instructions, which people follow late, rather than measurements.
    run_starts
        First sample of each unbroken stretch of signal. Filters restart there.
    movements
        A code per sample for the movement being made. 0 is rest.
    repetitions
        A repetition number per sample.
    name
        How messages and tables call it.
    subject
        Sittings of one person share this. Default: `name`.
    meta
        JSON values. `notes`, `mains_hz` and `test_repetitions` are used when present.
    unit
        Of the EMG: V, mV, µV, nV or the file's own word. Empty if it is not known.
    electrodes
        How they are arranged, if that is known. It may be given as `import --electrodes` takes it.
    postures
        How the arm was held: the first sample and the name of each stretch.
    """

    emg: Samples
    rate_hz: float
    channels: tuple[str, ...] = ()
    envelope: bool = False
    labels: Samples | None = None
    dofs: tuple[str, ...] = ()
    cued: bool = False
    run_starts: tuple[int, ...] = (0,)
    movements: np.ndarray | None = None
    repetitions: np.ndarray | None = None
    name: str = "recording"
    subject: str = ""
    meta: dict[str, Any] = field(default_factory=dict)
    unit: str = ""
    electrodes: ElectrodeLayout | None = None
    postures: Postures = ()

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        put("emg", self._matrix("EMG", self.emg))
        if 0 in self.emg.shape:
            raise InputError(f"{self.name}: there are no EMG samples.")
        check_shape(self.name, self.samples, self.emg.shape[1], self.rate_hz)
        put("rate_hz", float(self.rate_hz))
        put("name", one_line(self.name))
        put("subject", one_line(self.subject or self.name))
        put("unit", unit_name(one_line(self.unit)))
        numbered = [f"ch{number + 1}" for number in range(self.emg.shape[1])]
        put("channels", self._names("channel", tuple(self.channels) or numbered, self.emg.shape[1]))
        if self.electrodes is not None:
            put("electrodes", as_layout(self.electrodes, self.channels))
        if self.labels is not None:
            put("labels", self._matrix("labels", self.labels))
        put(
            "dofs",
            self._names("DoF", self.dofs, 0 if self.labels is None else self.labels.shape[1]),
        )
        for name in ("movements", "repetitions"):
            if getattr(self, name) is not None:
                put(name, np.asarray(getattr(self, name), dtype=np.int32).ravel())
        for name in ("labels", "movements", "repetitions"):
            values = getattr(self, name)
            if values is not None and len(values) != self.samples:
                raise InputError(
                    f"{self.name}: {name} have {len(values)} rows but the EMG has {self.samples}."
                )
        put("postures", tidy((start, one_line(name)) for start, name in self.postures))
        put("run_starts", tuple(int(start) for start in self.run_starts))
        if self.run_starts[:1] != (0,) or any(start >= stop for start, stop in self.runs):
            raise InputError(f"{self.name}: runs must start at 0 and rise within the recording.")

    def _matrix(self, what: str, values: Any) -> Samples:
        if isinstance(values, LazySamples):
            return values
        array = np.asarray(values)
        if array.ndim not in (1, 2) or array.dtype.kind not in "fiub":
            raise InputError(f"{self.name}: {what} must be real numbers, as time × channel.")
        return array[:, None] if array.ndim == 1 else array

    def _names(self, what: str, names: Sequence[str], count: int) -> tuple[str, ...]:
        if len(names) != count:
            raise InputError(f"{self.name}: {len(names)} {what} names for {count} columns.")
        if twice := [name for name, seen in Counter(names).items() if seen > 1]:
            raise InputError(f"{self.name}: more than one {what} is named {listing(twice)}.")
        return tuple(name if isinstance(name, Grip) else one_line(str(name)) for name in names)

    def _overview(self) -> Overview:
        kind = "envelope" if self.envelope else "raw EMG"
        facts = {
            "subject": self.subject,
            "signal": f"{kind} at {self.rate_hz:g} Hz" + (f", in {self.unit}" if self.unit else ""),
            "channels": f"{len(self.channels)}: {listing(self.channels)}",
            "length": f"{self.duration_s:.1f} s in {len(self.runs)} run(s)",
            "cues" if self.cued else "labels": listing(self.dofs) or "none",
            "notes": " ".join(self.notes),
        }
        return Overview(f"Recording: {self.name}", facts)

    def plot(
        self,
        start_s: float = 0,
        stop_s: float | None = None,
        channels: str | Sequence[str] | None = None,
    ) -> "Figure":
        """The channels and labels over time.

        Parameters
        ----------
        start_s, stop_s
            The stretch to show. Default: all of it.
        channels
            A list of names, or text such as "1-4" or "emg*". Default: all, or 32 evenly spaced.

        Returns
        -------
        Figure
            A Matplotlib figure.
        """
        stop_s = self.duration_s if stop_s is None else min(stop_s, self.duration_s)
        if not 0 <= start_s <= stop_s - 2 / self.rate_hz:
            raise InputError(
                f"{self.name} lasts {self.duration_s:g} s, so there is nothing to plot from "
                f"{start_s:g} to {stop_s:g} s."
            )
        first = round(start_s * self.rate_hz)
        shown = self.crop([(first, round(stop_s * self.rate_hz))])
        if channels:
            named = find_names(channels, self.channels) if isinstance(channels, str) else channels
            shown = shown.pick_channels(named)
        title = f"{self.name}, EMG in {self.unit}" if self.unit else self.name
        columns = (shown.channels, shown.emg), (shown.dofs, shown.labels)
        return plot_samples(title, self.rate_hz, *columns, shown.run_starts, first)

    @property
    def samples(self) -> int:
        return len(self.emg)

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz

    @property
    def runs(self) -> list[Span]:
        return list(zip(self.run_starts, (*self.run_starts[1:], self.samples), strict=True))

    @property
    def posture_spans(self) -> dict[str, list[Span]]:
        """The stretches of samples in each arm posture."""
        return spans_of(self.postures, self.samples)

    @property
    def notes(self) -> list[str]:
        """What the reader found that a user of this recording should know."""
        return list(self.meta.get("notes", []))

    @property
    def cue_lag_s(self) -> float | None:
        """How long after its labels the EMG follows. None if that is to be found in training."""
        found = any(FROM_EMG in note for note in self.notes)
        return self.meta.get("cue_lag_s", 0.0 if found else None) if self.cued else 0.0

    def noting(self, *notes: str) -> "Recording":
        return replace(self, meta=self.meta | {"notes": [*self.notes, *notes]})

    @cached_property
    def digest(self) -> str:
        """SHA-256 of everything that can change a result, whichever file it came from."""
        facts = [self.rate_hz, self.channels, self.envelope, self.dofs, self.cued, self.run_starts]
        facts += [self.meta.get("mains_hz"), self.meta.get("test_repetitions")]
        facts += [asdict(self.electrodes)] if self.electrodes else []
        facts += [grips] if (grips := grips_in(self.dofs)) else []
        facts += [self.postures] if self.postures else []
        sha = hashlib.sha256(json.dumps(facts).encode())
        for array in (self.emg, self.labels, self.movements, self.repetitions):
            sha.update(b"|")
            if array is not None:
                for block in blocks(array if array.ndim == 2 else array[:, None]):
                    sha.update(np.ascontiguousarray(block, dtype="<f8").data)
        return sha.hexdigest()

    @property
    def _source_units(self) -> list[dict[str, str]]:
        """For each run, the unit that each converted channel had in its source file."""
        units = self.meta.get("source_units", [])
        return units if len(units) == len(self.runs) else [{}] * len(self.runs)

    def in_unit(self, unit: str) -> "Recording":
        """The EMG converted to `unit`, or left alone if either unit is not a known one.

        "" undoes every conversion, so that each channel has the numbers of its source file.
        """
        sources = [
            {name: own.get(name, self.unit) for name in self.channels} for own in self._source_units
        ]
        factors = [
            [unit_factor(self.unit, unit or source) or 1.0 for source in run.values()]
            for run in sources
        ]
        if np.all(np.equal(factors, 1)):
            return self
        emg = splice(
            [(Scaled(self.emg, own), run) for own, run in zip(factors, self.runs, strict=True)]
        )
        meta = self.meta | {"source_units": sources if unit else []}
        return replace(self, emg=emg, unit=unit, meta=meta)

    def crop(self, spans: Sequence[Span]) -> "Recording":
        """Only these stretches of samples, each as a run of its own."""
        pieces = [
            (max(start, first), min(stop, last))
            for start, stop in spans
            for first, last in self.runs
            if max(start, first) < min(stop, last)
        ]
        if not pieces:
            raise InputError(f"{self.name}: nothing is left of it after cropping.")

        def codes(values: np.ndarray | None) -> np.ndarray | None:
            return None if values is None else np.concatenate([values[a:b] for a, b in pieces])

        labels, meta = self.labels, self.meta
        if any(units := self._source_units):
            runs = [bisect_right(self.run_starts, start) - 1 for start, _ in pieces]
            meta = meta | {"source_units": [units[run] for run in runs]}
        return replace(
            self,
            meta=meta,
            emg=splice([(self.emg, span) for span in pieces]),
            labels=None if labels is None else splice([(labels, span) for span in pieces]),
            run_starts=tuple(np.cumsum([0] + [stop - start for start, stop in pieces[:-1]])),
            movements=codes(self.movements),
            repetitions=codes(self.repetitions),
            postures=spliced((self.postures, span) for span in pieces),
        )

    def pick_channels(self, names: Sequence[str]) -> "Recording":
        columns = self._find("channel", names, self.channels)
        emg = splice([(self.emg, (0, self.samples))], columns)
        return replace(self, emg=emg, channels=tuple(names))

    def pick_dofs(self, names: Sequence[str] | Mapping[str, str]) -> "Recording":
        """Keep these DoFs. A mapping, such as {"force": "grip"}, also renames them."""
        columns = self._find("DoF", list(names), self.dofs)
        labels = splice([(self.require_labels(), (0, self.samples))], columns)
        renamed = names if isinstance(names, Mapping) else dict(zip(names, names, strict=True))
        grips = {renamed[grip] for grip in grips_in(self.dofs) if grip in renamed} - {*HAND_DOFS}
        dofs = with_grips(map(renamed.__getitem__, names), grips)
        return replace(self, labels=labels, dofs=dofs)

    def require_labels(self) -> Samples:
        if self.labels is None:
            raise InputError(
                f"{self.name} has no labels. Import it with --labels, or --cues and --movements."
            )
        return self.labels

    def _find(self, what: str, names: Sequence[str], among: tuple[str, ...]) -> list[int]:
        for name in names:
            if name not in among:
                raise InputError(f"{self.name}: {unknown(what, name, among)}")
        return [among.index(name) for name in names]


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """Names as a file gives them, made usable: blanks are numbered, and so are repeats."""
    given = [one_line(name).strip() or f"ch{number + 1}" for number, name in enumerate(names)]
    repeated = {name for name, count in Counter(given).items() if count > 1}
    return tuple(f"{name} #{n + 1}" if name in repeated else name for n, name in enumerate(given))


def join_runs(parts: Sequence[Recording]) -> Recording:
    """One recording whose runs are those of `parts`, in order."""
    first = parts[0]
    if len(parts) == 1:
        return first
    unit = next((part.unit for part in parts if part.unit), "")
    parts = [part.in_unit(unit) if unit else part for part in parts]
    for part in parts:
        if part.unit not in (unit, ""):
            raise InputError(
                f"{part.name} is in {part.unit} and another run in {unit}, so they cannot be joined."
            )
        for fact in ("channels", "dofs", "envelope", "cued"):
            if getattr(part, fact) != getattr(first, fact):
                raise InputError(
                    f"{part.name} and {first.name} cannot be runs of one recording: their {fact} "
                    f"differ ({getattr(part, fact)} and {getattr(first, fact)})."
                    + (" Name the same ones for all with --emg." if fact == "channels" else "")
                )
        if abs(part.rate_hz / first.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"{part.name} is at {part.rate_hz:g} Hz and {first.name} at {first.rate_hz:g} Hz. "
                "Runs of one recording need one rate."
            )

    layouts = {part.electrodes for part in parts if part.electrodes}
    if len(layouts) > 1:
        raise InputError(
            f"{first.name} cannot be joined with runs whose electrodes lie otherwise: "
            f"{listing(sorted(map(str, layouts)), between=' and ')}."
        )

    def codes(name: str) -> np.ndarray | None:
        arrays = [getattr(part, name) for part in parts]
        return None if any(array is None for array in arrays) else np.concatenate(arrays)

    sources = [units for part in parts for units in part._source_units]
    offsets = np.cumsum([0] + [part.samples for part in parts[:-1]])
    labels = [(part.labels, (0, part.samples)) for part in parts if part.labels is not None]
    return replace(
        first,
        emg=splice([(part.emg, (0, part.samples)) for part in parts]),
        labels=splice(labels) if labels else None,
        run_starts=tuple(
            offset + start
            for offset, part in zip(offsets, parts, strict=True)
            for start in part.run_starts
        ),
        movements=codes("movements"),
        repetitions=codes("repetitions"),
        postures=spliced((part.postures, (0, part.samples)) for part in parts),
        unit=unit,
        electrodes=next(iter(layouts), None),
        meta={
            **first.meta,
            **({"source_units": sources} if any(sources) else {}),
            "notes": [note for part in parts for note in part.notes],
            "gaps": [
                (int(offset + at), missing_s)
                for offset, part in zip(offsets, parts, strict=True)
                for at, missing_s in part.meta.get("gaps", [])
            ],
        },
    )
