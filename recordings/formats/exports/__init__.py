"""A file for each maker's layout of MATLAB or HDF5 variables, with `recognises` and `read`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from recordings.formats.contents import Columns, Contents, Table
from recordings.formats.exports import (
    biopac,
    delsys,
    emg2pose,
    labchart,
    labchart_blocks,
    opensignals,
    otb,
    spike2,
)
from recordings.formats.options import ImportOptions

_LAYOUTS = (delsys, otb, labchart, labchart_blocks, biopac, spike2, emg2pose, opensignals)


def read_export(variables: Mapping[str, Any], options: ImportOptions) -> Contents | None:
    """None if no maker's layout fits, or if the options name a variable, as for any other file."""
    if {options.emg, options.stream, options.labels, options.cues, options.time} & set(
        variables
    ) - {"data", "Data"}:
        return None
    for scope in _scopes(variables):
        for layout in _LAYOUTS:
            if layout.recognises(scope):
                contents = layout.read(scope, options)
                _keep_name(contents, {options.emg, options.stream} & {"data", "Data"})
                return contents
    return None


def _scopes(variables: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """An export that was loaded into a struct and saved again is still that export."""
    structs = {name.partition(".")[0] for name in variables}
    if len(structs) > 1:
        return [variables]
    return [variables, {name.partition(".")[2]: value for name, value in variables.items()}]


def _keep_name(contents: Contents, names: set[Any]) -> None:
    """--emg and --stream may name the variable that holds all the channels, and mean its EMG."""
    if not names or not contents.tables:
        return
    table = max(contents.tables, key=lambda table: len(table.emg))
    table.name = names.pop()
    if table.emg and (others := [n for n in range(len(table.columns)) if n not in table.emg]):
        contents.tables.remove(table)
        contents.tables += [
            _part(table, table.emg),
            replace(_part(table, others), name="others", emg=[]),
        ]


def _part(table: Table, indices: list[int]) -> Table:
    columns, units = Columns(table, indices), [table.units[index] for index in indices]
    return replace(
        table,
        columns=columns.names,
        values=columns.values(),
        emg=list(range(len(indices))),
        units=units,
    )
