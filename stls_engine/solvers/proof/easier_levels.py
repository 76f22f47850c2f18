"""Raises the lower bound while the main tree runs: a lower level has a far smaller tree."""

from collections.abc import Iterator
from typing import Any

from stls_engine.solvers.proof.packing import pack, unpack
from stls_engine.solvers.proof.search import LevelTree, NewTree, Space
from stls_engine.spec.tree import SavedLevel

FIRST_STRIDE = 0.25  # speed: the share of the way from the lower bound to the objective
LONGEST_STRIDE = 0.5  # speed: the most that this share grows to
FIRST_BUDGET = 100_000_000  # speed: multiplications


class EasierLevels:
    """Each tree may cost as much as all before it; one that costs more gives way to a lower one."""

    def __init__(self, space: Space, new_tree: NewTree, saved: SavedLevel | None = None) -> None:
        self._space, self._new_tree = space, new_tree
        self._stride = saved.stride if saved else FIRST_STRIDE
        self._finished_work = saved.finished_work if saved else 0
        self._resumed_work = 0
        self._tree: LevelTree[Any] | None = None
        if saved and saved.boxes and saved.boxes.count:
            boxes = [space.box_from(row) for row in unpack(saved.boxes, space.row_width)]
            self._tree, self._resumed_work = new_tree(space, saved.level, boxes), saved.work

    @property
    def work(self) -> int:
        return self._finished_work + self._tree_work

    @property
    def open_boxes(self) -> int:
        return len(self._tree.boxes) if self._tree else 0

    @property
    def _tree_work(self) -> int:
        return self._resumed_work + self._tree.work if self._tree else 0

    def saved(self) -> SavedLevel:
        return SavedLevel(
            stride=self._stride,
            finished_work=self._finished_work,
            work=self._tree_work,
            level=self._tree.level if self._tree else 0.0,
            boxes=pack(self._tree.open_boxes) if self._tree else None,
        )

    def steps(self) -> Iterator[None]:
        bracket = self._space.bracket
        while not bracket.closed:
            ceiling = bracket.lower_bound + self._stride * (bracket.objective - bracket.lower_bound)
            budget = FIRST_BUDGET + self._finished_work
            tree = self._tree = self._tree or self._new_tree(self._space, ceiling, None)
            for _ in tree.steps():
                yield
                # A root is never given up: on a large problem, every tree has to pay for one.
                if tree.is_full or (tree.nodes > 1 and self._tree_work > budget):
                    break
            if bracket.lower_bound < tree.level:
                self._stride /= 2
            elif 2 * self._tree_work < budget:
                self._stride = min(1.5 * self._stride, LONGEST_STRIDE)
            self._finished_work, self._tree, self._resumed_work = self.work + 1, None, 0
            yield
