"""Raises the lower bound while the main tree runs: a lower level has a far smaller tree."""

from collections.abc import Iterator

from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.tree import LevelTree

FIRST_STRIDE = 0.25  # speed: the share of the way from the lower bound to the objective
LONGEST_STRIDE = 0.5  # speed: the most that this share grows to
FIRST_BUDGET = 100_000_000  # speed: multiplications


class EasierLevels:
    """Each tree may cost as much as all before it; one that costs more gives way to a lower one."""

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        self._finished_work = 0
        self._tree: LevelTree | None = None

    @property
    def work(self) -> int:
        return self._finished_work + (self._tree.work if self._tree else 0)

    @property
    def open_boxes(self) -> int:
        return len(self._tree.boxes) if self._tree else 0

    def steps(self) -> Iterator[None]:
        bracket, stride = self._space.bracket, FIRST_STRIDE
        while not bracket.closed:
            ceiling = bracket.lower_bound + stride * (bracket.objective - bracket.lower_bound)
            budget = FIRST_BUDGET + self._finished_work
            tree = self._tree = LevelTree(self._space, ceiling)
            for _ in tree.steps():
                yield
                # A root is never given up: on a large problem, every tree has to pay for one.
                if tree.nodes > 1 and tree.work > budget:
                    break
            if bracket.lower_bound < tree.level:
                stride /= 2
            elif 2 * tree.work < budget:
                stride = min(1.5 * stride, LONGEST_STRIDE)
            self._finished_work, self._tree = self.work + 1, None
            yield
