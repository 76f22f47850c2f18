import numpy as np
import pytest

from stls_engine import Options, Problem, solve
from stls_engine.solvers.proof import tree
from stls_engine.solvers.proof.bounds.convexity import convexified
from stls_engine.synthetic import gaussian_sample


def least_curvature(A, weights, relaxation):
    """Of the relaxation as docs/proofs.md states it, over the variables that can move."""
    n = A.shape[1]
    to_x = np.hstack((np.eye(n), -np.eye(n), np.zeros((n, 1))))
    hessian = to_x.T @ (A.T @ A - np.diag(relaxation.absorbed)) @ to_x + np.diag(relaxation.ridge)
    hessian += relaxation.coupling.T @ relaxation.coupling
    hessian += relaxation.lagrangian_weight * np.outer(weights, weights)
    moving = relaxation.upper > relaxation.lower
    values = np.linalg.eigvalsh(hessian[np.ix_(moving, moving)])
    return values[0] / values[-1]


@pytest.mark.parametrize("form", [{"mu": 3.0}, {"lambda_": 0.03}])
@pytest.mark.parametrize("seed", range(3))
def test_every_tightened_relaxation_is_convex(seed, form, monkeypatch):
    sample, curvatures = gaussian_sample(20, 40, 5, snr_db=5, seed=seed), []

    def checked(data, *others):
        if relaxation := convexified(data, *others):
            curvatures.append(least_curvature(sample.A, data.weights, relaxation))
        return relaxation

    monkeypatch.setattr(tree, "convexified", checked)
    options = Options(max_iterations=50)
    solve(Problem(A=sample.A, y=sample.y, solver="branch_and_bound", options=options, **form))
    assert min(curvatures) > -1e-14
