"""The tuned global solver: one tree proves that no point is better than the best by the gap."""

from dataclasses import replace

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof import MEMORY_LIMIT
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.solvers.proof.dual.space import DualBracket, DualSpace
from stls_engine.solvers.proof.dual.tree import DualTree
from stls_engine.solvers.proof.piece import Piece
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.tree import PlainTree


def run(model: Model, monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    if model.is_plain and not monitor.wants_certificate:
        return Piece(PlainBracket(model, monitor), monitor, SearchSpace, PlainTree).run(
            memory_limit
        )
    bracket = DualBracket(model, monitor)
    outcome = Piece(bracket, monitor, DualSpace, DualTree).run(memory_limit)
    if not bracket.certifies:
        return outcome
    # A bound of 0 needs no steps.
    return replace(outcome, steps=bracket.ending.text() if bracket.ending else "")
