"""The tuned global solver: one tree proves that no point is better than the best by the gap."""

from collections.abc import Iterator

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof import MEMORY_LIMIT
from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.solvers.proof.easier_levels import EasierLevels
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.tree import SCREEN_WORK, LevelTree

HEAD_START = 50_000_000  # speed: multiplications for the main tree alone, besides two screenings
MAIN_SHARE = 4  # speed: after that it does this many times the work of the easier levels
BOX_OVERHEAD = 600  # speed: bytes of a box besides its arrays


def run(model: Model, monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    bracket = Bracket(model.plain, model.options, monitor, model.x0)
    return bracket.close(_steps(bracket), memory_limit)


def _steps(bracket: Bracket) -> Iterator[int]:
    """Takes one short step at a time, and yields the bytes that the next one needs."""
    space, n = SearchSpace(bracket), len(bracket.x)
    bracket.prove(space.first_bound())
    gram_bytes, box_bytes = 8 * n**2, 3 * 8 * (2 * n + 1) + BOX_OVERHEAD
    yield gram_bytes
    for _ in space.prepare():
        yield gram_bytes
    main, easier = LevelTree(space), EasierLevels(space)
    main_steps, easier_steps = main.steps(), easier.steps()
    head_start = HEAD_START + 2 * SCREEN_WORK * n**2
    while True:
        main_is_ahead = main.work > head_start + MAIN_SHARE * easier.work
        next(easier_steps if main_is_ahead else main_steps, None)
        yield gram_bytes + box_bytes * (len(main.boxes) + easier.open_boxes)
