"""The regression and its peers, each from a table to its coefficients."""

from typing import Any

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import LassoCV
from sklearn.model_selection import GridSearchCV, KFold

from stls_engine import solve
from stls_engine.applications.regression import RegressionProblem, RegressionResult
from stls_engine.spec.arrays import Array

FOLDS = KFold(5, shuffle=True, random_state=0)

Linear = tuple[Array, float]
Row = list[object]


def regress(A: Array, y: Array, **fields: Any) -> RegressionResult:
    return solve(RegressionProblem(A=A, y=y, **fields))


def effects(A: Array, y: Array, **fields: Any) -> RegressionResult:
    """Stops at the first report, when the effects are final and only the predictor is not."""
    reports: list[object] = []
    problem = RegressionProblem(A=A, y=y, **fields)
    return solve(problem, on_progress=reports.append, should_stop=lambda: bool(reports))


def lasso(A: Array, y: Array) -> Linear:
    spread = A.std(axis=0)
    fitted = LassoCV(cv=FOLDS).fit(A / spread, y)
    return fitted.coef_ / spread, fitted.intercept_


def pls(A: Array, y: Array) -> Linear:
    """Unscaled, as for spectra, if the table is wide."""
    grid = {"n_components": range(1, min(A.shape[1], 12) + 1)}
    model = PLSRegression(scale=A.shape[1] < len(A))
    search = GridSearchCV(model, grid, cv=FOLDS, scoring="neg_mean_squared_error")
    x = search.fit(A, y).best_estimator_.coef_[0]
    return x, y.mean() - A.mean(axis=0) @ x


def corrected_lasso(A: Array, y: Array, A_std: float, radius: float) -> Array:
    """Loh and Wainwright's (2012), by projected gradients. It is told the true ‖x‖₁."""
    gram = A.T @ A / len(A) - A_std**2 * np.eye(A.shape[1])
    pull, step, x = y @ A / len(A), 1 / np.linalg.norm(gram, 2), np.zeros(A.shape[1])
    for _ in range(500):
        x = x + step * (pull - gram @ x)
        levels = (np.cumsum(np.sort(abs(x))[::-1]) - radius) / np.arange(1, len(x) + 1)
        x = np.sign(x) * np.maximum(abs(x) - max(levels.max(), 0), 0)
    return x
