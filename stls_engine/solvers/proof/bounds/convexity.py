"""Tightens a relaxation with the convexity that ‖y − Ax‖² has on the support.

On a few inner variables, AᵀA can absorb most or all of the concave term, which then needs no
chord. The price is a concave term −‖coupling·h‖² in the moves h of the outer variables. The last
bound limits those moves to Σ slack·|h| ≤ deficit, so by Cauchy–Schwarz that term is at least
−Σ (deficit·‖couplingⱼ‖²/slackⱼ)·|hⱼ|: a small loss of slack, which costs the bound nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from stls_engine.solvers.proof.bounds.relaxation import COUNT, WORK, Data, Point, Relaxation
from stls_engine.spec.arrays import Array

MOST_WORK = 1.5e9  # multiplications, so that one call stays short
MOST_ABSORBED = 0.9  # of the convexity in any direction
SPENT_SLACK = 0.5
LEAST_PROFIT = 0.05
SHARES = np.array([1.0, 0.9, 0.75, 0.55, 0.3])
ROUNDING_MARGIN = 1.001


class Absorption(NamedTuple):
    """How the concavity of some columns compares with the convexity, direction by direction."""

    ratios: Array
    leaks: Array  # directions × variables: how outer variables move each direction
    shares: Array  # candidates for the share of the concavity that is kept

    def gains(self) -> Array:
        """shares × directions: the factor on each squared leak."""
        shares = self.shares[:, None]
        return ROUNDING_MARGIN * shares / (1 - shares * self.ratios)


def convexified(
    data: Data, plain: Relaxation, point: Point, slopes: Array, deficit: float
) -> Relaxation | None:
    """A relaxation with less chord than `plain`, which keeps nothing; None if there is no gain.

    `point`, `slopes` and `deficit` come from any relaxation of the same box.
    """
    n, z = len(data.gram), point.z
    lower, upper = plain.lower, plain.upper
    width, slack = upper - lower, np.abs(slopes)
    anchor = np.where(slopes >= 0, lower, upper)
    overlap = z[:n] * z[n:-1]
    losses = (z - lower) * (upper - z)
    losses = plain.concave[:n] * (losses[:n] + losses[n:-1] + 2 * overlap)
    columns = np.flatnonzero(losses > 0)
    most_inner = min(int((MOST_WORK / (4 * n + 4000)) ** 0.5), len(point.free) - 1)
    inner = (width > 0) & ((z != anchor) | (slack == 0))
    inner[point.free[: point.tally[COUNT]]] = True
    spare = min(most_inner - int(np.count_nonzero(inner)), 2 * len(columns) + 10)
    if len(columns) == 0 or spare < 0 or not inner.any():
        return None
    outer = (width > 0) & ~inner
    stiff = plain.stiff.copy()
    inverse_slack = np.divide(1.0, slack, out=np.zeros_like(slack), where=outer)
    absorption = _absorption(data, plain, stiff, inner, columns)
    if absorption is None:
        return None
    spent = deficit * (absorption.gains()[0] @ absorption.leaks**2) * inverse_slack**2
    joining = np.flatnonzero(spent > SPENT_SLACK)
    if len(joining):
        joining = joining[np.argsort(-spent[joining])[:spare]]
        inner[joining], outer[joining], inverse_slack[joining] = True, False, 0.0
        stiff[joining] += SPENT_SLACK * slack[joining] / width[joining]
        absorption = _absorption(data, plain, stiff, inner, columns)
        if absorption is None:
            return None
    point.tally[WORK] += 2 * n * len(columns) * np.count_nonzero(inner)
    gains = absorption.gains()
    prices = deficit * (gains @ absorption.leaks**2) * inverse_slack
    profits = absorption.shares * losses.sum() - np.maximum(prices - slack, 0.0) @ width
    best = int(np.argmax(profits))
    if not profits[best] > LEAST_PROFIT * deficit:
        return None
    kept = np.zeros(n)
    kept[columns] = absorption.shares[best] * plain.concave[columns]
    price = np.copysign(prices[best], slopes)
    return plain._replace(
        kept=kept,
        concave=plain.concave - np.concatenate((kept, kept, [0.0])),
        stiff=stiff,
        coupling=np.sqrt(gains[best])[:, None] * absorption.leaks * outer,
        anchor=anchor,
        linear=plain.linear - price,
        constant=plain.constant + float(price @ anchor),
    )


def _absorption(
    data: Data, plain: Relaxation, stiff: Array, is_inner: Array, columns: Array
) -> Absorption | None:
    n = len(data.gram)
    inner = np.flatnonzero(is_inner)
    signs = np.where(inner < n, 1.0, np.where(inner < 2 * n, -1.0, 0.0))
    own, weights = inner % n, data.weights[inner]
    rows = signs[:, None] * data.gram[own]
    hessian = rows[:, own] * signs + plain.tension * np.outer(weights, weights)
    # Half the ridge is held back, to cover this function's rounding.
    hessian.flat[:: len(inner) + 1] += stiff[inner] - plain.stiff[inner] / 2
    root = np.sqrt(plain.concave[columns])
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
    leaks = np.outer(plain.tension * (solved @ weights), data.weights)
    leaks[:, :n] += by_column
    leaks[:, n:-1] -= by_column
    return Absorption(ratios, leaks, SHARES * min(1.0, MOST_ABSORBED / ratios[-1]))
