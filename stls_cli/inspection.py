"""`stls inspect`."""

import argparse
import json
from dataclasses import asdict

from service.decoding import inspect_from_files
from service.intake import Limits
from service.uploads.reports import FileReport, RowRange, VariableReport
from stls_cli.exits import CommandError, Exit
from stls_cli.flags import flag_fields
from stls_cli.inputs import MOST_ENTRIES, or_stdin, read_file
from stls_cli.terminal import show, table
from stls_engine.spec.arrays import shape_text
from stls_engine.spec.wording import listing
from worker.failures import Failure

_MOST_ROWS = 40


def run_inspect(arguments: argparse.Namespace) -> Exit:
    files = [(None, path.name, read_file(path)) for path in map(or_stdin, arguments.files)]
    fields = {name: str(value) for name, value in flag_fields(arguments).items()}
    try:
        inspection = inspect_from_files(files, fields, Limits(entries=MOST_ENTRIES))
    except Failure as error:
        raise CommandError.of(error) from None
    if arguments.json:
        show(json.dumps(asdict(inspection)))
    else:
        show(*[line for file in inspection.files for line in _file_lines(file)][:-1])
    return Exit.OK


def _file_lines(file: FileReport) -> list[str]:
    lines = []
    if others := [variable for variable in file.variables if variable.type != "table"]:
        rows = [(v.name, v.type, " ".join(v.errors) or shape_text(v.shape)) for v in others]
        lines += [file.name, *_indented(table(rows, "<<<")), ""]
    for variable in file.variables:
        if variable.type == "table":
            title = f"{file.name}, {variable.name}" if variable.name else file.name
            lines += [title, *_indented(_table_lines(variable)), ""]
    return lines + [f"warning: {warning}" for warning in file.warnings] + [""] * bool(file.warnings)


def _table_lines(variable: VariableReport) -> list[str]:
    rows = [("used", f"{_spans(variable.rows_used)} ({variable.shape[0]} in all)")]
    for role in dict.fromkeys(skipped.role for skipped in variable.rows_skipped):
        rows.append((role, _spans(tuple(r for r in variable.rows_skipped if r.role == role))))
    columns: list[tuple[str, ...]] = [
        (str(c.number), c.name, c.type, c.role, str(c.missing or ""), ", ".join(c.values))
        for c in variable.columns
    ]
    if len(columns) > _MOST_ROWS:
        columns[_MOST_ROWS - 10 : -10] = [("…", "", "", "", "", "--json lists them all")]
    heading = ("column", "name", "type", "role", "missing", "first values")
    remarks = [f"warning: {text}" for text in variable.warnings]
    remarks += [f"error: {text}" for text in variable.errors]
    lines = [*table([("role", "rows"), *rows], "<<"), "", *table([heading, *columns], "><<<><")]
    return lines + [""] * bool(remarks) + remarks


def _spans(ranges: tuple[RowRange, ...]) -> str:
    return listing(f"{r.first}-{r.last}" if r.first < r.last else str(r.first) for r in ranges)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}".rstrip() for line in lines]
