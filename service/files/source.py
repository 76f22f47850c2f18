"""A file to be read, and the options that say how."""

from dataclasses import dataclass
from typing import Annotated, Literal

from service.intake import Buffer, Intake, excerpt
from stls_engine.spec.errors import Code, Remedy
from worker.failures import Failure, InvalidInput, Unreadable


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How uploaded files are read. Columns go by name, or by number from 1; -1 is the last."""

    target: Annotated[tuple[str, ...], "The column of one table that is y; several for L > 1."] = ()
    columns: Annotated[tuple[str, ...], "The columns that make A; by default all the others."] = ()
    ignore: Annotated[tuple[str, ...], "Columns to leave out of A."] = ()
    keep_columns: Annotated[
        tuple[str, ...], "Columns for A that would be left out, such as ids."
    ] = ()
    ignore_rows: Annotated[tuple[str, ...], "Rows to leave out, by number or as in 10-12."] = ()
    keep_rows: Annotated[tuple[str, ...], "Rows that are samples, whatever they look like."] = ()
    missing: Annotated[tuple[str, ...], "Words or numbers that mark a missing value."] = ()
    time: Annotated[str | None, "A series' column of times, or none; found by default."] = None
    sheet: Annotated[str | None, "The sheet of a workbook that holds the table."] = None
    skip_rows: Annotated[int, "How many rows to skip at the top of each table."] = 0
    header: Annotated[bool | None, "Whether a table's first row names its columns."] = None
    decimal: Annotated[Literal[".", ","] | None, "The decimal mark."] = None
    encoding: Annotated[str | None, "The encoding of text with no byte-order mark."] = None
    transpose: Annotated[tuple[str, ...], "The fields whose files hold them transposed."] = ()


@dataclass(frozen=True, eq=False)
class Source:
    """`field` is the request's field that errors point to; `name` is the file's, or a sheet's."""

    field: str
    name: str
    data: Buffer
    options: FileOptions
    intake: Intake
    vector: bool = False  # whether the field is usually a single column
    samples: bool = True  # whether its rows are samples, which other rows may sum up
    series: bool = False  # whether they are evenly spaced in time, so that gaps matter
    held_notes: list[str] | None = None  # where notes go, if not yet to the user

    @property
    def label(self) -> str:
        return excerpt(self.name) or "the file"

    def error(
        self,
        message: str,
        kind: type[Failure] = InvalidInput,
        code: Code | None = None,
        remedy: Remedy | None = None,
    ) -> Failure:
        return kind.of_field(self.field, f"{self.label}: {message}", code, remedy)

    def damaged(self, kind: str) -> Failure:
        message = f"is not a readable {kind} file; it may be cut short or damaged"
        return self.error(message, Unreadable)

    def note(self, message: str) -> None:
        tell = self.intake.note if self.held_notes is None else self.held_notes.append
        tell(f"{self.label}: {message}.")

    def spend(self, entries: int) -> None:
        self.intake.spend(self.field, entries)


@dataclass(frozen=True)
class Unusable:
    """A variable that cannot fill a field. That is an error only if it is asked for."""

    reason: str
