"""The workers' side of the store: claiming a job, holding on to it, and taking it from the dead."""

import json
import logging
from dataclasses import dataclass
from typing import Any

from worker.failures import WorkerLost
from worker.settings import WorkerSettings
from worker.store import blobs
from worker.store.connection import Connection, StoreFull
from worker.store.record import Status, microseconds

_SECONDS_A_WORKER_COUNTS = 5

log = logging.getLogger("stls")


@dataclass(frozen=True)
class Claim:
    """One run of a job. Only the run that holds the lease can change the record."""

    id: str
    run: str
    kind: str
    notes: tuple[str, ...]
    input_chunks: int
    attempt: int
    yields: int
    checkpoint: bytes | None


class Leases:
    def __init__(self, connection: Connection, settings: WorkerSettings) -> None:
        self._connection = connection
        self._settings = settings
        self.sweep_interval = min(1.0, settings.lease / 10)

    def claim(self, run: str) -> Claim | None:
        """The job at the head of the queue, now running."""
        if (row := self._change("claim", run=run)) is None:
            return None
        id, kind, notes, chunks, attempt, yields, checkpoint = row
        counts = (int(chunks), int(attempt), int(yields or 0))
        return Claim(id.decode(), run, kind.decode(), tuple(json.loads(notes)), *counts, checkpoint)

    def read_input(self, claim: Claim) -> bytearray:
        key = f"stls:input:{claim.id}"
        return blobs.read(self._connection, key, claim.input_chunks) or bytearray()

    def beat(self, claim: Claim, may_yield: bool, **saved: bytes) -> str | None:
        """Renews the lease and saves progress. Returns "cancel", "yield" or "lost" to stop."""
        order = self._change(
            "beat", id=claim.id, run=claim.run, may_yield=1 if may_yield else None, **saved
        )
        return order and order.decode()

    def settle(
        self,
        claim: Claim,
        status: Status,
        result: bytes | None = None,
        error: bytes | None = None,
        yield_for: float | None = None,
        **saved: bytes,
    ) -> str | None:
        """Ends the run. Returns the job's new status, or None if the run had lost its lease.

        Jobs that arrive within `yield_for` seconds go ahead of this one in the queue.
        """
        outcome = self._change(
            "settle",
            id=claim.id,
            run=claim.run,
            status=status,
            error=error,
            yield_for=yield_for and microseconds(yield_for),
            **blobs.result_arguments(self._connection, result),
            **saved,
        )
        return outcome and outcome.decode()

    def abandon(self, run: str, cause: str) -> None:
        """Takes the job from a run whose process is known to be dead."""
        _log_reclaimed(self._change("abandon", run=run, **self._giving_up(cause)), cause)

    def sweep(self, worker: str | None = None) -> int:
        """Takes jobs whose lease ran out, and notes that `worker`, host:pid:processes, is alive.

        Returns how many queued jobs have no message to wake a worker.
        """
        cause = "died or stopped answering"
        reclaimed, unannounced = self._change(
            "sweep",
            worker=worker,
            alive_for=microseconds(_SECONDS_A_WORKER_COUNTS),
            **self._giving_up(cause),
        )
        _log_reclaimed(reclaimed, cause)
        return max(unannounced, 0)

    def store_is_full(self) -> bool:
        try:
            self._connection.call("admit", "check")
        except StoreFull:
            return True
        return False

    def sign_off(self, worker: str) -> None:
        self._connection.command("ZREM", "stls:workers", worker)

    def _giving_up(self, cause: str) -> dict[str, Any]:
        attempts = self._settings.max_attempts
        return {"max_attempts": attempts, "error": WorkerLost.after(attempts, cause).to_json()}

    def _change(self, operation: str, **arguments: Any) -> Any:
        lease, ttl = microseconds(self._settings.lease), microseconds(self._settings.result_ttl)
        return self._connection.call("change", operation, lease=lease, ttl=ttl, **arguments)


def _log_reclaimed(reclaimed: list[Any], cause: str) -> None:
    for id, status in reclaimed:
        if status is not None:
            log.warning("job=%s %s: its worker %s", id.decode(), status.decode(), cause)
