"""The regression as a scikit-learn estimator. Nothing else here needs scikit-learn."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from stls_engine.applications.regression.problem import FEWEST_SAMPLES, RegressionProblem
from stls_engine.entry import solve
from stls_engine.spec.arrays import Array

__all__ = ["STLSRegressor"]


class STLSRegressor(RegressorMixin, BaseEstimator):
    """The parameters are the fields of `RegressionProblem`.

    `coef_`, `intercept_`, `coef_std_` and `inclusion_` describe the true effects. `predict` uses
    `result_.predictor`, which suits rows that are measured like the training rows.
    """

    def __init__(
        self,
        *,
        A_std: Any = None,
        y_std: Any = None,
        keep: Any = None,
        fit_intercept: bool = True,
        positive: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.A_std, self.y_std, self.keep = A_std, y_std, keep
        self.fit_intercept, self.positive, self.random_state = fit_intercept, positive, random_state

    def fit(self, X: Any, y: Any, samples: Any = None) -> Self:
        """`samples` has a label per row, which replicates share."""
        X, y = validate_data(
            self,
            X,
            y,
            y_numeric=True,
            ensure_all_finite="allow-nan",
            ensure_min_samples=FEWEST_SAMPLES,
        )
        seed = self.random_state
        problem = RegressionProblem(
            A=X,
            y=y,
            A_std=self.A_std,
            y_std=self.y_std,
            samples=samples,
            keep=self.keep,
            intercept=self.fit_intercept,
            nonnegative=self.positive,
            seed=int(seed)
            if isinstance(seed, Integral)
            else check_random_state(seed).randint(2**31),
            column_names=getattr(self, "feature_names_in_", None),
        )
        result = self.result_ = solve(problem)
        self.coef_, self.intercept_ = result.x, result.intercept
        self.coef_std_, self.inclusion_ = result.x_std, result.inclusion
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, ensure_all_finite="allow-nan")
        predictor = self.result_.predictor
        return np.where(np.isnan(X), predictor.fill, X) @ predictor.x + predictor.intercept

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
