import numpy as np
import pytest

from stls_engine import Noise, Options, Penalty, Problem, ProblemError, Selection, Structure

GOOD = {"A": [[1, 0.2, 0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1], "lambda_": 0.02}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"A": [[1, 2, 3], [1]]}, "A", "different lengths"),
        ({"A": [[1, 2, 3], [1, np.nan, 3]]}, "A[1][1]", "NaN"),
        ({"A": [[1, 2, 1e200], [1, 2, 3]]}, "A[0][2]", "rescale"),
        ({"A": [[1, 2, None], [1, 2, 3]]}, "A", "only numbers"),
        ({"A": [[]]}, "A", "empty"),
        ({"y": [1, 2, 3]}, "y", "transposed"),
        ({"lambda_": -1}, "lambda", "negative"),
        ({"lambda_": True}, "lambda", "must be a number"),
        ({"mu": 1}, "mu", "not both"),
        ({"select": Selection()}, "select", "cannot go with lambda"),
        ({"lambda_": None, "select": Selection(folds=3)}, "select.folds", "2 rows"),
        ({"solver": "fast"}, "solver", "descent, alternating"),
        ({"solver": "bisection"}, "lambda", "use branch_and_bound"),
        ({"solver": "branch_and_bound", "noise": Noise(y_std=0)}, "noise.y_std", "; use descent"),
        ({"noise": Noise(A_std=[1, 2])}, "noise.A_std", "3 values"),
        ({"noise": Noise(A_std=0, y_std=0)}, "noise", "nothing can explain"),
        ({"W": np.ones(7)}, "W", "8 values"),
        ({"W": np.arange(8)}, "W[0]", "positive definite"),
        ({"W": np.tri(8)}, "W[0][1]", "symmetric"),
        ({"W": np.ones((8, 8)) - np.eye(8)}, "W", "not positive definite"),
        ({"structure": Structure(A_atoms=[np.ones((3, 2))])}, "structure.A_atoms[0]", "transposed"),
        ({"structure": Structure(y_atoms=np.eye(3))}, "structure.y_atoms", "2×3"),
        ({"penalty": Penalty(weights=[1, 2])}, "penalty.weights", "one per column"),
        ({"penalty": Penalty(groups=(0, 0, 1), weights=[1, 2, 3])}, "penalty.weights[1]", "group"),
        ({"x0": [1, 2]}, "x0", "shaped like x"),
    ],
)
def test_a_bad_problem_names_the_field_and_the_cause(changes, field, cause):
    with pytest.raises(ProblemError) as caught:
        Problem(**GOOD | changes)
    assert caught.value.field == field
    assert cause in caught.value.message


@pytest.mark.parametrize(
    ("part", "fields", "field"),
    [
        (Noise, {"A_std": [1, -1]}, "noise.A_std[1]"),
        (Penalty, {"kind": "log"}, "penalty.delta"),
        (Structure, {"kind": "columns"}, "structure.directions"),
        (Selection, {"lambdas": [0.0]}, "select.lambdas"),
        (Options, {"time_limit": 0}, "options.time_limit"),
        (Options, {"epsilon": 0.1, "delta": 0.1}, "options.delta"),
    ],
)
def test_a_bad_part_names_the_field(part, fields, field):
    with pytest.raises(ProblemError) as caught:
        part(**fields)
    assert caught.value.field == field
