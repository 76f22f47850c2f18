"""The predictor: a blend of the sparse posterior and two ridge regressions, by held-out error.

Where many small effects add up, or columns are smooth like a spectrum, a dense fit predicts better
than any sparse one.
"""

from dataclasses import dataclass

import numpy as np

from stls_engine.applications.regression.covariance import uniquenesses
from stls_engine.applications.regression.posterior import Design, Posterior, sample_posterior
from stls_engine.applications.regression.table import StandardTable
from stls_engine.monitor import Monitor
from stls_engine.pipeline.cross_validation import split_rows
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Selection

RIDGES = 10 ** np.arange(2, -7.1, -0.25)  # Accuracy: relative to the mean squared column
SMALL = 30_000  # Speed: up to this many cells there are ten folds, and otherwise five
BLENDS = 2000  # Accuracy: points at which the posterior of the blend is sampled


@dataclass(frozen=True, eq=False)
class Prediction:
    """In standard units."""

    b: Array
    level: float
    held_out: Array | None = None  # a prediction for each row
    baseline: Array | None = None


class Predictors:
    """Fits on some samples. Each is a column of coefficients, with its constant last."""

    def __init__(self, design: Design, table: StandardTable, wild: Array, monitor: Monitor) -> None:
        self._design, self._table, self._wild = design, table, wild
        calibration = design.calibration
        self.rows = calibration.Z if table.rows is table.Z else table.rows
        if np.isnan(self.rows).any():
            self.rows = np.where(np.isnan(self.rows), calibration.Z[table.sample], self.rows)
        self.weights = (design.weights / np.bincount(table.sample))[table.sample]
        self._scales = [np.ones(self.rows.shape[1])]

    def add_unique_scale(self) -> None:
        """Columns count by their signal to noise, which a spectrum's noisy ends lack."""
        Z = self._design.calibration.Z
        own, factors = uniquenesses(Z, len(Z) - self._table.intercept)
        if factors:
            self._scales.append(np.sqrt(np.maximum(own, 0.1 * np.median(own))))

    def sparse(self, posterior: Posterior, rows: Array) -> Array:
        calibration = self._design.calibration
        b = calibration.for_single_rows(
            self._table, posterior.mean - calibration.attenuation(posterior.mean)
        )
        return self._with_levels(np.where(self._is_unsafe(posterior), 0.0, b)[:, None], rows)

    def all(self, posterior: Posterior, rows: Array) -> Array:
        """The sparse fit, then a path of ridges for each scale."""
        return np.hstack(
            [
                self.sparse(posterior, rows),
                *(self._ridges(posterior, rows, s) for s in self._scales),
            ]
        )

    def _is_unsafe(self, posterior: Posterior) -> Array:
        """A new row's wild cell would multiply even a tiny coefficient."""
        return self._wild & (posterior.inclusion <= 0.5)

    def _means(self, rows: Array) -> tuple[Array, float]:
        weights = self.weights * rows * self._table.intercept / (self.weights @ rows)
        return weights @ self.rows, float(weights @ self._table.rows_y)

    def _with_levels(self, B: Array, rows: Array) -> Array:
        Z_mean, y_mean = self._means(rows)
        return np.vstack([B, y_mean - Z_mean @ B])

    def _ridges(self, posterior: Posterior, rows: Array, scale: Array) -> Array:
        (Z_mean, y_mean), roots = self._means(rows), np.sqrt(self.weights[rows])
        gains = ~self._is_unsafe(posterior) / scale
        Z, y = self.rows[rows], (self._table.rows_y[rows] - y_mean) * roots
        Z -= Z_mean
        Z *= gains
        Z *= roots[:, None]
        is_wide = len(Z) < Z.shape[1]
        values, vectors = np.linalg.eigh(Z @ Z.T if is_wide else Z.T @ Z)
        unit = (
            len(self._design.y) * np.mean(1 / scale**2) * max(1, Z.shape[1] / len(self._design.y))
        )
        along = (y if is_wide else y @ Z) @ vectors
        B = vectors @ (along[:, None] / (values.clip(0)[:, None] + unit * RIDGES))
        return self._with_levels((Z.T @ B if is_wide else B) * gains[:, None], rows)


def predict(
    design: Design,
    table: StandardTable,
    posterior: Posterior,
    wild: Array,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Prediction:
    predictors, y = Predictors(design, table, wild, monitor), table.rows_y
    every = np.ones(len(y), bool)
    sparse = predictors.sparse(posterior, every)[:, 0]
    if monitor.stop_reason():
        return Prediction(sparse[:-1], sparse[-1])
    predictors.add_unique_scale()
    m = len(design.y)
    selection = Selection(
        folds=min(10 if table.Z.size <= SMALL else 5, m), seed=int(rng.integers(2**32))
    )
    folds, predicted, baseline = [], [], np.zeros(len(y))
    for samples in split_rows(m, selection):
        trained = sample_posterior(
            design, np.delete(np.arange(m), samples), rng, monitor, rough=True
        )
        if monitor.stop_reason():
            return Prediction(sparse[:-1], sparse[-1])
        folds.append(held := np.isin(table.sample, samples))
        B = predictors.all(trained, ~held)
        predicted.append(predictors.rows[held] @ B[:-1] + B[-1])
        baseline[held] = y[~held].mean() * table.intercept
    # The squared error of any blend on any folds follows from these.
    products = []
    for held, P in zip(folds, predicted, strict=True):
        errors = (P - y[held, None]) * np.sqrt(predictors.weights[held, None])
        products.append(errors.T @ errors)
    total, held_out = np.sum(products, axis=0), np.empty(len(y))
    blends = rng.dirichlet(np.full(1 + (len(total) - 1) // len(RIDGES), 0.5), BLENDS)
    for held, P, own in zip(folds, predicted, products, strict=True):
        held_out[held] = P @ _blend(total - own, blends, m * (1 - held.mean()))
    b = predictors.all(posterior, every) @ _blend(total, blends, m)
    return Prediction(b[:-1], b[-1], held_out, baseline)


def _blend(products: Array, blends: Array, samples: float) -> Array:
    """Weights for the sparse fit and the best ridge of each path: Bayesian stacking."""
    paths = products.diagonal()[1:].reshape(-1, len(RIDGES))
    chosen = np.r_[0, 1 + paths.argmin(axis=1) + len(RIDGES) * np.arange(len(paths))]
    blends = np.vstack([blends, np.eye(len(chosen))])
    errors = np.einsum("ij,jk,ik->i", blends, products[np.ix_(chosen, chosen)], blends).clip(1e-300)
    # Half the likelihood's exponent, since the folds share most of their training rows.
    chances = np.exp(-samples / 4 * np.log(errors / errors.min()))
    weights = np.zeros(len(products))
    weights[chosen] = chances @ blends / chances.sum()
    return weights
