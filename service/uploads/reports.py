"""What `POST /v1/inspect` and `stls inspect` answer with."""

from dataclasses import dataclass
from typing import Annotated, Literal

from service.files.tables.columns import Type

ColumnRole = Literal[
    "target", "predictor", "category", "data", "label", "other", "ignored", "unused"
]


@dataclass(frozen=True, kw_only=True)
class RowRange:
    """Consecutive rows with one role, counted from 1 as in a spreadsheet."""

    first: int
    last: int
    role: Annotated[str, "Such as sample, header, title, units, summary, comment or footer."]


@dataclass(frozen=True, kw_only=True)
class ColumnReport:
    """A table's column."""

    number: Annotated[int, "Counted from 1."]
    name: str
    key: Annotated[str, "What `target` and `ignore` may call it: its name, if that is unique."]
    type: Type
    role: Annotated[
        ColumnRole,
        "`data` fills the first field of a route with no target, and `other` a further field. "
        "`unused` is left out unasked.",
    ]
    missing: Annotated[int, "How many of its cells are empty or NA."]
    values: Annotated[tuple[str, ...], "The first few cells."]


@dataclass(frozen=True, kw_only=True)
class VariableReport:
    """A file's variable, sheet or only content."""

    name: Annotated[str, "Empty if the file gives it none."]
    type: Literal["table", "real", "complex", "sparse", "text", "list", "unusable"]
    shape: Annotated[tuple[int, ...], "Of a table: its samples, and all its columns."] = ()
    rows_used: tuple[RowRange, ...] = ()
    rows_skipped: Annotated[tuple[RowRange, ...], "Blank rows are not listed."] = ()
    columns: Annotated[tuple[ColumnReport, ...], "At most 5,000, from both ends."] = ()
    warnings: Annotated[tuple[str, ...], "What a result would say about reading it."] = ()
    errors: Annotated[tuple[str, ...], "What would keep it from being used."] = ()


@dataclass(frozen=True, kw_only=True)
class FileReport:
    """An uploaded file."""

    name: str
    variables: tuple[VariableReport, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What was read from each file."""

    files: tuple[FileReport, ...]
