"""Hands a batch's results over: a line for each problem, and all of them in a file."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from service.jobs.batches.stacking import stacked_results
from service.jobs.batches.view import batch_view
from stls_cli.exits import CommandError, Exit
from stls_cli.export import write_csv
from stls_cli.flags import BATCH_FORMATS
from stls_cli.inputs import MOST_ENTRIES
from stls_cli.report import check_output, warn, write
from stls_cli.summary import MOST_ROWS
from stls_cli.terminal import show, table, tell
from stls_client.batch import BatchResult, Outcome
from stls_engine.applications.views.parts import Columns, cell

_MOST_COLUMNS = 1000  # that one field takes in a CSV file


def report_batch(
    batch: BatchResult, arguments: argparse.Namespace, names: Sequence[str] | None = None
) -> Exit:
    """Without `names`, problems go by their numbers."""
    names = names or [str(number) for number in range(batch.total)]
    named = list(zip(names, batch.results, strict=True))
    try:
        save_batch(batch, arguments, names)
    finally:
        show(*([json.dumps(batch.json)] if arguments.json else _summary(batch, named)))
        warn(batch)
        _tell_remarks(named)
    if batch.failed:
        return Exit.FAILED
    endings = {outcome.result and outcome.result.termination for outcome in batch.results}
    return Exit.OK if endings <= {"converged", "optimal"} else Exit.STOPPED_EARLY


def save_batch(batch: BatchResult, arguments: argparse.Namespace, names: Sequence[str]) -> None:
    if getattr(arguments, "plot", None):
        raise CommandError("--plot draws one result, and this job is a batch")
    if arguments.out:
        check_output("--out", arguments.out, BATCH_FORMATS, [])
        write(arguments.out, lambda path: _export(batch, names, path))


def _summary(batch: BatchResult, named: list[tuple[str, Outcome]]) -> list[str]:
    rows = [
        (name, result.termination, cell(getattr(result, "objective", "")), f"{result.seconds:.3g}")
        if (result := outcome.result)
        else (name, "failed", "", "")
        for name, outcome in named[:MOST_ROWS]
    ]
    view, others = batch_view(batch.json), len(named) - len(rows)
    return [
        f"{view.headline}: {batch.solved:,} of {batch.total:,} solved, {batch.failed:,} failed",
        "",
        *table([("problem", "ending", "objective", "seconds"), *rows], "<<>>"),
        *[f"and {others:,} more; --out and --json give them all"] * bool(others),
    ]


def _tell_remarks(named: list[tuple[str, Outcome]]) -> None:
    """Errors first. What many problems share is said once."""
    remarks: dict[tuple[str, str], list[str]] = {}
    for name, outcome in named:
        if outcome.error:
            remarks.setdefault(("error", str(outcome.error).replace("\n", "; ")), []).append(name)
        for warning in outcome.result.warnings if outcome.result else ():
            remarks.setdefault(("warning", warning), []).append(name)
    for (level, text), names in sorted(remarks.items(), key=lambda item: item[0][0])[:MOST_ROWS]:
        more = f" and {len(names) - 1:,} more" * (len(names) > 1)
        tell(f"{level}: {names[0]}{more}: {text}")
    if len(remarks) > MOST_ROWS:
        tell(f"and {len(remarks) - MOST_ROWS:,} more remarks; --json gives them all")


def _export(batch: BatchResult, names: Sequence[str], path: Path) -> None:
    if path.suffix.lower() == ".json":
        path.write_text(json.dumps(batch.json | {"names": list(names)}) + "\n")
        return
    results = (item["result"] for item in batch.json["results"])
    arrays = {
        "name": np.array(names),
        **stacked_results(batch.kind, results, (), MOST_ENTRIES),
        "error": np.array([str(outcome.error or "") for outcome in batch.results]),
    }
    if path.suffix.lower() == ".csv":
        write_csv(_sheet(arrays), path)
    else:
        with path.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)


def _sheet(arrays: Columns) -> Columns:
    """A row for each problem. Matrices, and very long vectors, are only in the other formats."""
    return {
        name: array
        for name, array in arrays.items()
        if array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= _MOST_COLUMNS)
    }
