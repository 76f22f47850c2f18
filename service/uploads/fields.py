"""What an application's fields mean for the files that fill them."""

from dataclasses import replace

from service.files.source import Source
from service.wire.specs import ListOf, Record, allows_gaps, holds_arrays, record_of
from stls_engine.applications.declaration import Application
from stls_engine.spec.arrays import ArrayKind


def takes_a_file(record: Record, path: str) -> bool:
    field = record.paths.get(path)
    return field is not None and isinstance(field.spec, ArrayKind | ListOf)


def source_for(source: Source, application: Application, path: str) -> Source:
    """`source`, with what its reader should know about the field that it is for."""
    fields, target = record_of(application.problem).paths, application.reading.target
    spec, main = fields[path].spec, fields[main_fields(application)[0]].spec
    # Where the main field is a vector with gaps, the rows are a course in time.
    series = allows_gaps(spec) and isinstance(main, ArrayKind) and main.missing and 1 in main.ranks
    return replace(
        source,
        vector=not isinstance(spec, ArrayKind) or 1 in spec.ranks,
        samples=(series or bool(target)) and path not in source.options.transpose,
        series=series,
    )


def main_fields(application: Application) -> list[str]:
    """The array fields that must be filled, the main one first."""
    record = record_of(application.problem)
    required = (path for path in record.required if holds_arrays(record.fields[path].spec))
    return [*application.reading.first[:1], *required]
