"""Results and jobs as lines for people to read."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from stls_cli.columns import Columns, columns, sizes
from stls_cli.terminal import progress_text, table
from stls_client import DoaResult, Job, Record, Result

MOST_ROWS = 40
MOST_SNAPSHOTS = 3

_TERMINATIONS = {
    "converged": "Converged to a stationary point",
    "optimal": "Proved globally optimal, within the gap",
    "time_limit": "Stopped by the time limit, at the best point found",
    "iteration_limit": "Stopped by the iteration limit, at the best point found",
    "memory_limit": "Stopped by the memory limit, at the best point found",
    "cancelled": "Cancelled, at the best point found",
}


def summary(result: Record) -> list[str]:
    ending = _TERMINATIONS.get(result.termination, result.termination)
    headline = f"{ending} ({result.seconds:.3g} s, {_counted(result.iterations, 'iteration')})"
    if isinstance(result, Result):
        return [headline, "", *table(_figures(result), "<<"), *_support(result)]
    sources = columns(result)
    sources.pop("amplitude", None)
    figures = [("sources", str(len(sources["power"])))]
    if isinstance(result, DoaResult):
        figures.append(("noise std", _number(result.noise_std)))
        with np.errstate(all="ignore"):
            levels = 10 * np.log10(result.powers / result.powers.max(initial=0))
        sources["relative_db"] = levels.round(1) + 0.0  # no minus sign on a zero
    figures.append(("unexplained", f"{100 * result.objective:.3g}%"))
    return [headline, "", *table(figures, "<<"), *table_rows(sources, range(len(sources["power"])))]


def job_table(jobs: Sequence[Job[Any]]) -> list[str]:
    rows = [
        (job.id, job.status, job.kind, job.json["solver"], _local(job.created_at)) for job in jobs
    ]
    return table([("id", "status", "kind", "solver", "created"), *rows], "<<<<<")


def job_lines(job: Job[Any]) -> list[str]:
    rows = [
        ("job", job.id),
        ("status", job.status),
        ("solver", job.json["solver"]),
        ("created", _local(job.created_at)),
        ("link", job.url),
    ]
    if job.progress is not None:
        rows.append(("progress", progress_text(job.progress)))
    if job.error is not None:
        rows.extend(("error", line) for line in str(job.error).split("\n"))
    return table(rows, "<<")


def _figures(result: Result) -> list[tuple[str, str]]:
    figures = [("objective", _number(result.objective))]
    if result.lower_bound is not None and result.gap is not None:
        figures.append(("lower bound", f"{result.lower_bound:.6g} (gap {100 * result.gap:.3g}%)"))
    chosen = f" (cross-validated among {len(result.path)})" if result.path else ""
    figures += [
        ("fit", _number(result.fit)),
        ("lambda", _number(result.lambda_) + chosen),
        ("mu", _number(result.mu)),
    ]
    if result.intercept is not None:
        figures.append(("intercept", _cell(result.intercept)))
    if result.refit is not None and getattr(result.refit, "intercept", None) is not None:
        figures.append(("refit intercept", _cell(result.refit.intercept)))
    return [*figures, ("support", f"{len(result.support)} of {_counted(len(result.x), 'column')}")]


def _support(result: Result) -> list[str]:
    by_size = result.support[np.argsort(-sizes(result.x)[result.support], kind="stable")]
    lines = table_rows(columns(result), sorted(by_size[:MOST_ROWS]))
    if len(by_size) > MOST_ROWS:
        lines.append(f"and {len(by_size) - MOST_ROWS} smaller; --out and --json give them all")
    return lines


def table_rows(data: Columns, chosen: Sequence[int]) -> list[str]:
    rows = [[_cell(column[row]) for column in data.values()] for row in chosen]
    align = "".join("<" if name == "name" else ">" for name in data)
    return ["", *table([list(data), *rows], align)] if rows else []


def _cell(value: Any) -> str:
    if isinstance(value, str | np.integer):
        return str(value)
    if np.ndim(value) == 0:
        return _number(value)
    more = " ..." if len(value) > MOST_SNAPSHOTS else ""
    return ", ".join(map(_number, value[:MOST_SNAPSHOTS])) + more


def _number(value: complex) -> str:
    return f"{value:.6g}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def _local(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")
