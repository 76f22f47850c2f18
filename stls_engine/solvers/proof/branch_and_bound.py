"""The tuned global solver: one tree proves that no point is better than the best by the gap."""

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof import MEMORY_LIMIT
from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.solvers.proof.piece import Piece
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.tree import PlainTree


def run(model: Model, monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    bracket = Bracket(model.plain, model.options, monitor, model.x0)
    return Piece(bracket, monitor, SearchSpace, PlainTree).run(memory_limit)
