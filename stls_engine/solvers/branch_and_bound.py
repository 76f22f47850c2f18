"""The tuned global solver: one tree proves that no point is better than the best by the gap."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stls_engine.monitor import Monitor
from stls_engine.result import Termination
from stls_engine.solvers import Outcome
from stls_engine.tree import MEMORY_LIMIT
from stls_engine.tree.bracket import Bracket
from stls_engine.tree.ladder import Ladder
from stls_engine.tree.search import Search
from stls_engine.tree.space import Space

if TYPE_CHECKING:
    from stls_engine.model import Model

# The main search works alone at first, and then does this many times the ladder's work.
HEAD_START = 50_000_000  # multiplications
MAIN_SHARE = 4
BOX_OVERHEAD = 600  # bytes


def run(model: "Model", monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    bracket = Bracket(model.plain, model.options, monitor, model.x0)
    stopped = None
    if not bracket.closed:
        stopped = _search(Space(bracket), monitor, memory_limit)
    return bracket.outcome(stopped)


def _search(space: Space, monitor: Monitor, memory_limit: int) -> Termination | None:
    bracket, n = space.bracket, space.plain.A.shape[1]
    bracket.prove(space.first_bound())
    most_boxes = (memory_limit - 8 * n**2) // (3 * 8 * (2 * n + 1) + BOX_OVERHEAD)
    steps, open_boxes = _steps(space), 1
    while not bracket.closed:
        bracket.record()
        if stopped := monitor.stop_reason():
            return stopped
        if open_boxes > most_boxes:
            return "memory_limit"
        open_boxes = next(steps)
    return None


def _steps(space: Space) -> Iterator[int]:
    """Takes one short step at a time, and yields how many boxes are open."""
    for _ in space.prepare():
        yield 1
    main, ladder = Search(space), Ladder(space)
    main_steps, ladder_steps = main.steps(), ladder.steps()
    while True:
        next(
            ladder_steps if main.work > HEAD_START + MAIN_SHARE * ladder.work else main_steps, None
        )
        yield len(main.boxes) + (len(ladder.rung.boxes) if ladder.rung else 0)
