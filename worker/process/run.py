"""One run of a claimed job or part: renew its lease, obey what the store says, and settle it."""

import logging
import os
import time
from collections.abc import Callable
from typing import Any

from worker.failures import Failure, TooLarge
from worker.process.work import Work
from worker.settings import WorkerSettings
from worker.store import Claim, Leases, StoreFull, StoreUnavailable

_SECONDS_BETWEEN_BEATS = 0.2
# The beats of a part are also how idle workers get work, and waiting jobs a worker.
_SECONDS_BETWEEN_BEATS_OF_A_PART = 0.1
# How long a solver may take to stop, by the reason it was asked to. After that its process ends.
_PATIENCE = {"shutdown": 3.0, "lost": 3.0, "cancel": 10.0, "overrun": 10.0, "yield": 60.0}
_SECONDS_PAST_THE_TIME_LIMIT = 120

log = logging.getLogger("stls")


class Run:
    def __init__(
        self,
        claim: Claim,
        work: Work,
        leases: Leases,
        settings: WorkerSettings,
        is_closing: Callable[[], bool],
    ) -> None:
        self._claim = claim
        self._work = work
        self._leases = leases
        self._time_slice = settings.time_slice
        self._is_closing = is_closing
        self._start = time.monotonic()
        self._give_up_at = float("inf")

    def execute(self) -> str | None:
        """Returns the job's new status, or None if this run could not set one."""
        claim, work = self._claim, self._work
        part = "" if claim.part is None else f" part={claim.part}"
        log.info("job=%s running kind=%s attempt=%d%s", claim.id, claim.kind, claim.attempt, part)
        pause = _SECONDS_BETWEEN_BEATS_OF_A_PART if part else _SECONDS_BETWEEN_BEATS
        work.start()
        work.join(pause)
        while work.is_alive() and time.monotonic() < self._give_up_at:
            self._beat()
            work.join(pause)
        stuck = work.is_alive()
        status = self._settle()
        log.info(
            "job=%s %s seconds=%.3f%s%s",
            claim.id,
            "has other parts" if status == "running" else status or "left to another run",
            time.monotonic() - self._start,
            part,
            f" reason={work.stop_reason}" if work.stop_reason else "",
        )
        if stuck:
            log.warning("job=%s did not stop when asked; ending its process", claim.id)
            os._exit(1)
        return status

    def _beat(self) -> None:
        now, work = time.monotonic(), self._work
        seconds, seconds_left = now - self._start, work.deadline - now
        if self._is_closing():
            self._stop("shutdown")
        if seconds_left < -_SECONDS_PAST_THE_TIME_LIMIT:
            self._stop("overrun")
        # With less than a turn left, a later run might not even get back to where this one is.
        may_yield = not work.stop_reason and min(seconds, seconds_left) > self._turn()
        try:
            order = work.beat(may_yield).order
        except StoreUnavailable:
            return  # The solver goes on, and the sweep allows for the outage.
        if order is not None:
            self._stop(order)

    def _turn(self) -> float:
        return self._work.turn(self._time_slice)

    def _stop(self, reason: str) -> None:
        if self._work.stop_reason in (None, "yield"):  # the only one that can wait
            self._work.stop_reason = reason
        patience = _PATIENCE[reason] + (self._turn() if reason == "yield" else 0)
        self._give_up_at = min(self._give_up_at, time.monotonic() + patience)

    def _outcome(self) -> dict[str, Any]:
        work = self._work
        outcome = work.outcome()
        if work.failure is not None:
            return outcome | _failed(work.failure)
        if outcome["status"] != "queued":
            return outcome
        if work.stop_reason == "overrun":
            return outcome | _failed(Failure("The solver ran far past its time limit."))
        # The store turns this into "cancelled" if that was asked for, however late.
        return outcome | {"yield_for": self._turn() if work.stop_reason == "yield" else None}

    def _settle(self) -> str | None:
        """Waits for the store as long as it takes, unless this process must end."""
        outcome = None
        while True:
            try:
                outcome = outcome or self._outcome()
                return self._leases.settle(self._claim, **outcome)
            except StoreFull:
                outcome = outcome and _without_result(outcome)
            except StoreUnavailable:
                if self._is_closing():
                    return None
            time.sleep(_SECONDS_BETWEEN_BEATS)


def _failed(failure: Failure) -> dict[str, Any]:
    return {"status": "failed", "error": failure.to_json(), "result": None}


def _without_result(outcome: dict[str, Any]) -> dict[str, Any]:
    if outcome["status"] != "succeeded":
        return outcome | {"result": None}
    return _failed(TooLarge("The result does not fit in the job store; leave out `include`."))
