"""What every tree shares: it proves that no point lies below a level, depth first."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, Protocol, TypeVar

from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.spec.arrays import Array

NODE_WORK = 500_000  # speed: what a node costs outside the kernels, in multiplications
# speed: the work between two local descents, as a fixed part and a part for each entry of A
DESCENT_SPACING, DESCENT_SPACING_PER_ENTRY = 50_000_000, 500
EXPLORING = 10  # speed: after the work of this many such spacings, nearby basins are searched


class Node(Protocol):
    def row(self) -> Array:
        """All that it holds, as numbers."""


B = TypeVar("B", bound=Node)


class Space(Protocol):
    """Where a search runs. Call `prepare` to its end before asking for boxes."""

    bracket: Any
    fixed_bytes: int  # what it needs besides the boxes
    box_bytes: int
    row_width: int  # of a saved box
    root_work: int  # multiplications that any tree spends on its first box

    def first_bound(self) -> float: ...

    def prepare(self) -> Iterator[None]: ...

    def root(self, level: float) -> Any:
        """A box that holds a point below the level, if there is any."""

    def box_from(self, row: Array) -> Any: ...


class LevelTree(ABC, Generic[B]):
    """Spatial branch and bound at the ceiling or the bracket's falling level, if that is lower."""

    def __init__(self, space: Space, ceiling: float, boxes: list[B] | None) -> None:
        self._bracket: Bracket = space.bracket
        self._ceiling = ceiling
        self.boxes: list[B] = [space.root(self.level)] if boxes is None else boxes
        self.nodes = 0
        self.is_whole = True  # whether no other tree holds boxes of this level
        self._visiting: list[B] = []
        self._other_work = self._last_descent = 0

    @property
    def level(self) -> float:
        return min(self._ceiling, self._bracket.level)

    @property
    def work(self) -> int:
        return self._other_work

    @property
    def is_full(self) -> bool:
        """Whether the steps that it keeps have outgrown their limit."""
        return False

    @property
    def raises_bound(self) -> bool:
        """Whether the lower bound rises as it works, so that easier levels would add nothing."""
        return False

    @property
    def open_boxes(self) -> list[B]:
        """With the one that is being visited, which is valid between any two steps."""
        return self.boxes + self._visiting

    def steps(self) -> Iterator[None]:
        while self.boxes and self.level > self._bracket.lower_bound:
            self._visiting = [self.boxes.pop()]
            left = yield from self._visit(self._visiting[0])
            self._visiting = []
            self.boxes.extend(left)
            self.nodes += 1
            self._other_work += NODE_WORK
            self._bracket.count_node()
            if not self.boxes:
                self._prove(self.level)
            yield

    def _prove(self, bound: float) -> None:
        if self.is_whole:
            self._bracket.prove(bound)

    def _try_point(self, x: Array, entries: int) -> None:
        """Offers a relaxation's minimum, and descends from it if it is good or a try is due."""
        bracket, level = self._bracket, self._bracket.level
        bracket.offer(x)
        spacing = DESCENT_SPACING + DESCENT_SPACING_PER_ENTRY * entries
        if bracket.objective < level or self.work > self._last_descent + spacing:
            self._last_descent = self.work
            bracket.descend_from(x)
        if self.work > EXPLORING * spacing:
            bracket.explore()

    @abstractmethod
    def _visit(self, box: B) -> Generator[None, None, tuple[B, ...]]:
        """Bounds and shrinks a box, and returns what is left of it."""


NewTree = Callable[[Any, float, list[Any] | None], LevelTree[Any]]
NO_CEILING = math.inf  # speed: the main tree follows the bracket's level
