"""The API's side of the store: adding, finding, cancelling and deleting jobs."""

import hashlib
import json
import math
import secrets
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from worker.settings import WorkerSettings
from worker.store import blobs
from worker.store.connection import Connection, StoreUnavailable
from worker.store.record import Job, Status, microseconds

CHANGES_CHANNEL = "stls:changes"


class QueueFull(Exception):
    def __init__(self, runs_begun: int) -> None:
        super().__init__("the queue is full")
        self.runs_begun = runs_begun  # It grows while the queue moves.


class IdempotencyConflict(Exception):
    pass


@dataclass(slots=True)
class Submitter:
    """Who sent a problem and when, and the id its job will have."""

    owner: str
    kind: str
    idempotency_key: str | None = None
    fingerprint: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(16))
    arrived: float = field(default_factory=time.monotonic)

    def identity(self) -> dict[str, Any]:
        arguments = {"id": self.id, "owner": self.owner, "kind": self.kind}
        if self.idempotency_key is None:
            return arguments
        digest = hashlib.sha256(self.idempotency_key.encode()).hexdigest()
        key = f"stls:key:{self.owner}:{digest}"
        return {**arguments, "key": key, "fingerprint": f"{self.kind}:{self.fingerprint}"}

    def age(self) -> int:
        return microseconds(time.monotonic() - self.arrived)


@dataclass(frozen=True)
class Census:
    queued: int
    running: int
    workers: Counter[str]  # how many jobs can run at once on each host
    counts: dict[str, int]


@dataclass(frozen=True)
class Remains:
    problem: bytearray
    checkpoint: bytes
    notes: tuple[str, ...]


class Jobs:
    def __init__(self, connection: Connection, settings: WorkerSettings, keys: int = 1) -> None:
        self._connection = connection
        self._ttl = microseconds(settings.result_ttl)
        self._max_queued = settings.max_queued
        self._share = math.ceil(settings.max_queued / max(keys, 1))

    def enqueue(
        self,
        submitter: Submitter,
        solver: str,
        problem: Sequence[bytes | memoryview],
        notes: Sequence[str],
        result: bytes | None = None,
        **saved: Any,
    ) -> tuple[Job, bool]:
        """The job, and whether a worker must be woken for it.

        A job that began inline brings its `progress`, `checkpoint` and `result` so far. A batch
        brings the kind that it is `of`, its `total`, its `time_limit` and its `first_part`.
        """
        arguments = blobs.as_arguments(self._connection, "input", problem)
        reply = self._connection.call(
            "admit",
            "enqueue",
            solver=solver,
            age=submitter.age(),
            notes=json.dumps(notes),
            max_queued=self._max_queued,
            share=self._share,
            result=result if result and len(result) <= blobs.CHUNK else None,
            **submitter.identity(),
            **arguments,
            **saved,
        )
        return self._admitted(reply), reply[0] == b"new" and reply[2] > 0

    def record(self, submitter: Submitter, solver: str, seconds: float, result: bytes) -> Job:
        """Stores a job that was solved inline in `seconds`."""
        arguments = blobs.result_arguments(self._connection, result, inline=True)
        age, ran = submitter.age(), microseconds(seconds)
        reply = self._connection.call(
            "admit",
            "record",
            solver=solver,
            age=age,
            ran=ran,
            ttl=self._ttl,
            **submitter.identity(),
            **arguments,
        )
        if reply[0] != b"new":
            return self._admitted(reply)
        now = reply[1]
        times = (now - age, now - ran, now, now + self._ttl)
        return Job(submitter.id, submitter.kind, solver, "succeeded", 1, *times, result=result)

    def find_earlier(self, submitter: Submitter) -> Job | None:
        """The job that this Idempotency-Key already stands for."""
        reply = self._connection.call("read", "find", **submitter.identity())
        return reply and self._admitted(reply)

    def get(self, id: str, owner: str) -> Job | None:
        row = self._connection.call("read", "get", id=id, owner=owner)
        return row and self._job(row)

    def outcomes(self, id: str, owner: str, start: int, stop: int) -> Iterator[bytes | None]:
        """The JSON of a batch's problems, or None for each that has not been solved.

        Raises `StoreUnavailable` if the job goes meanwhile, so that a retry learns of that.
        """
        while start < stop:
            some = self._connection.call(
                "read", "outcomes", id=id, owner=owner, start=start, stop=stop
            )
            if not some:
                raise StoreUnavailable("the job has gone while it was being read")
            yield from some
            start += len(some)

    def outcomes_size(self, id: str) -> int:
        return int(self._connection.command("HGET", f"stls:job:{id}", "bytes") or 0)

    def page(
        self, owner: str, status: Status | None, limit: int, cursor: int | None
    ) -> tuple[list[Job], int | None]:
        """Jobs without their results, newest first, and the cursor of the next page."""
        rows, following = self._connection.call(
            "read",
            "list",
            owner=owner,
            statuses=status or " ".join(get_args(Status)),
            limit=limit,
            before="+inf" if cursor is None else f"({cursor}",
        )
        return [Job.from_row(row) for row in rows], following

    def cancel(self, id: str, owner: str) -> Job | None:
        """If the job has not ended by this, its worker or `force_cancel` ends it."""
        row = self._connection.call("change", "cancel", id=id, owner=owner, ttl=self._ttl)
        return row and self._job(row)

    def remains(self, id: str, owner: str) -> Remains | None:
        """What a job has saved, if no worker has seen its cancel."""
        if not (row := self._connection.call("read", "remains", id=id, owner=owner)):
            return None
        checkpoint, notes, chunks = row
        problem = blobs.read(self._connection, f"stls:input:{id}", int(chunks))
        return Remains(problem, checkpoint, tuple(json.loads(notes))) if problem else None

    def force_cancel(self, id: str, owner: str, result: bytes | None) -> Job | None:
        """Ends the job now, unless a worker has seen its cancel."""
        arguments = blobs.result_arguments(self._connection, result)
        row = self._connection.call(
            "change", "force_cancel", id=id, owner=owner, ttl=self._ttl, **arguments
        )
        return row and self._job(row)

    def delete(self, id: str, owner: str) -> bool:
        return bool(self._connection.call("change", "delete", id=id, owner=owner))

    def census(self) -> Census:
        queued, running, workers, counts = self._connection.call("read", "census")
        totals = {name.decode(): int(n) for name, n in zip(counts[::2], counts[1::2], strict=True)}
        hosts: Counter[str] = Counter()
        for worker in workers:
            host, _, processes = worker.decode().rsplit(":", 2)
            hosts[host] += int(processes)
        return Census(queued, running, hosts, totals)

    def check_room(self) -> None:
        """Raises `StoreUnavailable` unless the store would take a new job."""
        self._connection.call("admit", "check")

    def _admitted(self, reply: list[Any]) -> Job:
        if reply[0] == b"conflict":
            raise IdempotencyConflict
        if reply[0] == b"overloaded":
            raise QueueFull(int(reply[1] or 0))
        return self._job(reply[1])

    def _job(self, row: list[Any]) -> Job:
        job = Job.from_row(row)
        if chunks := row[12]:
            job.result = blobs.read(self._connection, f"stls:result:{job.id}", int(chunks))
        return job
