"""One solve of a stored job, in a thread of its own so that its lease is renewed meanwhile."""

import math
import threading
import time
from typing import Any

import stls_engine
from stls_engine import Progress
from stls_engine.applications.registry import APPLICATIONS
from worker.failures import Failure, explain
from worker.forms import codec
from worker.forms.results import to_json
from worker.store import Claim, Leases, StoreUnavailable


class Solving(threading.Thread):
    """Once it has ended, it has a `result`, a `failure`, or neither if the store was away."""

    def __init__(self, claim: Claim, leases: Leases) -> None:
        super().__init__(daemon=True)
        self._claim = claim
        self._leases = leases
        self.stop_asked = threading.Event()
        self.progress: Progress | None = None
        self.result: bytes | None = None
        self.was_stopped = False
        self.failure: Failure | None = None
        self.deadline = math.inf  # when its time limit runs out, by time.monotonic

    def run(self) -> None:
        try:
            result = self._solve()
            self.was_stopped = result.termination == "cancelled"
            self.result = to_json(result, self._claim.notes + self._advice(result))
        except StoreUnavailable:
            self.was_stopped = True
        except Exception as error:
            self.failure = explain(error, self._claim.id)

    def _solve(self) -> Any:
        claim = self._claim
        if claim.kind not in APPLICATIONS:
            raise codec.FormatError(f"its kind, {claim.kind}, is from a newer release")
        problem: Any = codec.load(APPLICATIONS[claim.kind].problem, self._leases.read_input(claim))
        resume = codec.load(Progress, bytearray(claim.checkpoint)) if claim.checkpoint else None
        seconds_left = (problem.options.time_limit or math.inf) - (resume.seconds if resume else 0)
        self.deadline = time.monotonic() + seconds_left
        return stls_engine.solve(
            problem, on_progress=self._note, should_stop=self.stop_asked.is_set, resume=resume
        )

    def _note(self, progress: Progress) -> None:
        self.progress = progress

    def _advice(self, result: Any) -> tuple[str, ...]:
        if result.termination != "time_limit" or not self._claim.yields:
            return ()
        return (
            "This job gave way to waiting jobs, and each time went on from its best point, so "
            "some work was repeated. Raise options.time_limit, or add workers.",
        )
