"""A batch's counts for people."""

from typing import Any

from stls_engine.applications.views.parts import View

_ENDINGS = {
    "completed": "Every problem has had its turn",
    "cancelled": "Cancelled, with what was finished",
    "failed": "Failed, with what was finished",
    "time_limit": "Stopped by the time limit, with what was finished",
    "memory_limit": "Stopped by a full job store, with what was finished",
}


def batch_view(tally: dict[str, Any]) -> View:
    """Of a batch's `progress` or `result`."""
    counts = {"problems": tally["total"], "solved": tally["solved"], "failed": tally["failed"]}
    figures = {"kind": tally["kind"]} | {name: f"{count:,}" for name, count in counts.items()}
    return View(figures, [], headline=_ENDINGS.get(tally.get("termination", "")))
