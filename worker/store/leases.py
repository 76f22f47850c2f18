"""The workers' side of the store: claiming work, holding on to it, and taking it from the dead."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from worker.failures import WorkerLost
from worker.settings import WorkerSettings
from worker.store import blobs
from worker.store.connection import Connection
from worker.store.record import Status, microseconds

_SECONDS_A_WORKER_COUNTS = 5

log = logging.getLogger("stls")


@dataclass(frozen=True)
class Claim:
    """One run of a job, or of a part of it. Only the run that holds the lease can change either."""

    id: str
    run: str
    kind: str
    notes: tuple[str, ...]
    input_chunks: int
    attempt: int
    yields: int
    checkpoint: bytes | None
    part: int | None = None
    leaves_parts: bool = False  # for other workers
    joins_parts: bool = False  # which have all ended
    lost: bytes | None = None  # the error of a batch's problem that kept killing its worker


@dataclass(frozen=True)
class Beat:
    """What the store tells a run."""

    order: str | None = None  # to stop: "cancel", "yield" or "lost"
    idle_workers: int = 0
    leads: bool = True  # whether it is the oldest of its job's running parts


class Leases:
    def __init__(self, connection: Connection, settings: WorkerSettings) -> None:
        self._connection = connection
        self._settings = settings
        self.sweep_interval = min(1.0, settings.lease / 10)
        self.worker: str | None = None  # host:name:processes, in a worker's processes

    def claim(self, run: str) -> Claim | None:
        """The job or part whose turn it is, now running."""
        if (row := self._call("runs", "claim", run=run, worker=self.worker)) is None:
            return None
        task, kind, notes, chunks, attempt, has_more, joins, yields, checkpoint, lost = row
        id, _, part = task.decode().partition("/")
        return Claim(
            id=id,
            run=run,
            kind=kind.decode(),
            notes=tuple(json.loads(notes)),
            input_chunks=int(chunks),
            attempt=attempt,
            yields=int(yields or 0),
            checkpoint=checkpoint,
            part=int(part) if part else None,
            leaves_parts=bool(has_more),
            joins_parts=bool(joins),
            lost=lost,
        )

    def read_input(self, claim: Claim) -> bytearray:
        key = f"stls:input:{claim.id}"
        return blobs.read(self._connection, key, claim.input_chunks) or bytearray()

    def input_slices(self, claim: Claim) -> blobs.Slices:
        return blobs.Slices(self._connection, f"stls:input:{claim.id}")

    def ended_parts(self, claim: Claim) -> list[bytes]:
        """The last checkpoint of each part of a proof."""
        key = f"stls:outcomes:{claim.id}"
        parts = self._connection.command("HKEYS", key)
        return [last for part in parts if (last := self._connection.command("HGET", key, part))]

    def best(self, claim: Claim) -> tuple[bytes | None, int]:
        """A divided proof's best point and bound, as a checkpoint, and its parts' nodes."""
        key = f"stls:job:{claim.id}"
        checkpoint, nodes = self._connection.command("HMGET", key, "checkpoint", "nodes")
        return checkpoint, int(nodes or 0)

    def beat(self, claim: Claim, may_yield: bool, **saved: Any) -> Beat:
        """Renews the lease and saves progress."""
        order, idle, leads = self._as(claim, "beat", may_yield=1 if may_yield else None, **saved)
        return Beat(order and order.decode(), idle, bool(leads))

    def divide(self, claim: Claim, parts: Sequence[bytes], **saved: Any) -> bool:
        """Offers `parts`, which are checkpoints, and saves what is left, in one step."""
        numbered = {f"part:{k}": part for k, part in enumerate(parts, 1)}
        reply = self._as(claim, "divide", worker=self.worker, parts=len(parts), **numbered, **saved)
        return bool(reply)

    def settle(
        self,
        claim: Claim,
        status: Status | Literal["finished", "limited"],
        result: bytes | None = None,
        error: bytes | None = None,
        yield_for: float | None = None,
        **saved: Any,
    ) -> str | None:
        """Ends the run. Returns the job's new status, or None if the run had lost its lease.

        A part may be "finished", or "limited", which stops the job's other parts too.
        Jobs that arrive within `yield_for` seconds go ahead of this one in the queue.
        """
        outcome = self._as(
            claim,
            "settle",
            status=status,
            error=error,
            yield_for=yield_for and microseconds(yield_for),
            **blobs.result_arguments(self._connection, result),
            **saved,
        )
        return outcome and outcome.decode()

    def abandon(self, run: str, cause: str) -> None:
        """Takes the job from a run whose process is known to be dead."""
        _log_reclaimed(self._call("change", "abandon", run=run, **self._giving_up(cause)), cause)

    def sweep(self, worker: str | None = None) -> int:
        """Takes jobs whose lease ran out, and notes that `worker` is alive.

        Returns how many queued jobs have no message to wake a worker.
        """
        cause = "died or stopped answering"
        reclaimed, unannounced = self._call(
            "change",
            "sweep",
            worker=worker,
            alive_for=microseconds(_SECONDS_A_WORKER_COUNTS),
            **self._giving_up(cause),
        )
        _log_reclaimed(reclaimed, cause)
        return max(unannounced, 0)

    def sign_off(self, worker: str) -> None:
        self._connection.command("ZREM", "stls:workers", worker)

    def _giving_up(self, cause: str) -> dict[str, Any]:
        attempts = self._settings.max_attempts
        return {"max_attempts": attempts, "error": WorkerLost.after(attempts, cause).to_json()}

    def _as(self, claim: Claim, operation: str, **arguments: Any) -> Any:
        holder = {"id": claim.id, "part": claim.part, "run": claim.run}
        return self._call("runs", operation, **holder, **arguments)

    def _call(self, script: str, operation: str, **arguments: Any) -> Any:
        lease, ttl = microseconds(self._settings.lease), microseconds(self._settings.result_ttl)
        return self._connection.call(script, operation, lease=lease, ttl=ttl, **arguments)


def _log_reclaimed(reclaimed: list[Any], cause: str) -> None:
    for id, status in reclaimed:
        if status is not None:
            log.warning("job=%s %s: its worker %s", id.decode(), status.decode(), cause)
