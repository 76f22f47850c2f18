"""How far one proof should scale: the real engine divides a real tree, on a simulated clock.

Each simulated worker is a thread. Only the one whose clock is earliest runs, for one of the
engine's steps, and is charged the processor time of that step. The rules are those of
worker/process/solving.py, and the store's costs are measured first.
"""

import argparse
import tempfile
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import stls_engine
from benchmarks.timing import milliseconds, print_table
from stls_engine import Problem, Progress
from stls_engine.spec.joining import join
from tests.jobs import long_proof
from tests.stack import running_store
from worker.forms.progress import checkpoint_of, progress_in
from worker.settings import WorkerSettings
from worker.store import Connection, Jobs, Leases, Submitter

BEAT, ALONE, WAKE = 0.1, 0.5, 0.01  # seconds; the last is measured by benchmarks.service


def store_seconds(checkpoint: bytes) -> float:
    """The least time of a call that writes `checkpoint`. The store makes one at a time."""
    with tempfile.TemporaryDirectory() as folder, running_store(folder) as url:
        connection, times = Connection(url), []
        Jobs(connection, WorkerSettings()).enqueue(Submitter("me", "solve"), "", [b"A"], ())
        leases = Leases(connection, WorkerSettings())
        claim = leases.claim("run")
        assert claim is not None
        for _ in range(100):
            start = time.perf_counter()
            leases.beat(claim, False, checkpoint=checkpoint, progress=checkpoint)
            times.append(time.perf_counter() - start)
    return min(times)


@dataclass
class Cluster:
    problem: Problem
    workers: int
    stretch: float  # simulated seconds for each second of the processor
    call: float  # seconds of the store
    running: list["Run"] = field(default_factory=list)
    waiting: deque[tuple[float, Progress | None]] = field(default_factory=deque)
    ended: list[Progress] = field(default_factory=list)
    best: Progress | None = None
    store_free_at: float = 0.0
    paused: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))

    def use_store(self, at: float) -> float:
        self.store_free_at = max(self.store_free_at, at) + self.call
        return self.store_free_at

    def prove(self) -> float:
        """The simulated seconds until the proof is whole."""
        self.waiting.append((0.0, None))
        now, is_proved = 0.0, False
        while self.running or self.waiting:
            while self.waiting and len(self.running) < self.workers:
                offered, part = self.waiting.popleft()
                self.running.append(Run(self, self.use_store(max(offered, now)) + WAKE, part))
            run = min(self.running, key=lambda run: run.clock)
            now = now if is_proved else run.clock
            run.stops = is_proved
            run.resumed.release()
            self.paused.acquire()
            if run.termination:
                self.running.remove(run)
                self.ended += [run.progress] if run.progress else []
                is_proved |= run.termination == "optimal"
                self.use_store(run.clock)
        if not is_proved:
            whole = join(self.ended)
            assert whole.tree is not None
            assert whole.tree.is_finished
        return now + 2 * self.call


class Run(threading.Thread):
    """A worker on one piece, and that piece's `Team`."""

    def __init__(self, cluster: Cluster, clock: float, part: Progress | None) -> None:
        super().__init__(daemon=True)
        self.cluster, self.clock, self.progress = cluster, clock, part
        self.resumed, self.stops, self.termination = threading.Semaphore(0), False, ""
        self._beat_at, self._counted, self._idle = clock + BEAT, 0.0, 0
        self._point: Any = None
        self._stretch = 1.0  # A longer proof takes no longer to set up.
        self.start()

    def run(self) -> None:
        self.resumed.acquire()
        hooks: Any = {"on_progress": self._note, "should_stop": self._step, "team": self}
        result = stls_engine.solve(self.cluster.problem, resume=self.progress, **hooks)
        self.termination = result.termination
        self.cluster.paused.release()

    def _note(self, progress: Progress) -> None:
        self.progress = progress

    def _step(self) -> bool:
        cluster = self.cluster
        self.clock += (time.thread_time() - self._counted) * self._stretch
        cluster.paused.release()
        self.resumed.acquire()
        if self.clock >= self._beat_at:
            self._beat_at = cluster.use_store(self.clock) + BEAT
            may_share = self.clock > ALONE and not cluster.waiting
            self._idle = (cluster.workers - len(cluster.running)) * may_share
            if self.progress and cluster.best and cluster.best.objective < self.progress.objective:
                self._point = cluster.best.x
            elif self.progress:
                cluster.best = self.progress
        self._counted = time.thread_time()
        return self.stops

    def wants_part(self) -> bool:
        return self._idle > 0

    def hand_over(self, part: Progress, rest: Progress) -> bool:
        self.progress, self._idle = rest, self._idle - 1
        self.clock = self.cluster.use_store(self.clock)
        self.cluster.waiting.append((self.clock, progress_in(checkpoint_of(part))))
        return True

    def better_point(self) -> Any:
        self._stretch = self.cluster.stretch  # Only the search asks this.
        point, self._point = self._point, None
        return point

    def leads(self) -> bool:
        return self is self.cluster.running[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="of the proof on one worker")
    parser.add_argument("--size", default="seconds", help="the real proof, from tests/jobs.py")
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 4, 8, 16, 32])
    arguments = parser.parse_args()
    fields = long_proof(arguments.size)
    problem = Problem(**fields | {name: np.array(fields[name]) for name in "Ay"})
    stls_engine.warm_up()
    reports: list[Progress] = []
    start = time.thread_time()
    nodes = stls_engine.solve(problem, on_progress=reports.append).iterations
    stretch = arguments.seconds / (time.thread_time() - start)
    call = store_seconds(checkpoint_of(reports[len(reports) // 2]))
    print(f"\n{nodes:,} nodes, slowed {stretch:.1f}×. A write takes {milliseconds(call)}.")
    alone, rows = Cluster(problem, 1, stretch, call).prove(), []
    for workers in arguments.workers:
        cluster = Cluster(problem, workers, stretch, call)
        speed_up = alone / cluster.prove()
        searched = sum(piece.iteration for piece in cluster.ended) / nodes
        rows.append((workers, f"{speed_up:.1f}×", len(cluster.ended), f"{searched:.2f}×"))
    print(f"One simulated worker takes {alone:.1f} s.")
    print_table(("Workers", "Speed-up", "Parts", "Nodes"), rows)


if __name__ == "__main__":
    main()
