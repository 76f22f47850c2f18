"""Puts the pieces of a divided proof together again."""

import math
from collections.abc import Sequence
from dataclasses import replace

from stls_engine.spec.result import Progress, TracePoint, relative_gap
from stls_engine.spec.tree import SavedTree

LONGEST_JOINED_TRACE = 150


def join(pieces: Sequence[Progress], *, boxes: bool = True) -> Progress:
    """The whole proof's state, from the latest of each piece. `solve` resumes from it."""
    best = min(pieces, key=lambda piece: piece.objective)
    bounds = [piece.lower_bound for piece in pieces if piece.lower_bound is not None]
    bound = min(max(bounds), best.objective) if bounds else None
    seconds = max(piece.seconds for piece in pieces)
    last = TracePoint(sum(piece.iteration for piece in pieces), seconds, best.objective, bound)
    return Progress(
        iteration=last.iteration,
        seconds=seconds,
        objective=best.objective,
        lower_bound=bound,
        gap=relative_gap(best.objective, bound),
        x=best.x,
        trace=(*_merged_trace(pieces, bound), last),
        tree=_whole_tree([piece.tree for piece in pieces if piece.tree]) if boxes else None,
    )


def _whole_tree(trees: list[SavedTree]) -> SavedTree | None:
    """None unless every part that was given away is there: the proof then starts again."""
    by_name = {tree.name: tree for tree in trees}
    reached, waiting = [], [""]
    while waiting:
        if (tree := by_name.pop(waiting.pop(), None)) is None:
            return None
        reached.append(tree)
        waiting += tree.given
    if len({tree.fingerprint for tree in reached}) > 1:
        return None
    levels = [tree.easier for tree in reached if tree.easier]
    return replace(
        reached[0],
        level=min(tree.level for tree in reached),
        stacks=tuple(stack for tree in reached for stack in tree.stacks if stack.count),
        given=(),
        easier=max(levels, key=lambda level: level.finished_work, default=None),
    )


def _merged_trace(pieces: Sequence[Progress], final_bound: float | None) -> list[TracePoint]:
    events = [(point, k) for k, piece in enumerate(pieces) for point in piece.trace]
    events.sort(key=lambda event: event[0].seconds)
    merged, nodes, total = [], [0] * len(pieces), 0
    objective, bound = math.inf, None
    for point, k in events:
        total, nodes[k] = total + point.iteration - nodes[k], point.iteration
        objective = min(objective, point.objective)
        if point.lower_bound is not None and final_bound is not None:
            bound = min(max(point.lower_bound, bound or 0.0), final_bound)
        merged.append(TracePoint(total, point.seconds, objective, bound))
    return merged[:: len(merged) // LONGEST_JOINED_TRACE + 1]
