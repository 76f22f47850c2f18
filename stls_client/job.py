"""A handle on one job."""

import contextlib
import io
import math
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar, cast
from urllib.parse import quote

import numpy as np

from stls_client.batch import BatchProgress, BatchResult, Outcome
from stls_client.errors import (
    JobCancelledError,
    JobNotFoundError,
    StlsError,
    WaitTimeoutError,
    failure,
)
from stls_client.results import RESULT_TYPES, Array, Progress, Record
from stls_client.transport import Transport

R = TypeVar("R", bound=Record)
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

# The service holds a poll until the job ends, so neither figure delays the result.
QUIET_POLL_SECONDS = 10.0
PROGRESS_POLL_SECONDS = 0.2
LONGEST_POLL_SECONDS = 86_400.0


def job_path(job_id: str) -> str:
    if not job_id:
        raise JobNotFoundError("The job's id is empty.")
    # Dots are quoted too: as a path segment, `..` would name another route.
    return "/v1/jobs/" + quote(job_id, safe="").replace(".", "%2E")


class Job(Generic[R]):
    """A job as last seen. `refresh`, `wait` and `cancel` bring it up to date.

    `json` is the service's own object, with every field.
    """

    def __init__(self, transport: Transport, json: dict[str, Any]) -> None:
        self._transport = transport
        self.json = json

    def __repr__(self) -> str:
        return f"Job(id={self.id!r}, kind={self.kind!r}, status={self.status!r})"

    @property
    def id(self) -> str:
        return self.json["id"]

    @property
    def kind(self) -> str:
        return self.json["kind"]

    @property
    def status(self) -> Status:
        return self.json["status"]

    @property
    def done(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def created_at(self) -> datetime:
        return datetime.fromisoformat(self.json["created_at"])

    @property
    def url(self) -> str:
        """The job's link on the web page."""
        return f"{self._transport.url}/#job={self.id}"

    @property
    def progress(self) -> Progress | None:
        """For a batch, a `BatchProgress`."""
        cls: Any = BatchProgress if self.kind == "batch" else Progress
        return cls(self.json["progress"]) if self.json.get("progress") else None

    @property
    def result(self) -> R | None:
        """None until there is one, and in a listing; `wait` fetches it."""
        result = self.json.get("result")
        if result and self.kind == "batch":
            if "results" not in result:  # too large for one reply
                result.update(results=list(self._items(0)), warnings=result["warnings"][:-1])
            return cast(R, BatchResult(result))
        return cast(R, RESULT_TYPES.get(self.kind, Record)(result)) if result else None

    @property
    def error(self) -> StlsError | None:
        return failure(self.json["error"]) if self.json.get("error") else None

    def refresh(self, wait: float = 0.0) -> "Job[R]":
        """Fetches the job's state, once it ends or `wait` seconds have passed."""
        self._poll(min(wait, LONGEST_POLL_SECONDS), math.inf)
        return self

    def wait(
        self, timeout: float | None = None, on_progress: Callable[[Progress], object] | None = None
    ) -> R:
        """The result, once the job ends. After a cancel, that is the best point found.

        Raises the job's error if it failed, and `WaitTimeoutError` after `timeout` seconds.
        """
        self._until_done(timeout, on_progress)
        if self.json.get("result") is None and self.json.get("error") is None:
            self.refresh()  # a listing leaves results out
        if (result := self.result) is not None:
            return result
        raise self.error or JobCancelledError(f"Job {self.id} was cancelled, with no result.")

    def cancel(self) -> R | None:
        """Stops the job and returns its best point, or None if no solver was running it.

        A job that has already ended keeps its result.
        """
        self._request_cancel(retry=True)
        self._until_done(None, None)
        return self.result

    def outcomes(self, start: int = 0) -> Iterator[Outcome]:
        """A batch's problems from number `start`, fetched a page at a time, even while it runs."""
        counts = self.json.get("result") or self.json.get("progress")
        if not counts:  # from a listing
            counts = self.refresh().json.get("result") or self.json.get("progress") or {}
        return (Outcome.from_json(counts.get("kind", ""), item) for item in self._items(start))

    def arrays(self, *fields: str, start: int = 0, count: int | None = None) -> dict[str, Array]:
        """A batch's results as arrays with a row for each problem: `arrays("x", "refit.x")`.

        `solved` tells which rows have a result. NaN fills the others, and pads short rows.
        """
        names = ",".join(field.removesuffix("_") for field in fields)
        query = {"fields": names, "offset": start} | ({"limit": count} if count else {})
        file = self._transport.request("GET", f"{job_path(self.id)}/arrays", params=query)
        with np.load(io.BytesIO(file)) as arrays:
            return dict(arrays)

    def delete(self) -> None:
        """Stops the job and has the service forget it."""
        # A retry whose first attempt got through finds nothing left to delete.
        with contextlib.suppress(JobNotFoundError):
            self._transport.request("DELETE", job_path(self.id))

    def _items(self, start: int | None) -> Iterator[dict[str, Any]]:
        while start is not None:
            path = f"{job_path(self.id)}/results"
            page = self._transport.request("GET", path, params={"offset": start})
            yield from page["results"]
            start = page["next"]

    def _request_cancel(self, *, retry: bool) -> None:
        deadline = math.inf if retry else time.monotonic()
        self.json = self._transport.request(
            "POST", f"{job_path(self.id)}/cancel", deadline=deadline
        )

    def _poll(self, wait: float, deadline: float) -> None:
        self.json = self._transport.request(
            "GET", job_path(self.id), held=wait, deadline=deadline, params={"wait": f"{wait:.3f}"}
        )

    def _until_done(
        self, timeout: float | None, on_progress: Callable[[Progress], object] | None
    ) -> None:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        step = PROGRESS_POLL_SECONDS if on_progress else QUIET_POLL_SECONDS
        reported = None
        while not self.done:
            self._poll(max(min(step, deadline - time.monotonic()), 0.0), deadline)
            if self.done:
                return
            if on_progress and (latest := self.json.get("progress")) and latest != reported:
                reported = latest
                on_progress(cast(Progress, self.progress))
            if time.monotonic() >= deadline:
                raise WaitTimeoutError(f"Job {self.id} is still {self.status} after {timeout:g} s.")
