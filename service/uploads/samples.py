"""New rows of A, for a result to be applied to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.files.formats import read_variables
from service.files.source import FileOptions, Source
from service.files.tables.table import Table
from service.intake import Buffer, Intake, Limits
from service.uploads.categories import rebuilt
from service.uploads.columns import Columns
from service.uploads.variables import Upload
from service.wire.arrays import densified, read_array
from service.wire.forms import from_text
from service.wire.records import construct, read_record
from service.wire.specs import record_of
from stls_engine import ProblemError
from stls_engine.spec.arrays import Array, checked_array
from worker.failures import explain


@dataclass(frozen=True)
class Samples:
    A: Array
    labels: list[str] | None
    notes: tuple[str, ...]


def read_samples(
    file_name: str,
    data: Buffer,
    fields: dict[str, str],
    names: Sequence[str] | None,
    limits: Limits,
    *,
    baselines: Sequence[str] = (),
    missing: bool = False,
) -> Samples:
    """The file's matrix, its columns in the order of `names` if it names them too.

    `fields` has reading options as text, and under `A` the name of a bundle's variable.
    `baselines` has a `column=level` for each category. With `missing`, gaps become NaN.
    """
    intake, reading = Intake(limits), record_of(FileOptions)
    settings = {
        path: from_text(text, reading.paths.get(path), path, intake)
        for path, text in fields.items()
        if path != "A"
    }
    options = construct(reading, read_record(settings, reading, intake))
    source = Source("file", file_name, data, options, intake)
    value = _variable(Upload(source, read_variables(source)), fields.get("A"))
    labels = None
    if isinstance(value, Table) and not options.transpose:
        if names and set(names) <= set(value.numeric_names or ()):
            value = value.with_header()
        labels = value.row_labels
    if names and isinstance(value, Table) and value.names and not options.transpose:
        A = rebuilt(value, names, baselines, missing)
        for note in value.notes:
            intake.note(note)
    else:
        A = Columns({"A": value}, "A", source, gaps=["A"] * missing).share_out({}, {})["A"]
        if names:
            source.note("its columns were taken in their order, not by name")
    try:
        A = checked_array(
            "A", densified(read_array(A, "A", intake), "A", intake), (1, 2), missing=missing
        )
    except ProblemError as error:
        raise explain(error) from None
    return Samples(np.atleast_2d(A), labels, tuple(intake.notes))


def _variable(upload: Upload, name: str | None) -> object:
    if (sheet := upload.source.options.sheet) is not None and "" not in upload.variables:
        upload = upload.sheet(sheet)
    found = upload.find(name) if name else upload.find("A") or upload.only()
    if found is None:
        raise upload.lacks("A", name)
    return upload.take(found)
