"""Apache Parquet, through pyarrow."""

from pathlib import Path
from typing import Any

import numpy as np

from recordings.formats.contents import Contents
from recordings.formats.data_frames import Column, index_column, table_of
from recordings.formats.nested import from_nested
from recordings.formats.options import ImportOptions
from recordings.support.errors import missing_extra, require
from recordings.support.limits import MAX_NESTING, check_loadable, check_shape


def read_parquet(path: Path, options: ImportOptions) -> Contents:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise missing_extra("parquet", "reading Parquet") from None

    with path.open("rb") as file:
        about = pq.read_metadata(file)
        held = _check_size(about)
        leaves = [about.schema.column(number) for number in range(about.num_columns)]
        # Kept as a dictionary, a long text that every row repeats takes its room only once.
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        table = pq.ParquetFile(file, read_dictionary=texts).read(use_threads=False)
    require(table.num_rows > 0, "it has no rows.")
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    columns: list[Column] = []
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        if (values := _values(pa, chunks.combine_chunks())) is None:
            check_loadable("it", 40 * held)
            return from_nested(table.to_pylist(), options)
        columns += index_column("", values) if name == "__index_level_0__" else [(name, values)]
    return Contents([table_of("table", columns)])


def _check_size(about: Any) -> int:
    """From the footer alone. Returns the number of values."""
    check_shape("it", about.num_rows, about.num_columns)
    paths = (about.schema.column(number).path for number in range(about.num_columns))
    require(
        all(path.count(".") < MAX_NESTING for path in paths),
        f"it is nested more than {MAX_NESTING} levels deep, which is the limit.",
    )
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    chunks = [group.column(number) for group in groups for number in range(about.num_columns)]
    held = max(sum(chunk.num_values for chunk in chunks), about.num_rows * about.num_columns)
    check_loadable("it", 16 * held + sum(chunk.total_uncompressed_size for chunk in chunks))
    return held


def _values(pa: Any, column: Any) -> np.ndarray | None:
    """None if a row holds more than one sample, as when each row is a trial."""
    if pa.types.is_dictionary(column.type):
        known = np.array([*column.dictionary.to_pylist(), None], object)
        return known[column.indices.fill_null(len(known) - 1).to_numpy()]
    if pa.types.is_nested(column.type):
        lengths, inner = column.value_lengths().to_numpy(zero_copy_only=False), column.flatten()
        if (
            pa.types.is_nested(inner.type)
            or np.ptp(lengths) != 0
            or not 0 < lengths[0] < len(column)
        ):
            return None
        values = _values(pa, inner)
        return None if values is None else values.reshape(len(column), -1)
    if pa.types.is_decimal(column.type) or pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    return column.to_numpy(zero_copy_only=False)
