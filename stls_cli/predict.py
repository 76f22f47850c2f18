"""`stls predict`."""

import argparse
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from service.intake import Limits
from service.uploads.samples import Samples, read_samples
from service.wire.specs import record_of
from stls_cli.exits import CommandError, Exit
from stls_cli.export import write_csv
from stls_cli.flags import flag_fields
from stls_cli.inputs import MOST_ENTRIES, read_file, read_result
from stls_cli.report import check_output
from stls_cli.summary import table_lines
from stls_cli.terminal import show, tell
from stls_client.results import RESULT_TYPES
from stls_engine.applications.declaration import NewRows
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.applications.views.parts import Columns, Table
from worker.failures import Failure

_NO_ROWS = Samples(np.empty((0, 0)), None, ())


def run_predict(arguments: argparse.Namespace) -> Exit:
    path = arguments.file
    if arguments.out:
        check_output(
            "--out", arguments.out, (".csv",), list(filter(None, [arguments.result, path]))
        )
    result, rows = _saved_model(arguments.result)
    is_series = not getattr(result, rows.coefficients).size
    if (path is None, arguments.steps is not None) != (is_series, is_series):
        raise CommandError(
            "this model has no inputs; give --steps and no FILE"
            if is_series
            else "give a FILE of new rows; --steps is for a series without inputs"
        )
    try:
        samples = _NO_ROWS if is_series else _new_rows(result, rows, arguments)
        predicted = result.predict(arguments.steps if is_series else samples.A)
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
    if gaps := int(np.isnan(samples.A).any(axis=1).sum()):
        tell(f"warning: rows with missing cells, which took their columns' means: {gaps:,}.")
    return Exit.OK


def _new_rows(result: Any, rows: NewRows, arguments: argparse.Namespace) -> Samples:
    samples = read_samples(
        arguments.file.name,
        read_file(arguments.file),
        {name: str(value) for name, value in flag_fields(arguments).items()},
        getattr(result, rows.names),
        Limits(entries=MOST_ENTRIES),
        baselines=getattr(result, "baselines", None) or (),
        missing=rows.missing,
    )
    # A vector is read as one row, but for a model of one column it is that column.
    is_column = len(samples.A) == 1 == len(getattr(result, rows.coefficients))
    return replace(samples, A=samples.A.T) if is_column else samples


def _saved_model(path: Path) -> tuple[Any, NewRows]:
    saved = read_result(path)

    def misfit(kind: str) -> tuple[int, bool]:
        """A result does not name its kind, but its fields tell. A bare x is a solve's."""
        return len(saved.keys() - record_of(APPLICATIONS[kind].result).fields), kind != "solve"

    if rows := APPLICATIONS[kind := min(APPLICATIONS, key=misfit)].new_rows:
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            result = RESULT_TYPES[kind](saved)
            coefficients = getattr(result, rows.coefficients)
            if coefficients.ndim in (1, 2) and coefficients.dtype.kind in "ifc":
                return result, rows
    raise CommandError(f"{path} is not a result that predicts; save one with `--out x.json`")
