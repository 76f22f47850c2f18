"""Raises the lower bound while the main search runs, by proving easier levels on the side.

A tree proves nothing until its last box closes, but its size falls steeply with its level.
"""

from collections.abc import Iterator

from stls_engine.solvers.proof.search import Search
from stls_engine.solvers.proof.space import Space

FIRST_STRIDE = 0.25  # of the way from the lower bound to the objective
LONGEST_STRIDE = 0.5
FIRST_BUDGET = 100_000_000  # multiplications


class Ladder:
    """Each rung may cost as much as all before it; one that costs more gives way to a lower one."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._finished_work = 0
        self._rung: Search | None = None

    @property
    def work(self) -> int:
        return self._finished_work + (self._rung.work if self._rung else 0)

    @property
    def open_boxes(self) -> int:
        return len(self._rung.boxes) if self._rung else 0

    def steps(self) -> Iterator[None]:
        bracket, stride = self._space.bracket, FIRST_STRIDE
        while not bracket.closed:
            ceiling = bracket.lower_bound + stride * (bracket.objective - bracket.lower_bound)
            budget = FIRST_BUDGET + self._finished_work
            rung = self._rung = Search(self._space, ceiling)
            for _ in rung.steps():
                yield
                # A root is never given up: on a large problem, every rung has to pay for one.
                if rung.nodes > 1 and rung.work > budget:
                    break
            if bracket.lower_bound < rung.level:
                stride /= 2
            elif 2 * rung.work < budget:
                stride = min(1.5 * stride, LONGEST_STRIDE)
            self._finished_work, self._rung = self.work + 1, None
            yield
