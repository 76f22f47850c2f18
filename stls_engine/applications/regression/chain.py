"""One Markov chain over supports and the prior's width."""

from typing import Any

import numpy as np
from scipy.special import betaln

from stls_engine.applications.regression.sampler import EXACT, SWAPS, Swept, Target, sweep
from stls_engine.spec.arrays import Array

BLOCK = 5  # Speed: sweeps between two draws of the ridge
LEAST_RIDGE = 1e-10  # Accuracy: of a squared column; below it, the sweeps lose their digits
SAFE_RIDGE = 1e-6  # Speed: above this they keep them, and are not checked
MOST_NONZEROS = 500  # Limit
# The prior expects about one column of up to this many, and this many of a hundred or more.
USUAL_NONZEROS = 10
# Effects are Cauchy a priori (Zellner and Siow, 1980). Their squared scale is this share of the
# noise's variance, or this many squared standard errors if that is more.
EFFECT_SHARE = 0.1
EFFECT_ERRORS = 10


def size_prior(columns: int, most: int) -> Array:
    """The log probability of one support of each size up to `most`: beta-binomial, which allows
    for the number of columns that had the chance (Scott and Berger, 2010)."""
    sizes = np.arange(min(most, MOST_NONZEROS) + 1)
    idle = max(min(columns, USUAL_NONZEROS), columns / USUAL_NONZEROS)
    log_prior = betaln(1 + sizes, idle + columns - sizes)
    # Its odds against an empty support are columns/idle. Even odds keep luck from passing for one.
    log_prior[0] += np.log(columns / idle)
    return log_prior


def _has_kept_its_digits(target: Target, means: Array) -> bool:
    """Whether each sweep's coefficients solve their normal equations."""
    if target.ridge > SAFE_RIDGE * target.freedom:
        return True
    used = np.flatnonzero(means.any(axis=0))
    b, gram = means[:, used], target.gram[np.ix_(used, used)]
    errors = (b @ gram + target.ridge * b - target.correlations[used])[b != 0]
    return bool(np.all(errors**2 <= 1e-18 * target.squares * gram.diagonal().max(initial=0)))


class Chain:
    def __init__(self, target: Target, start: Array, rng: np.random.Generator) -> None:
        n, room = len(target.gram), len(target.odds)
        self._rng, self._k = rng, min(len(start), room - 1)
        shapes: tuple[Any, ...] = (room, room), (room, n), room, n, n
        self._state = Swept(np.zeros(room, np.int64), *map(np.zeros, shapes))
        self._state.support[: self._k] = start[: self._k]
        self._target = target
        self._prior_scale = max(EFFECT_SHARE, EFFECT_ERRORS / target.freedom)
        self._least_ridge = LEAST_RIDGE * target.freedom
        self.forget()

    def forget(self) -> None:
        """Ends the burn-in."""
        self._means: list[Array] = []
        self.sums = np.zeros((2, len(self._target.gram)))
        self.log_posteriors: list[float] = []

    @property
    def support(self) -> Array:
        return self._state.support[: self._k]

    @property
    def means(self) -> Array:
        """The coefficients' conditional mean after each sweep."""
        return np.concatenate(self._means)

    def join(self, other: "Chain") -> None:
        self._k, self._target = other._k, other._target
        self._state.support[:] = other._state.support

    def advance(self) -> None:
        target, state, rng, n = self._target, self._state, self._rng, len(self._target.gram)
        start = self.support.copy()
        while True:
            means, sums = np.zeros((BLOCK, n)), np.zeros((2, n))
            k, residual = sweep(
                target, state, len(start), rng.random((BLOCK, n + 2 * SWAPS)), means, sums
            )
            is_sound = np.isfinite(sums.sum() + state.H[:k, :k].sum()) and (sums >= 0).all()
            if (is_sound and _has_kept_its_digits(target, means)) or self._least_ridge > 1:
                break
            # In an exact fit, equal columns can cost the sweeps all their digits.
            state.support[: len(start)] = start
            self._least_ridge *= 100
            target = target._replace(ridge=max(target.ridge, self._least_ridge))
        self._k = k
        self._means.append(means)
        self.sums += sums
        values, vectors = np.linalg.eigh(state.H[:k, :k])
        values = values.clip(EXACT / target.freedom)
        evidence = np.log(values * target.ridge).sum() - target.freedom * np.log(residual)
        self.log_posteriors.append(evidence / 2 + target.odds[:k].sum())
        # β/σ is drawn through H's symmetric root, which does not depend on the eigenvectors' signs.
        noise = vectors @ (np.sqrt(values) * (rng.standard_normal(k) @ vectors))
        effects = state.b[:k] * np.sqrt(rng.chisquare(target.freedom) / residual) + noise
        ridge = rng.chisquare(1 + k) / (self._prior_scale + effects @ effects)
        self._target = target._replace(ridge=max(ridge, self._least_ridge))
