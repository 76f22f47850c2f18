"""One solve of a stored job, or of a part of its proof."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import stls_engine
from stls_engine import Progress
from stls_engine.spec.arrays import Array
from stls_engine.spec.joining import join
from worker.forms import codec
from worker.forms.progress import Pace, checkpoint_of, progress_in, saved_forms
from worker.forms.results import to_json
from worker.process.work import Work, application_for
from worker.store import Beat, Claim, Leases, StoreUnavailable

# Most proofs are over sooner, and would only be slowed by a second worker.
_SECONDS_ALONE = 0.5


class Solving(Work):
    """It is also the proof's `Team`."""

    def __init__(self, claim: Claim, leases: Leases, wake: Callable[[int], None]) -> None:
        super().__init__(claim, leases, wake)
        self._progress: Progress | None = None
        self._saved: Progress | None = None
        self._pace = Pace()
        self._result: bytes | None = None
        self._termination = "cancelled"
        self._is_part = claim.part is not None
        self._idle_workers = 0
        self._leads = not claim.part
        self._better_point: Array | None = None

    def beat(self, may_yield: bool) -> Beat:
        with self._saving:
            progress = self._progress
            is_new = progress is not self._saved and self._pace.is_due()
            saved = self._forms(progress) if is_new else {}
            beat = self._leases.beat(self._claim, may_yield, **saved)
            if saved:
                self._saved = progress
                self._pace.note(saved["checkpoint"])
            is_long = progress is not None and progress.seconds > _SECONDS_ALONE
            self._idle_workers, self._leads = beat.idle_workers if is_long else 0, beat.leads
        return beat

    def outcome(self) -> dict[str, Any]:
        progress, termination = self._progress, self._termination
        if termination == "optimal" or (termination != "cancelled" and not self._is_part):
            return {"status": "succeeded", "result": self._result}
        if not self._is_part:
            return {"status": "queued", "result": self._result, **self._forms(progress)}
        status = "queued" if termination == "cancelled" else "limited"
        if progress and progress.tree and progress.tree.is_finished:
            status = "finished"
        return {"status": status, **self._forms(progress)}

    def turn(self, time_slice: float) -> float:
        # A solver that keeps no tree repeats work. Doubling its slice lets a long job still end.
        return time_slice if self._keeps_its_tree() else time_slice * 2**self._claim.yields

    def wants_part(self) -> bool:
        return self._idle_workers > 0 and self.stop_reason is None

    def hand_over(self, part: Progress, rest: Progress) -> bool:
        with self._saving:
            self._idle_workers -= 1
            with suppress(StoreUnavailable):
                offered = [checkpoint_of(part)]
                if self._leases.divide(self._claim, offered, checkpoint=checkpoint_of(rest)):
                    self._progress, self._is_part = rest, True
                    self._wake(1)
                    return True
            self._idle_workers = 0
            return False

    def better_point(self) -> Array | None:
        point, self._better_point = self._better_point, None
        return point

    def leads(self) -> bool:
        return self._leads

    def _work(self) -> None:
        claim = self._claim
        stored = self._leases.read_input(claim)
        problem: Any = codec.load(application_for(claim.kind).problem, stored)
        resume = progress_in(claim.checkpoint) if claim.checkpoint else None
        if claim.joins_parts and (parts := self._leases.ended_parts(claim)):
            resume = join([progress_in(part) for part in parts])
        self._progress = self._saved = resume
        seconds_left = (problem.options.time_limit or math.inf) - (resume.seconds if resume else 0)
        self.deadline = time.monotonic() + seconds_left
        result = stls_engine.solve(
            problem, on_progress=self._note, should_stop=self._must_stop, resume=resume, team=self
        )
        self._result = to_json(result, claim.notes + self._advice(result))
        self._termination = result.termination

    def _must_stop(self) -> bool:
        return self.stop_reason is not None

    def _note(self, progress: Progress) -> None:
        # A resumed proof reports no boxes while it sets up, and the saved ones still hold.
        if progress.tree is None and self._progress and self._progress.tree:
            progress = replace(progress, tree=self._progress.tree)
        self._progress = progress

    def _keeps_its_tree(self) -> bool:
        return self._progress is not None and self._progress.tree is not None

    def _forms(self, progress: Progress | None) -> dict[str, Any]:
        """A part also trades its point and bound with the job's, which users see."""
        if progress is None or not self._is_part:
            return saved_forms(progress)
        stored, nodes = self._leases.best(self._claim)
        best = replace(progress, tree=None)
        if stored:
            theirs = progress_in(stored)
            if theirs.objective < progress.objective:
                self._better_point = theirs.x
            # The job's trace goes on from its own points, and gains this part's latest.
            best = join([theirs, replace(best, iteration=0, trace=())], boxes=False)
            best = replace(best, iteration=max(nodes, theirs.iteration))
        return {
            "checkpoint": checkpoint_of(progress),
            "progress": to_json(best),
            "best": checkpoint_of(best),
            "objective": best.objective,
            "bound": best.lower_bound or 0.0,
            "nodes": progress.iteration,
        }

    def _advice(self, result: Any) -> tuple[str, ...]:
        if result.termination != "time_limit" or not self._claim.yields or self._keeps_its_tree():
            return ()
        return (
            "This job gave way to waiting jobs, and each time went on from its best point, so "
            "some work was repeated. Raise options.time_limit, or add workers.",
        )
