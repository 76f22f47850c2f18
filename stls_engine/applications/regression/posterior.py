"""The spike-and-slab posterior of the effects, on some of the samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.applications.regression.calibration import Calibration
from stls_engine.applications.regression.chain import BLOCK, Chain, size_prior
from stls_engine.applications.regression.sampler import Target
from stls_engine.applications.subproblem import solve_roughly
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Noise
from stls_engine.spec.problem import Problem

MOST_AT_START = 200  # Speed: columns in a chain's first support
MOST_CANDIDATES = 1000  # Limit: columns that the chains see; their Gram matrix is held
# Speed: sweeps of each chain in a rough run, and at first in a full one, which may double them.
ROUGH_SWEEPS = 60
FULL_SWEEPS = 400
DOUBLINGS = 3
# Accuracy: chains agree if their inclusion probabilities differ by no more than this, and their
# fits by no more than this share of the posterior's own variance.
AGREEMENT = 0.2
# Accuracy: a chain whose log posterior stays this far below the other's is in a negligible mode.
TRAPPED = 4.0


@dataclass(frozen=True, eq=False)
class Design:
    """What the posterior is of."""

    calibration: Calibration
    y: Array
    weights: Array  # of the samples, with mean 1
    kept: Array  # whether each column is always in the model
    signs: Array  # that each effect must have, or 0
    intercept: bool
    temperature: float = 1.0  # the residual's variance counts this many times

    def whitened(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """A copy of these rows with unit weights, and without what the intercept explains."""
        weights, values = self.weights[rows], values[rows]
        centred = values - (weights @ values / weights.sum() if self.intercept else 0.0)
        centred.T[...] *= np.sqrt(weights)
        return centred


@dataclass(frozen=True, eq=False)
class Posterior:
    columns: Array  # those that `draws` covers; the others are taken as 0
    draws: Array  # the conditional means, a row per sweep
    variances: Array  # the mean conditional variances, of all columns
    inclusion: Array  # of all columns
    has_converged: bool

    @cached_property
    def mean(self) -> Array:
        mean = np.zeros(len(self.inclusion))
        mean[self.columns] = self.draws.mean(axis=0)
        return mean


def sample_posterior(
    design: Design, rows: Array | slice, rng: np.random.Generator, monitor: Monitor, *, rough: bool
) -> Posterior:
    X, y = design.whitened(design.calibration.X, rows), design.whitened(design.y, rows)
    (kept,), (free,) = design.kept.nonzero(), (~design.kept).nonzero()
    # Kept columns have a flat prior, so they are projected out exactly.
    solver = np.linalg.pinv(X[:, kept], rtol=1e-7)
    on_kept, y_on_kept = solver @ X, solver @ y
    if len(kept):
        y -= X[:, kept] @ y_on_kept
        X -= X[:, kept] @ on_kept
    freedom = max(len(y) - design.intercept - len(kept), 1)
    n = X.shape[1]
    variances, inclusion, has_converged = np.zeros(n), design.kept.astype(float), True
    candidates, draws = free[:0], np.zeros((1, 0))
    if len(free) and freedom > 1 and y @ y > 1e-24 * freedom:
        start = _start(X, y, design, free, monitor) if 4 * len(free) > freedom else free[:0]
        candidates = _screened(X, y, free, start)
        part = X if len(candidates) == n else X[:, candidates]
        # With more columns than rows, some large support fits any y.
        most = len(free) if len(free) < freedom else 2 * freedom // 3
        log_prior = size_prior(len(free), min(len(candidates), most))
        odds = np.append(np.diff(log_prior), -1e300)
        sums = part.T @ part, y @ part, float(y @ y), max(freedom / design.temperature, 1.0)
        target = Target(*sums, odds, design.signs[candidates], 0.1)
        starts = np.searchsorted(candidates, start), start[:0]
        chains = [Chain(target, support, rng) for support in starts]
        has_converged = _run(chains, target, monitor, rough)
        draws = np.concatenate([chain.means for chain in chains])
        found = (chains[0].sums + chains[1].sums) / len(draws)
        # Columns that were screened out are no likelier than the least likely that was not.
        inclusion[free] = found[1].min()
        variances[candidates], inclusion[candidates] = found
    # Where a column was seldom drawn, its conditional variance is still known.
    left = y - X @ np.bincount(candidates, draws.mean(axis=0), n)
    noise = design.temperature * left @ left / max(freedom - inclusion[free].sum(), 1)
    least = inclusion * noise / np.maximum(np.einsum("ij,ij->j", X, X), 0.1)
    variances[free] = np.maximum(variances, least)[free]
    on_kept = on_kept[:, candidates]
    variances[kept] = noise * (solver**2).sum(axis=1) + on_kept**2 @ variances[candidates]
    draws = np.c_[draws, y_on_kept - draws @ on_kept.T]
    return Posterior(np.r_[candidates, kept], draws, variances, inclusion, has_converged)


def _start(X: Array, y: Array, design: Design, free: Array, monitor: Monitor) -> Array:
    """The support of a Lasso on X̂, largest entry first. Single moves seldom find their way there
    from nothing when the rows are few."""
    A, x, most = X if len(free) == X.shape[1] else X[:, free], None, min(len(y) // 2, MOST_AT_START)
    top = 2 * np.abs(y @ A).max()
    for share in (0.3, 0.1, 0.03) if top > 0 else ():
        x = solve_roughly(
            Problem(A=A, y=y, lambda_=share * top, noise=Noise(A_std=0), x0=x), monitor
        ).x
        if 2 * np.count_nonzero(x) > most or monitor.stop_reason():
            break
    if x is None:
        return free[:0]
    return free[np.argsort(-np.abs(x), kind="stable")[: min(np.count_nonzero(x), most)]]


def _screened(X: Array, y: Array, free: Array, start: Array) -> Array:
    """The start, and the columns that would add most to its better half or to nothing."""
    if len(free) <= MOST_CANDIDATES:
        return free
    squares, ranks = np.einsum("ij,ij->j", X, X), []
    for count in (0, len(start) // 2):
        Q = np.linalg.qr(X[:, start[:count]]).Q
        along = Q.T @ X
        distances = np.maximum(squares - np.einsum("ij,ij->j", along, along), 1e-9 * len(y))
        gains = (y @ X - (y @ Q) @ along) ** 2 / distances
        gains[start] = np.inf
        ranks.append(np.argsort(np.argsort(-gains[free], kind="stable"), kind="stable"))
    best = np.argsort(np.minimum(3 * ranks[0], ranks[1]), kind="stable")[:MOST_CANDIDATES]
    return np.sort(free[best])


def _run(chains: list[Chain], target: Target, monitor: Monitor, rough: bool) -> bool:
    """Returns whether the two chains agree."""

    def advance(sweeps: int) -> None:
        for _ in range(sweeps // BLOCK):
            for chain in chains:
                chain.advance()
            monitor.iterations += 2 * BLOCK
            if monitor.stop_reason():
                return

    def burn_in(sweeps: int) -> None:
        advance(sweeps)
        recent = [np.mean(c.log_posteriors[len(c.log_posteriors) // 2 :]) for c in chains]
        best = chains[int(np.argmax(recent))]
        for chain, level in zip(chains, recent, strict=True):
            if level < max(recent) - TRAPPED:
                chain.join(best)
            chain.forget()

    sweeps = ROUGH_SWEEPS if rough else FULL_SWEEPS
    burn_in(sweeps // 3)
    advance(sweeps)
    for doubling in range(DOUBLINGS + 1):
        if (
            (agree := _agree(chains, target))
            or rough
            or doubling == DOUBLINGS
            or monitor.stop_reason()
        ):
            break
        if np.ptp([np.mean(chain.log_posteriors) for chain in chains]) > TRAPPED:
            burn_in(0)
        advance(sweeps := 2 * sweeps)
    return agree


def _agree(chains: list[Chain], target: Target) -> bool:
    first, second = (chain.means for chain in chains)
    apart = first.mean(axis=0) - second.mean(axis=0)
    sums = [chain.sums / len(first) for chain in chains]
    # The posterior variance of the fit is about that of the noise for each column in the model.
    beta = first.mean(axis=0)
    residual = max(
        target.squares - beta @ (2 * target.correlations - target.gram @ beta),
        1e-10 * target.squares,
    )
    spread = residual / target.freedom * (1 + sums[0][1].sum())
    return bool(
        apart @ target.gram @ apart <= AGREEMENT * spread
        and np.abs(sums[0][1] - sums[1][1]).max() <= AGREEMENT
    )
