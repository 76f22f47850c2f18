"""The clock, the limits and the trace of one solve."""

import contextvars
import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Options
from stls_engine.spec.result import Progress, Termination, TracePoint, relative_gap
from stls_engine.spec.tree import SavedTree, Team

LONGEST_TRACE = 200  # speed: points
SECONDS_BETWEEN_REPORTS = 0.05  # speed: a report copies the trace and x
RELATIVE_ROUNDING = 1e-9  # sound: the share of the objective that (P27) puts down to rounding
LONG_STEP = 3e9  # speed: multiplications, about a quarter of a second
SECONDS_BETWEEN_POLLS = 0.05  # speed: during a long step

T = TypeVar("T")

# Abandoned steps hold their place until they end, so they cannot pile up.
_LONG_STEPS = threading.Semaphore(max(os.cpu_count() or 1, 2))
_IS_IN_LONG_STEP = contextvars.ContextVar("is_in_long_step", default=False)


class StoppedError(Exception):
    """A time limit or a cancel came during a long step."""

    def __init__(self, reason: Termination) -> None:
        self.reason = reason


class UnsoundBoundError(RuntimeError):
    """A bug in a proof, never a fault of the problem."""


def checked_bound(lower_bound: float, objective: float, rounding: float = 0.0) -> float:
    """The bound, levelled to the objective if no more than its rounding lies between (P27)."""
    if lower_bound > objective + rounding + RELATIVE_ROUNDING * abs(objective):
        raise UnsoundBoundError(f"the lower bound {lower_bound} is above the objective {objective}")
    return float(min(lower_bound, objective))


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solver stopped, and why."""

    x: Array
    termination: Termination
    lower_bound: float | None = None
    warnings: tuple[str, ...] = ()
    # These only if the solver has just measured them at x.
    stationarity: float | None = None
    fit: float | None = None
    multiplier: float | None = None
    point: Any = None  # the model's `Point` at x, if it was dear to make
    steps: str | None = None  # of a certificate


class Monitor:
    """Solvers record their points here, and ask between short steps whether to stop."""

    def __init__(
        self,
        options: Options,
        on_progress: Callable[[Progress], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
        resume: Progress | None = None,
        team: Team | None = None,
    ) -> None:
        self.resume, self.team = resume, team
        self.wants_certificate = False
        # A proof puts its own here. Until then, the boxes that it resumes from stay saved.
        self.saved_tree: Callable[[], SavedTree | None] = lambda: resume.tree if resume else None
        self.iterations = resume.iteration if resume else 0
        self._time_limit = options.time_limit or math.inf
        self._iteration_limit = options.max_iterations or math.inf
        self._on_progress = on_progress
        self._should_stop = should_stop
        self._start = time.perf_counter() - (resume.seconds if resume else 0.0)
        self._next_report = self.seconds + SECONDS_BETWEEN_REPORTS
        self._recording = True
        self._kept = list(resume.trace) if resume else []
        self._latest = self._kept.pop() if self._kept else None
        self._best_x = resume.x if resume else None
        self._outward: Callable[[Array], Array] = np.asarray
        self._inward: Callable[[Array], Array] = np.asarray
        self._stride, self._records = 1, 0
        self._rounding = 0.0  # of the objective that was last recorded with a bound

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def seconds_left(self) -> float:
        return self._time_limit - self.seconds

    def iterations_left(self, at_most: int) -> int:
        return int(max(min(self._iteration_limit - self.iterations, at_most), 0))

    @property
    def trace(self) -> tuple[TracePoint, ...]:
        return (*self._kept, self._latest) if self._latest else ()

    def stop_reason(self) -> Termination | None:
        if self._should_stop is not None and self._should_stop():
            return "cancelled"
        if self.seconds >= self._time_limit:
            return "time_limit"
        return "iteration_limit" if self.iterations >= self._iteration_limit else None

    def wait_for(self, step: Callable[[], T], work: float) -> T:
        """The value of a step of about `work` multiplications; or `StoppedError`.

        A factorisation cannot be interrupted, so a long step runs in a thread of its own. After a
        stop that thread is left to end by itself, and nothing that it changes may be used again.
        """
        if work < LONG_STEP or _IS_IN_LONG_STEP.get():
            return step()
        result: Future[T] = Future()

        def run() -> None:
            _IS_IN_LONG_STEP.set(True)
            try:
                result.set_result(step())
            except BaseException as error:
                result.set_exception(error)
            finally:
                _LONG_STEPS.release()

        self.raise_if_stopped()
        while not _LONG_STEPS.acquire(timeout=SECONDS_BETWEEN_POLLS):
            self.raise_if_stopped()
        threading.Thread(target=contextvars.copy_context().run, args=(run,)).start()
        while not wait([result], SECONDS_BETWEEN_POLLS).done:
            self.raise_if_stopped()
        return result.result()

    def raise_if_stopped(self) -> None:
        if (reason := self.stop_reason()) in ("cancelled", "time_limit"):
            raise StoppedError(reason)

    def for_subproblem(self, *, keep_count: bool = False) -> "Monitor":
        """A monitor with the same clock and cancel that records nothing.

        It counts iterations from 0 and without limit, unless it keeps this one's count.
        """
        monitor = object.__new__(Monitor)
        vars(monitor).update(vars(self))
        monitor.resume = monitor.team = monitor._latest = None
        if not keep_count:
            monitor.iterations, monitor._iteration_limit = 0, math.inf
        monitor._recording = False
        return monitor

    def change_variables(
        self, outward: Callable[[Array], Array], inward: Callable[[Array], Array]
    ) -> None:
        """Lets the solver work in other variables than those that progress is reported in."""
        self._outward, self._inward = outward, inward
        if self.resume is not None:
            self.resume = replace(self.resume, x=inward(self.resume.x))
            self._best_x = self.resume.x

    def record(
        self, objective: float, x: Array, lower_bound: float | None = None, rounding: float = 0.0
    ) -> None:
        """Notes a feasible point, and a proven bound. The trace keeps the best of each."""
        if not self._recording or not math.isfinite(objective):
            return
        latest = self._latest
        if latest is None or objective <= latest.objective:
            self._best_x = x.copy()
        if latest is not None:
            objective = min(objective, latest.objective)
            self._keep(latest)
        earlier = latest.lower_bound if latest else None
        if lower_bound is not None:
            self._rounding = rounding
            lower_bound = checked_bound(max(lower_bound, earlier or 0.0), objective, rounding)
        elif earlier is not None:
            # A local solver does not know its rounding. The next proof checks `resume`'s bound.
            lower_bound = checked_bound(earlier, objective, math.inf)
        seconds = self.seconds
        self._latest = TracePoint(int(self.iterations), seconds, float(objective), lower_bound)
        if seconds >= self._next_report:
            self.report()

    def report(self) -> None:
        if self._on_progress is not None and self._recording and self._latest is not None:
            self._next_report = self._latest.seconds + SECONDS_BETWEEN_REPORTS
            self._on_progress(self.progress(self.saved_tree()))

    def better_point(self) -> Array | None:
        """One that the team has found, in the solver's variables."""
        x = self.team.better_point() if self.team else None
        return None if x is None else self._inward(x)

    def close(self, objective: float, lower_bound: float | None) -> tuple[TracePoint, ...]:
        """The trace, ending at the result with its checked bound. No earlier point is beyond it."""
        if lower_bound is not None:
            lower_bound = checked_bound(lower_bound, objective, self._rounding)
        last = TracePoint(int(self.iterations), self.seconds, objective, lower_bound)
        return (*(_levelled(point, last) for point in self.trace[: LONGEST_TRACE - 1]), last)

    def _keep(self, point: TracePoint) -> None:
        if self._records % self._stride == 0:
            self._kept.append(point)
        self._records += 1
        if len(self._kept) >= LONGEST_TRACE - 1:
            self._kept = self._kept[::2]
            self._stride *= 2

    def progress(self, tree: SavedTree | None) -> Progress:
        point = self._latest
        assert point is not None
        assert self._best_x is not None
        return Progress(
            iteration=point.iteration,
            seconds=point.seconds,
            objective=point.objective,
            lower_bound=point.lower_bound,
            gap=relative_gap(point.objective, point.lower_bound),
            x=self._outward(self._best_x),
            trace=self.trace,
            tree=tree,
        )


def _levelled(point: TracePoint, last: TracePoint) -> TracePoint:
    bound = point.lower_bound
    if bound is not None and last.lower_bound is not None:
        bound = min(bound, last.lower_bound)
    if point.objective >= last.objective and bound == point.lower_bound:
        return point
    return TracePoint(point.iteration, point.seconds, max(point.objective, last.objective), bound)
