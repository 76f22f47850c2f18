"""A part of a batch: its problems one after another, less those that idle workers take."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import stls_engine
from stls_engine import Progress
from worker.failures import explain
from worker.forms import codec
from worker.forms.batch import Span, StoredBatch, outcome_json
from worker.forms.progress import Pace, fit_to_save
from worker.forms.results import to_json
from worker.process.work import Work, application_for
from worker.store import Beat, Claim, Leases, StoreUnavailable
from worker.store.blobs import CHUNK
from worker.store.record import microseconds

# How long a problem may run on after it was told to give way, and then lets others go first.
# It doubles each time that one problem is interrupted, so even one that cannot resume ends.
_TURN = 0.4
# After a lost run, each result is saved at once for this long, to find the problem at fault.
_SECONDS_OF_CARE = 2.0
# Less work than this is done sooner than another worker could take it.
_SECONDS_WORTH_A_PART = 0.05
_MOST_UNSAVED = 4 * CHUNK  # bytes


class BatchPart(Work):
    def __init__(self, claim: Claim, leases: Leases, wake: Callable[[int], None]) -> None:
        super().__init__(claim, leases, wake)
        self._span: Span | None = None
        self._unsaved: dict[str, bytes] = {}
        self._unsaved_size = 0
        self._began = self._counted_to = self._problem_began = time.monotonic()
        self._solved = 0
        self._pace = Pace()

    def beat(self, may_yield: bool) -> Beat:
        with self._saving:
            saved = self._forms() if self._unsaved or self._pace.is_due() else {}
            beat = self._leases.beat(self._claim, may_yield, **saved)
            self._count_as_saved(saved)
            if beat.idle_workers and not beat.order and not self.stop_reason:
                self._share(beat.idle_workers)
        return beat

    def outcome(self) -> dict[str, Any]:
        with self._saving:
            is_finished = self._span is not None and self._span.start >= self._span.stop
            return {"status": "finished" if is_finished else "queued", **self._forms()}

    def turn(self, time_slice: float) -> float:
        return _TURN * 2 ** (self._span.interruptions if self._span else 0)

    def _work(self) -> None:
        claim = self._claim
        self._span = codec.load(Span, bytearray(claim.checkpoint or b""))
        if claim.lost:
            self._finish_problem(outcome_json(error=claim.lost))
            self.beat(False)
        batch = StoredBatch(self._leases.input_slices(claim).read)
        cls = application_for(batch.head.kind).problem
        is_suspect = claim.attempt > 1 or claim.lost
        while (span := self._span).start < span.stop and not self.stop_reason:
            if (outcome := self._solve(batch, cls, span)) is None:
                self._change(interruptions=span.interruptions + (self.stop_reason == "yield"))
                return
            self._finish_problem(outcome)
            takes_care = is_suspect and self._problem_began < self._began + _SECONDS_OF_CARE
            if takes_care or self._unsaved_size > _MOST_UNSAVED:
                self._save_now()

    def _solve(self, batch: StoredBatch, cls: type, span: Span) -> bytes | None:
        """The problem's item of `results`, or None if it is to go on in another run."""
        entry = batch.entry(span.start)
        if entry.error:
            return outcome_json(error=entry.error.encode())
        self._problem_began = time.monotonic()
        try:
            problem = batch.problem(cls, entry)
            self.deadline = self._problem_began + (problem.options.time_limit or math.inf)
            result = stls_engine.solve(
                problem, on_progress=self._note, should_stop=self._must_stop, resume=span.progress
            )
            if result.termination == "cancelled" and self.stop_reason != "cancel":
                return None
            return outcome_json(to_json(result, entry.notes))
        except BaseException as error:  # as in `Work.run`
            return outcome_json(error=explain(error, self._claim.id).to_json())

    def _must_stop(self) -> bool:
        if self.stop_reason == "yield":
            return time.monotonic() > self._problem_began + self.turn(0)
        return self.stop_reason is not None

    def _note(self, progress: Progress) -> None:
        self._change(progress=fit_to_save(progress))

    def _change(self, **fields: Any) -> None:
        with self._saving:
            assert self._span is not None
            self._span = replace(self._span, **fields)

    def _finish_problem(self, outcome: bytes) -> None:
        with self._saving:
            span = self._span
            assert span is not None
            self._unsaved[f"outcome:{span.start}"] = outcome
            self._unsaved_size += len(outcome)
            self._span = Span(span.start + 1, span.stop)
            self._solved += 1

    def _save_now(self) -> None:
        """Waits for the store only if results would otherwise pile up here."""
        while not self.stop_reason:
            with suppress(StoreUnavailable):
                if self.beat(False).order == "yield":  # which the store says only once
                    self.stop_reason = self.stop_reason or "yield"
            if self._unsaved_size <= _MOST_UNSAVED:
                return
            time.sleep(_TURN)

    def _forms(self) -> dict[str, Any]:
        if self._span is None:
            return {}
        worked = microseconds(time.monotonic() - self._counted_to)
        return {"checkpoint": self._span.stored(), "worked": worked, **self._unsaved}

    def _count_as_saved(self, saved: dict[str, Any]) -> None:
        if saved:
            self._pace.note(saved["checkpoint"])
            self._counted_to += saved["worked"] / 1e6
            self._unsaved, self._unsaved_size = {}, 0

    def _share(self, idle_workers: int) -> None:
        """Splits what is left evenly. The problem in hand stays here."""
        if (span := self._span) is None:
            return
        left = span.stop - span.start
        seconds_left = left * (time.monotonic() - self._began) / max(self._solved, 1)
        shares = min(idle_workers + 1, left, int(seconds_left / _SECONDS_WORTH_A_PART))
        if shares < 2:
            return
        cuts = [span.start + left * k // shares for k in range(1, shares + 1)]
        parts = [Span(start, stop).stored() for start, stop in pairwise(cuts)]
        kept = replace(span, stop=cuts[0])
        # If the reply is lost, two runs solve the same problems, and the first result stands.
        if self._leases.divide(self._claim, parts, checkpoint=kept.stored(), worked=0):
            self._span = kept
            self._wake(len(parts))
