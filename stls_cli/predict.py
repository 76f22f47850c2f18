"""`stls predict`."""

import argparse
import json
from pathlib import Path

import numpy as np

from service.intake import Limits
from service.uploads.samples import read_samples
from stls_cli.arguments import flag_fields
from stls_cli.exits import CommandError, Exit
from stls_cli.export import write_csv
from stls_cli.inputs import MOST_ENTRIES, read_file
from stls_cli.report import check_output
from stls_cli.summary import table_lines
from stls_cli.terminal import show, tell
from stls_client import Result
from stls_engine.applications.views.parts import Columns, Table
from worker.failures import Failure


def run_predict(arguments: argparse.Namespace) -> Exit:
    path = arguments.file
    if arguments.out:
        check_output("--out", arguments.out, (".csv",), [arguments.result, path])
    result = _saved_result(arguments.result)
    fields = {name: str(value) for name, value in flag_fields(arguments).items()}
    try:
        samples = read_samples(
            path.name, read_file(path), fields, result.column_names, Limits(entries=MOST_ENTRIES)
        )
        predicted = result.predict(samples.A)
    except Failure as error:
        raise CommandError.of(error) from None
    except ValueError as error:
        raise CommandError(f"{path}: {error}") from None
    data: Columns = {"row": np.arange(len(predicted))}
    if samples.labels:
        data["name"] = np.array(samples.labels, dtype=object)
    data["y"] = predicted
    if arguments.out:
        write_csv(data, arguments.out)
    show(*table_lines(Table("", data), len(predicted)))
    tell(*(f"warning: {note}" for note in samples.notes))
    return Exit.OK


def _saved_result(path: Path) -> Result:
    """A result, or a whole job as the API and the web page give it."""
    try:
        saved = json.loads(read_file(path))
        result = Result(saved.get("result", saved))
        if result.x.ndim in (1, 2) and result.x.dtype.kind in "ifc":
            return result
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise CommandError(f"{path} is not a result; save one with `stls solve ... --out x.json`")
