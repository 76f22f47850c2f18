"""A proof's open boxes as they are saved, and what a divided proof asks of its host."""

from dataclasses import dataclass
from typing import Any, Protocol

from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class PackedBoxes:
    """A stack of boxes. Each is a row of numbers, and keeps those that differ from the last."""

    count: int
    changed: Array  # a bit for each number
    values: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedLevel:
    """The search for a lower bound on the way, which covers the whole problem."""

    stride: float
    finished_work: int
    work: int
    level: float
    boxes: PackedBoxes | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedTree:
    """One piece of a proof. What it owes below `level` lies in its boxes or in the parts given."""

    fingerprint: str  # of the problem, and of the boxes' layout
    level: float
    stacks: tuple[PackedBoxes, ...]
    name: str = ""  # empty for the piece that began with the whole problem
    given: tuple[str, ...] = ()
    easier: SavedLevel | None = None

    @property
    def is_finished(self) -> bool:
        return not any(stack.count for stack in self.stacks)

    @property
    def nbytes(self) -> int:
        stacks = (*self.stacks, self.easier.boxes if self.easier else None)
        return sum(stack.changed.nbytes + stack.values.nbytes for stack in stacks if stack)


class Team(Protocol):
    """The other workers on a proof. These are called between short steps, so they must be quick."""

    def wants_part(self) -> bool:
        """Whether a worker is idle."""

    def hand_over(self, part: Any, rest: Any) -> bool:
        """Stores two `Progress`: a new piece, and what is left of this one. False declines."""

    def better_point(self) -> Array | None:
        """The `Progress.x` of another piece, once."""

    def leads(self) -> bool:
        """Whether this is the one piece that also raises the whole problem's lower bound."""
