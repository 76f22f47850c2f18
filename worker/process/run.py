"""One run of a claimed job: renew its lease, obey what the store says, and settle it."""

import logging
import os
import time
from collections.abc import Callable
from typing import Any

from stls_engine import Progress
from worker.failures import Failure, TooLarge
from worker.forms.progress import saved_forms
from worker.process.solving import Solving
from worker.settings import WorkerSettings
from worker.store import Claim, Leases, StoreFull, StoreUnavailable

_SECONDS_BETWEEN_BEATS = 0.2
# How long a solver may take to stop, by the reason it was asked to. After that its process ends.
_PATIENCE = {"shutdown": 3.0, "lost": 3.0, "cancel": 10.0, "overrun": 10.0, "yield": 60.0}
_SECONDS_PAST_THE_TIME_LIMIT = 120

log = logging.getLogger("stls")


class Run:
    def __init__(
        self, claim: Claim, leases: Leases, settings: WorkerSettings, is_closing: Callable[[], bool]
    ) -> None:
        self._claim = claim
        self._leases = leases
        self._is_closing = is_closing
        self._solving = Solving(claim, leases)
        self._start = time.monotonic()
        # A resumed search builds its tree again. Doubling the slice lets a long proof still end.
        self._slice = settings.time_slice * 2**claim.yields
        self._saved: Progress | None = None
        self._reason: str | None = None
        self._give_up_at = float("inf")

    def execute(self) -> str | None:
        """Returns the job's new status, or None if this run could not set one."""
        claim, solving = self._claim, self._solving
        log.info("job=%s running kind=%s attempt=%d", claim.id, claim.kind, claim.attempt)
        solving.start()
        solving.join(_SECONDS_BETWEEN_BEATS)
        while solving.is_alive() and time.monotonic() < self._give_up_at:
            self._beat()
            solving.join(_SECONDS_BETWEEN_BEATS)
        stuck = solving.is_alive()
        status = self._settle(self._outcome(stuck))
        log.info(
            "job=%s %s seconds=%.3f%s",
            claim.id,
            status or "left to another run",
            time.monotonic() - self._start,
            f" reason={self._reason}" if self._reason else "",
        )
        if stuck:
            log.warning("job=%s did not stop when asked; ending its process", claim.id)
            os._exit(1)
        return status

    def _beat(self) -> None:
        now = time.monotonic()
        seconds, seconds_left = now - self._start, self._solving.deadline - now
        if self._is_closing():
            self._stop("shutdown")
        if seconds_left < -_SECONDS_PAST_THE_TIME_LIMIT:
            self._stop("overrun")
        progress = self._solving.progress
        saved = saved_forms(None if progress is self._saved else progress)
        # With less than a slice left, a later run could not even get back to where this one is.
        may_yield = self._reason is None and min(seconds, seconds_left) > self._slice
        try:
            order = self._leases.beat(self._claim, may_yield, **saved)
        except StoreUnavailable:
            return  # The solver goes on, and the sweep allows for the outage.
        self._saved = progress
        if order is not None:
            self._stop(order)

    def _stop(self, reason: str) -> None:
        self._reason = self._reason or reason
        self._give_up_at = min(self._give_up_at, time.monotonic() + _PATIENCE[reason])
        self._solving.stop_asked.set()

    def _outcome(self, stuck: bool) -> dict[str, Any]:
        solving = self._solving
        if solving.failure is not None:
            return _failed(solving.failure)
        if not stuck and not solving.was_stopped:
            return {"status": "succeeded", "result": solving.result}
        saved = saved_forms(solving.progress)
        if self._reason == "overrun":
            return _failed(Failure("The solver ran far past its time limit.")) | saved
        # The store turns this into "cancelled" if that was asked for, however late.
        yield_for = self._slice if self._reason == "yield" else None
        return {"status": "queued", "result": solving.result, "yield_for": yield_for, **saved}

    def _settle(self, outcome: dict[str, Any]) -> str | None:
        """Waits for the store as long as it takes, unless this process must end."""
        while True:
            try:
                return self._leases.settle(self._claim, **outcome)
            except StoreFull:
                outcome = _without_result(outcome)
            except StoreUnavailable:
                if self._is_closing():
                    return None
            time.sleep(_SECONDS_BETWEEN_BEATS)


def _failed(failure: Failure) -> dict[str, Any]:
    return {"status": "failed", "error": failure.to_json()}


def _without_result(outcome: dict[str, Any]) -> dict[str, Any]:
    if outcome["status"] != "succeeded":
        return outcome | {"result": None}
    return _failed(TooLarge("The result does not fit in the job store; leave out `include`."))
