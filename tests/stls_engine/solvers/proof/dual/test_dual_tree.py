"""`branch_and_bound` beyond plain noise."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.error_models import weighted_problem
from stls_engine import Options, Problem, ProblemError, Structure, solve
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof.dual.space import DualBracket, DualSpace
from stls_engine.solvers.proof.dual.tree import DualTree
from stls_engine.spec.joining import join
from tests import tiny_proofs
from tests.stls_engine.solvers.proof.test_pieces import pieces_of

MODELS = ["entry", "complex", "columns", "Toeplitz", "full W", "groups", "snapshots"]


@pytest.mark.parametrize("seed", [*range(36), 1630, 5075])  # the last two have y = 0
def test_agrees_with_grids_and_many_starts(seed):
    assert tiny_proofs.check(seed, most_polls=200)


@pytest.mark.parametrize("model", MODELS)
def test_closes(model):
    problem = weighted_problem(model, "λ", 10, 8, 2, 35, 0)
    result = solve(replace(problem, options=Options(max_iterations=100)))
    assert result.termination == "optimal"
    assert result.gap <= 1e-4


class BlindBracket(DualBracket):
    """Learns nothing from the search, so its level stays above a known point."""

    def offer(self, x):
        return False

    def descend_from(self, x):
        pass

    def explore(self):
        pass


@pytest.mark.parametrize("form", ["λ", "μ"])
@pytest.mark.parametrize("name", MODELS)
def test_a_point_just_below_the_level_stays_in_an_open_box(name, form):
    problem = weighted_problem(name, form, 8, 2 if name == "snapshots" else 6, 2, 26, 1)
    model, x = Model.of(problem), solve(replace(problem, solver="descent")).x
    bracket = BlindBracket(model, Monitor(model.options))
    bracket.x, bracket.level = x, model.objective(x) * (1 + 1e-9)
    tree, blocks = DualTree(DualSpace(bracket)), bracket.form.to_blocks(x)
    first_width = (tree.boxes[0].upper - tree.boxes[0].lower).sum()
    for _ in tree.steps():
        holding = [b for b in tree.open_boxes if ((b.lower <= blocks) & (blocks <= b.upper)).all()]
        assert holding
        assert bracket.lower_bound <= model.objective(x)
        if tree.nodes == 3:
            break
    assert (holding[0].upper - holding[0].lower).sum() < first_width / 2


def test_divides_and_joins():
    problem = weighted_problem("entry", "μ", 6, 4, 2, -5, 3)
    problem = replace(problem, options=Options(gap=1e-3))
    _, pieces = pieces_of(problem, 2)
    result = solve(problem, resume=join(pieces), should_stop=lambda: True)
    assert len(pieces) > 1
    assert result.termination == "optimal"
    assert result.lower_bound <= solve(problem).objective


@pytest.mark.parametrize(
    ("structure", "named"),
    [
        (Structure(kind="hankel", y_atoms=np.eye(3)[:, :2]), "directions of y exact"),
        (Structure(kind="hankel", joint=True), "A and y together"),
        (Structure(kind="hankel", joint=True, y_atoms=np.eye(3)), "A and y together"),
    ],
)
def test_refuses_by_name(structure, named):
    fields = {"structure": structure, "solver": "branch_and_bound"}
    with pytest.raises(ProblemError, match=named) as caught:
        solve(Problem(A=np.eye(3) + 1, y=[1, 2, 4], lambda_=0.1, **fields))
    assert caught.value.code == "not-covered"
