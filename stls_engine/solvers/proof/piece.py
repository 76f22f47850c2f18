"""One worker's share of a proof: it resumes, saves and gives away the boxes of the main tree."""

import math
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.solvers.proof.easier_levels import EasierLevels
from stls_engine.solvers.proof.packing import pack, unpack
from stls_engine.solvers.proof.search import NO_CEILING, LevelTree, NewTree, Space
from stls_engine.spec.tree import SavedTree

HEAD_START = 50_000_000  # speed: multiplications for the main tree alone, besides two roots
MAIN_SHARE = 4  # speed: after that it does this many times the work of the easier levels
SECONDS_BETWEEN_SAVES = 0.5  # speed: or longer, if saving would take over 2% of the time


class Piece:
    """Keeps (P29): a candidate lies in the open boxes of some piece."""

    def __init__(
        self,
        bracket: Bracket,
        monitor: Monitor,
        new_space: Callable[[Any], Space],
        new_tree: NewTree,
    ) -> None:
        self._bracket, self._monitor = bracket, monitor
        self._new_space, self._new_tree = new_space, new_tree
        self._main: LevelTree[Any] | None = None
        self._saved = monitor.resume.tree if monitor.resume and not bracket.certifies else None
        if self._saved is not None and not (
            self._saved.fingerprint == self._fingerprint and bracket.adopt(self._saved.level)
        ):
            self._saved = None
        self._name, self._given = (self._saved.name, self._saved.given) if self._saved else ("", ())
        self._next_save = 0.0
        monitor.saved_tree = (lambda: None) if bracket.certifies else self._recent_state

    def run(self, memory_limit: int) -> Outcome:
        if self._saved is not None and self._saved.is_finished and self._is_whole:
            self._bracket.prove(self._bracket.level)
        outcome = self._bracket.close(self._steps(), memory_limit)
        if outcome.termination != "optimal":
            self._next_save = 0.0
            self._monitor.report()
        return outcome

    @cached_property
    def _fingerprint(self) -> str:
        return self._bracket.fingerprint()

    @property
    def _is_whole(self) -> bool:
        return not self._name and not self._given

    def _steps(self) -> Iterator[float]:
        """Takes one short step at a time, and yields the bytes that the next one needs."""
        bracket, team, saved = self._bracket, self._monitor.team, self._saved
        space = self._new_space(bracket)
        bracket.prove(space.first_bound())
        yield space.fixed_bytes
        for _ in space.prepare():
            yield space.fixed_bytes
        boxes = None
        if saved is not None:
            rows = (row for stack in saved.stacks for row in unpack(stack, space.row_width))
            boxes = [space.box_from(row) for row in rows]
        easier = self._easier = EasierLevels(space, self._new_tree, saved.easier if saved else None)
        main = self._main = self._new_tree(space, NO_CEILING, boxes)
        main.is_whole = self._is_whole
        main_steps, easier_steps = main.steps(), easier.steps()
        credit = -(HEAD_START + 2 * space.root_work)  # the main tree's work beyond its share
        while main.open_boxes:
            main_work, easier_work = main.work, easier.work
            leads = (team is None or team.leads()) and not main.raises_bound
            next(easier_steps if leads and credit > 0 else main_steps, None)
            credit += leads * (main.work - main_work) - MAIN_SHARE * (easier.work - easier_work)
            if team is not None:
                self._cooperate(main)
            needed = space.fixed_bytes + space.box_bytes * (len(main.boxes) + easier.open_boxes)
            yield math.inf if main.is_full else needed

    def _cooperate(self, main: LevelTree[Any]) -> None:
        bracket, monitor, team = self._bracket, self._monitor, self._monitor.team
        assert team is not None
        if (x := monitor.better_point()) is not None:
            bracket.offer(x)
        if not (len(main.open_boxes) > 1 and bracket.may_divide and team.wants_part()):
            return
        # The oldest box has the most work below it, the next about half of that, and so on.
        boxes, name = main.open_boxes, uuid.uuid4().hex
        gift = boxes[:-1:2]
        kept = [box for k, box in enumerate(boxes) if k % 2 or k == len(boxes) - 1]
        rest = self._state(kept, (*self._given, name))
        part = replace(rest, stacks=(pack(gift),), name=name, given=(), easier=None)
        bracket.record()
        progress = monitor.progress(rest)
        if team.hand_over(
            replace(progress, tree=part, iteration=0, trace=progress.trace[:0]), progress
        ):
            main.boxes[:] = kept[: len(main.boxes) - len(gift)]
            main.is_whole, self._given, self._saved = False, rest.given, rest

    def _recent_state(self) -> SavedTree | None:
        if self._main is not None and (start := time.perf_counter()) >= self._next_save:
            self._saved = self._state(self._main.open_boxes, self._given)
            now = time.perf_counter()
            self._next_save = now + max(SECONDS_BETWEEN_SAVES, 50 * (now - start))
        return self._saved

    def _state(self, boxes: list[Any], given: tuple[str, ...]) -> SavedTree:
        return SavedTree(
            fingerprint=self._fingerprint,
            level=self._bracket.level,
            stacks=(pack(boxes),),
            name=self._name,
            given=given,
            easier=self._easier.saved(),
        )
