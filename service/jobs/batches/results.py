"""A batch's results: whole, a page at a time, or as arrays. All of it blocks."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import orjson

from service.intake import invalid
from service.jobs.batches.stacking import stacked_results
from worker.failures import NotSolved, TooLarge
from worker.forms.batch import BATCH, outcome_json
from worker.store import Job, Jobs

_LARGEST_PAGE = 32 << 20  # bytes, past which a page ends early
_WHY_NOT_SOLVED = {
    "cancelled": "The batch was cancelled first.",
    "failed": "The batch failed first; see the job's error.",
    "time_limit": "The batch had used all its time in the solvers (STLS_MAX_TIME_LIMIT).",
    "memory_limit": "The job store had no room for more results. Delete jobs, and send it again.",
}


class BatchResults:
    """`most_bytes` bounds the JSON that one reply is made from."""

    def __init__(self, jobs: Jobs, job: Job, owner: str, most_bytes: int) -> None:
        if job.kind != BATCH:
            raise invalid("id", "is not a batch; this job's result is in the job itself")
        self._jobs, self._job, self._owner, self._most_bytes = jobs, job, owner, most_bytes
        self._tally = orjson.loads(job.result or job.progress or b"")

    def whole(self) -> Job:
        """The ended job with `result.results`, or a warning if they are too large for one reply."""
        if self._jobs.outcomes_size(self._job.id) > self._most_bytes:
            self._tally["warnings"].append(
                "The results are too large for one reply (STLS_MAX_BODY). "
                "Get them in pages, from this job's /results."
            )
            return replace(self._job, result=orjson.dumps(self._tally))
        result = bytearray(orjson.dumps(self._tally)[:-1] + b',"results":[')
        for number, item in enumerate(self._items(0, None)):
            result += b"," + item if number else item
        result += b"]}"
        return replace(self._job, result=result)

    def page(self, offset: int, limit: int) -> bytes:
        items, size = [], 0
        for item in self._items(offset, limit):
            items.append(item)
            if (size := size + len(item)) > _LARGEST_PAGE:
                break
        total, end = self._tally["total"], offset + len(items)
        head = orjson.dumps(
            {"total": total, "offset": offset, "next": end if end < total else None}
        )
        return b'%b,"results":[%b]}' % (head[:-1], b",".join(items))

    def arrays(self, fields: Sequence[str], offset: int, limit: int | None) -> bytes:
        """An .npz file."""
        results = (orjson.loads(item)["result"] for item in self._bounded(offset, limit))
        arrays = stacked_results(self._tally["kind"], results, fields, self._most_bytes // 8)
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, **arrays)
        return file.getvalue()

    def _bounded(self, offset: int, limit: int | None) -> Iterator[bytes]:
        size = 0
        for number, item in enumerate(self._items(offset, limit)):
            if (size := size + len(item)) > self._most_bytes and number:
                message = f"must be at most {number} here, since the results are so large"
                raise TooLarge.of_field("limit", message)
            yield item

    def _items(self, offset: int, limit: int | None) -> Iterator[bytes]:
        total, why = self._tally["total"], _WHY_NOT_SOLVED.get(self._tally.get("termination"))
        absent = outcome_json(error=NotSolved(why).to_json() if why else None)
        stop = total if limit is None else min(offset + limit, total)
        return (
            item or absent for item in self._jobs.outcomes(self._job.id, self._owner, offset, stop)
        )
