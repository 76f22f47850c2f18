"""`stls predict`."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from service.intake import Limits
from service.uploads.samples import Samples, read_samples
from stls_cli.arguments import flag_fields
from stls_cli.exits import CommandError, Exit
from stls_cli.export import write_csv
from stls_cli.inputs import MOST_ENTRIES, read_file
from stls_cli.report import check_output
from stls_cli.summary import table_lines
from stls_cli.terminal import show, tell
from stls_client import IdentifyResult, RegressionResult, Result
from stls_engine.applications.views.parts import Columns, Table
from worker.failures import Failure

Model = Result | RegressionResult | IdentifyResult


def run_predict(arguments: argparse.Namespace) -> Exit:
    path = arguments.file
    if arguments.out:
        check_output(
            "--out", arguments.out, (".csv",), list(filter(None, [arguments.result, path]))
        )
    result = _saved_result(arguments.result)
    is_series = isinstance(result, IdentifyResult) and not result.b.size
    if (path is None, arguments.steps is not None) != (is_series, is_series):
        raise CommandError(
            "this model has no inputs; give --steps and no FILE"
            if is_series
            else "give a FILE of new rows; --steps is for a series without inputs"
        )
    try:
        samples = Samples(np.empty((0, 0)), None, ()) if is_series else _new_rows(result, arguments)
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


def _new_rows(result: Model, arguments: argparse.Namespace) -> Samples:
    is_system, path = isinstance(result, IdentifyResult), arguments.file
    fields = {name: str(value) for name, value in flag_fields(arguments).items()}
    samples = read_samples(
        path.name,
        read_file(path),
        fields,
        result.input_names if is_system else result.column_names,
        Limits(entries=MOST_ENTRIES),
        baselines=getattr(result, "baselines", None) or (),
        missing=isinstance(result, RegressionResult),
    )
    width = len(result.b if is_system else result.x)
    # A vector is read as one row, but for a model of one column it is that column.
    return (
        replace(samples, A=samples.A.T)
        if len(samples.A) == 1 == width and not isinstance(result, Result)
        else samples
    )


def _saved_result(path: Path) -> Model:
    """A result, or a whole job as the API and the web page give it."""
    try:
        saved = json.loads(read_file(path))
        saved = saved.get("result", saved)
        if "operating_point" in saved:
            return IdentifyResult(saved)
        result = RegressionResult(saved) if "predictor" in saved else Result(saved)
        if result.x.ndim in (1, 2) and result.x.dtype.kind in "ifc":
            return result
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise CommandError(f"{path} is not a result; save one with `--out x.json`")
