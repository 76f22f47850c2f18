"""The tuned global solver: one tree proves that no point is better than the best by the gap."""

from collections.abc import Iterator

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof import MEMORY_LIMIT
from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.solvers.proof.ladder import Ladder
from stls_engine.solvers.proof.search import SCREEN_WORK, Search
from stls_engine.solvers.proof.space import Space

# The main search works alone at first, and then does this many times the ladder's work.
HEAD_START = 50_000_000  # multiplications, on top of two screenings
MAIN_SHARE = 4
BOX_OVERHEAD = 600  # bytes


def run(model: Model, monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    bracket = Bracket(model.plain, model.options, monitor, model.x0)
    return bracket.close(_steps(bracket), memory_limit)


def _steps(bracket: Bracket) -> Iterator[int]:
    """Takes one short step at a time, and yields the bytes that the next one needs."""
    space, n = Space(bracket), len(bracket.x)
    bracket.prove(space.first_bound())
    gram_bytes, box_bytes = 8 * n**2, 3 * 8 * (2 * n + 1) + BOX_OVERHEAD
    yield gram_bytes
    for _ in space.prepare():
        yield gram_bytes
    main, ladder = Search(space), Ladder(space)
    main_steps, ladder_steps = main.steps(), ladder.steps()
    head_start = HEAD_START + 2 * SCREEN_WORK * n**2
    while True:
        is_ladders_turn = main.work > head_start + MAIN_SHARE * ladder.work
        next(ladder_steps if is_ladders_turn else main_steps, None)
        yield gram_bytes + box_bytes * (len(main.boxes) + ladder.open_boxes)
