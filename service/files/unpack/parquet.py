"""Parquet, through pyarrow."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet, types

from service.files.tables.words import BLANK_CELL, Words
from service.files.unpack import Allowance, Members, Refused, sheet_members


def read(data: bytes, allowance: Allowance) -> Members:
    file = parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
    schema = file.schema_arrow
    if nested := [field.name for field in schema if types.is_nested(field.type)]:
        raise Refused(f"holds lists or records in {nested[0][:40]!r}; give each value a column")
    allowance.spend((file.metadata.num_rows + 1) * len(schema))
    table, words = file.read(use_threads=False), Words()
    # pandas saves its index last, under the index's name if it has one.
    index = [
        n for n in (schema.pandas_metadata or {}).get("index_columns", ()) if n in schema.names
    ]
    order = sorted(range(len(schema)), key=lambda j: schema.names[j] not in index)
    cells = np.empty((table.num_rows + 1, len(schema)))
    for place, j in enumerate(order):
        cells[0, place] = words[schema.names[j].strip()]
        cells[1:, place] = _cells(table.column(j), words)
    yield from sheet_members("", cells, {"words": list(words), "has_names": True})


def _cells(column: Any, words: Words) -> Any:
    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind):
        numbers = _array(column.cast(pa.float64(), safe=False))
        return np.where(
            np.isfinite(numbers), numbers, np.where(np.isinf(numbers), words["inf"], words["NaN"])
        )
    texts = column.cast(pa.string()).to_pylist()
    return [BLANK_CELL if text is None else words[" ".join(text.split())] for text in texts]


def _array(column: Any) -> Any:
    """Through the buffers, since pyarrow's `to_numpy` imports pandas wherever that is installed."""
    array = column.combine_chunks()
    valid, values = array.buffers()
    span = slice(array.offset, array.offset + len(array))
    numbers = np.frombuffer(values or b"", np.float64, span.stop)[span]
    if array.null_count:
        is_valid = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[span]
        return np.where(is_valid, numbers, np.nan)
    return numbers
