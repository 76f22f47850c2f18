"""Lets AᵀA absorb the concavity on the support (P20), at a price in reduced costs (P21)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from stls_engine.solvers.proof.bounds.relaxation import COUNT, WORK, GramData, Iterate, Relaxation
from stls_engine.spec.arrays import Array

MOST_WORK = 1.5e9  # speed: multiplications, so that one call stays short
MOST_ABSORBED = 0.9  # sound: the largest ϑκ in (P20), which must stay clear of 1
MOST_SPENT = 0.5  # speed: a variable turns inner if its price is this share of its reduced cost
LEAST_PROFIT = 0.05  # speed: the share of the deficit that a new relaxation must promise
SHARES = np.array([1.0, 0.9, 0.75, 0.55, 0.3])  # sound: at most 1, so that c ≥ 0 in (P14)
SIGNS = np.array([1.0, -1.0, 0.0])  # sound: of p, q and t in x, for S of (P20)
ROUNDING_MARGIN = 1.001  # sound: rounding in C of (P20)


class Absorption(NamedTuple):
    """How the concavity of some columns compares with the convexity, direction by direction."""

    ratios: Array  # κ in (P20)
    cross_terms: Array  # T, directions × variables: how outer variables move each direction
    shares: Array  # choices of ϑ, the share of the concavity that is absorbed

    def factors(self) -> Array:
        """shares × directions: ϑ/(1 − ϑκ), the factor on each squared row of T."""
        shares = self.shares[:, None]
        return ROUNDING_MARGIN * shares / (1 - shares * self.ratios)


def convexified(
    data: GramData, chords: Relaxation, point: Iterate, slopes: Array, deficit: float
) -> Relaxation | None:
    """A relaxation with less chord than `chords`, which absorbs nothing; None if there is no gain.

    `point`, `slopes` and `deficit` come from any relaxation of the same box.
    """
    n, z = len(data.gram), point.z
    lower, upper = chords.lower, chords.upper
    width, costs = upper - lower, np.abs(slopes)
    anchor = np.where(slopes >= 0, lower, upper)
    overlap = z[:n] * z[n:-1]
    losses = (z - lower) * (upper - z)
    losses = chords.concave[:n] * (losses[:n] + losses[n:-1] + 2 * overlap)
    (columns,) = (losses > 0).nonzero()
    most_inner = min(int((MOST_WORK / (4 * n + 4000)) ** 0.5), len(point.free) - 1)
    inner = (width > 0) & ((z != anchor) | (costs == 0))
    inner[point.free[: point.counters[COUNT]]] = True
    spare = min(most_inner - int(np.count_nonzero(inner)), 2 * len(columns) + 10)
    if len(columns) == 0 or spare < 0 or not inner.any():
        return None
    outer = (width > 0) & ~inner
    ridge = chords.ridge.copy()
    inverse_costs = np.divide(1.0, costs, out=np.zeros(len(z)), where=outer)
    absorption = _absorption(data, chords, ridge, inner, columns)
    if absorption is None:
        return None
    spent = deficit * (absorption.factors()[0] @ absorption.cross_terms**2) * inverse_costs**2
    (joining,) = (spent > MOST_SPENT).nonzero()
    if len(joining):  # they get a larger ridge, which (P14) allows, and their reduced cost pays
        joining = joining[np.argsort(-spent[joining])[:spare]]
        inner[joining], outer[joining], inverse_costs[joining] = True, False, 0.0
        ridge[joining] += MOST_SPENT * costs[joining] / width[joining]
        absorption = _absorption(data, chords, ridge, inner, columns)
        if absorption is None:
            return None
    point.counters[WORK] += 2 * n * len(columns) * np.count_nonzero(inner)
    factors = absorption.factors()
    prices = deficit * (factors @ absorption.cross_terms**2) * inverse_costs
    profits = absorption.shares * losses.sum() - np.maximum(prices - costs, 0.0) @ width
    best = int(profits.argmax())
    if not profits[best] > LEAST_PROFIT * deficit:
        return None
    absorbed = np.zeros(n)
    absorbed[columns] = absorption.shares[best] * chords.concave[columns]
    price = np.copysign(prices[best], slopes)
    return chords._replace(
        absorbed=absorbed,
        concave=chords.concave - np.concatenate((absorbed, absorbed, [0.0])),
        ridge=ridge,
        coupling=np.sqrt(factors[best])[:, None] * absorption.cross_terms * outer,
        anchor=anchor,
        linear=chords.linear - price,
        constant=chords.constant + float(price @ anchor),
    )


def _absorption(
    data: GramData, chords: Relaxation, ridge: Array, is_inner: Array, columns: Array
) -> Absorption | None:
    n = len(data.gram)
    (inner,) = is_inner.nonzero()
    signs = SIGNS[inner // n]
    own, weights = inner % n, data.weights[inner]
    rows = signs[:, None] * data.gram[own]
    hessian = rows[:, own] * signs + chords.lagrangian_weight * weights[:, None] * weights
    # Half the ridge is held back, to cover this function's rounding.
    hessian.flat[:: len(inner) + 1] += ridge[inner] - chords.ridge[inner] / 2
    root = np.sqrt(chords.concave[columns])
    selector = (own[:, None] == columns) * signs[:, None] * root
    _, solved, failed = lapack.dposv(hessian, selector)
    if failed:
        return None
    ratios, directions, failed = lapack.dsyevd(selector.T @ solved)
    if failed or not ratios[-1] > 0:
        return None
    solved = directions.T @ solved.T
    by_column = solved @ rows
    by_column[:, columns] -= directions.T * root
    cross_terms = (chords.lagrangian_weight * (solved @ weights))[:, None] * data.weights
    cross_terms[:, :n] += by_column
    cross_terms[:, n:-1] -= by_column
    return Absorption(ratios, cross_terms, SHARES * min(1.0, MOST_ABSORBED / ratios[-1]))
