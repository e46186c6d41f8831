"""BIDS sidecars: channel types, the mains frequency and events. Those higher in the tree are inherited."""

import csv
import json
from pathlib import Path

import numpy as np

from recordings.errors import InputError, listing
from recordings.formats.contents import Contents, Markers
from recordings.formats.text.decoding import read_lines


def only_recording(folder: Path) -> Path:
    found = sorted(folder.glob("**/*_emg.[eb]df")) if _in_dataset(folder) else []
    if len(found) != 1:
        choices = f" Name one of: {listing(found, 5)}." if found else " Name a file."
        raise InputError(f"{folder} is a folder.{choices}")
    return found[0]


def _in_dataset(folder: Path) -> bool:
    here = folder.absolute()
    return any(
        (parent / "dataset_description.json").is_file() for parent in [here, *here.parents][:4]
    )


def _applicable(path: Path, ending: str) -> list[Path]:
    """Sidecars whose entities are all the recording's too, from the most general to its own."""
    entities, found = set(path.stem.split("_")[:-1]), []
    for folder in list(path.absolute().parents)[: 4 if _in_dataset(path.parent) else 1]:
        own = [file for file in folder.glob(f"*{ending}") if file.name.split("_")[-1] == ending]
        own = [file for file in own if set(file.name.split("_")[:-1]) <= entities]
        found += sorted(own, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").is_file():
            break
    return found[::-1] if entities else []


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(filter(str.strip, read_lines(path)[0]), delimiter="\t", restval=""))


def read_sidecars(path: Path, contents: Contents) -> dict[str, str]:
    """Add what the sidecars say to `contents`, and return each channel's type."""
    types: dict[str, str] = {}
    file = path
    try:
        for file in _applicable(path, path.stem.split("_")[-1] + ".json"):
            mains = json.loads("\n".join(read_lines(file)[0])).get("PowerLineFrequency")
            contents.meta |= {"mains_hz": float(mains)} if isinstance(mains, int | float) else {}
        for file in _applicable(path, "channels.tsv")[-1:]:
            types = {row["name"]: row["type"] for row in _rows(file)}
            if bad := [row["name"] for row in _rows(file) if row.get("status") == "bad"]:
                contents.notes.append(
                    f"{file.name} marks {listing(bad)} as bad. Leave them out with --emg."
                )
        for file in _applicable(path, "events.tsv")[-1:]:
            rows = _rows(file)
            times, durations = (
                np.array([float(row.get(key, "").replace("n/a", "") or "nan") for row in rows])
                for key in ("onset", "duration")
            )
            for number, key in enumerate(
                k for k in ("trial_type", "value") if rows and k in rows[0]
            ):
                for name in ["events"] * (number == 0) + [key]:
                    contents.markers.append(
                        Markers(name, times, [row[key] for row in rows], durations)
                    )
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"its sidecar {file.name} cannot be read ({error!r}).") from error
    return types
