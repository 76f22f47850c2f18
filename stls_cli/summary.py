"""Results and jobs as lines for people to read."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from stls_cli.terminal import progress_text, table
from stls_client import Job, Record
from stls_engine.applications.views.parts import Table, View
from stls_engine.spec.wording import counted

MOST_ROWS = 40


def summary(result: Record, view: View) -> list[str]:
    effort = f"{result.seconds:.3g} s, {counted(result.iterations, 'iteration')}"
    lines = [f"{view.headline} ({effort})", "", *table(list(view.figures.items()), "<<")]
    rows = table_lines(view.table, MOST_ROWS) if view.table else []
    return [*lines, "", *rows] if rows else lines


def table_lines(data: Table, most: int) -> list[str]:
    rows, others = data.cells(most)
    align = "".join("<" if name == "name" else ">" for name in data.columns)
    lines = table([list(data.columns), *rows], align) if rows else []
    return lines + [f"and {others} smaller; --out and --json give them all"] * bool(others)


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


def _local(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")
