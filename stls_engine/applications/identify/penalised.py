"""Minimises the fit plus λ·Σ|x|, by proximal Gauss–Newton steps on a working set."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from stls_engine.applications.identify.curvature import gauss_newton, with_secants
from stls_engine.applications.identify.misfit import Misfit, SeriesModel
from stls_engine.applications.identify.newton import check_monitor, measure
from stls_engine.applications.identify.records import Records
from stls_engine.applications.subproblem import solve_within
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Noise, Options
from stls_engine.spec.problem import Problem

MOST_STEPS = 500
_INNER = Options(tolerance=1e-9, max_iterations=2000)


def penalised_value(misfit: Misfit, lambda_: float) -> float:
    return misfit.squares + lambda_ * float(misfit.records.term_units @ np.abs(misfit.model.x))


def descend(
    records: Records,
    start: SeriesModel,
    lambda_: float,
    tolerance: float,
    monitor: Monitor,
    on_step: Callable[[Misfit], None],
) -> tuple[Misfit, bool] | None:
    """Also says whether the point is stationary. None if the start has no finite fit."""
    if (misfit := measure(records, start, False, monitor)) is None:
        return None
    weights, every = lambda_ * records.term_units, np.arange(len(start.x))
    working, gram, earlier = every[:0], None, np.inf
    moved: tuple[Array, Array] | None = None  # the last step, and the gradient before it
    for _ in range(MOST_STEPS):
        on_step(misfit)
        x, gradient = misfit.model.x, misfit.gradient(every)
        violations = np.where(
            x != 0, np.abs(gradient[:-1] + weights * np.sign(x)), np.abs(gradient[:-1]) - weights
        )
        worst = max(
            (violations / weights).max(), records.intercept * abs(gradient[-1]) / weights[0]
        )
        if worst <= tolerance:
            return misfit, True
        wanted = np.flatnonzero((x != 0) | (violations > 0))
        # The curvature is kept for as long as it gives quick progress.
        if gram is None or worst > earlier / 5 or not np.array_equal(wanted, working):
            working, gram = wanted, gauss_newton(misfit, wanted)
        places = np.append(working, -1)
        if moved is not None and worst < 0.3:
            change = (gradient - moved[1])[places]
            gram = with_secants(gram, [(moved[0][places], change / 2)])
        earlier = worst
        check_monitor(monitor)
        monitor.iterations += 1
        step = np.zeros_like(x)
        step[working], shift = _step(
            gram, gradient[places], x[working], weights[working], records, monitor
        )
        promise = -np.vdot(gradient, np.append(step, shift)).real
        promise -= weights @ (np.abs(x + step) - np.abs(x))
        value = penalised_value(misfit, lambda_)
        for length in 0.4 ** np.arange(20):
            ahead = SeriesModel(
                x + length * step, misfit.model.offset + length * shift, start.variances
            )
            trial = measure(records, ahead, False, monitor)
            # Within its rounding the value cannot judge a step, and the gradient takes over.
            goal = value * (1 + 1e-13) - 1e-4 * length * promise
            if trial is not None and penalised_value(trial, lambda_) <= goal:
                break
            if length * promise <= 1e-13 * value:
                return misfit, promise <= 1e-8 * value
        else:
            return misfit, False
        assert trial is not None
        misfit, moved = trial, (length * np.append(step, shift), gradient)
        if promise <= 1e-16 * value:  # λ is lost in the rounding of the gradient
            on_step(misfit)
            return misfit, True
    return misfit, False


def _step(
    gram: Array, gradient: Array, x: Array, weights: Array, records: Records, monitor: Monitor
) -> tuple[Array, complex]:
    """To the minimum of the quadratic model plus the penalty: a Lasso, for the engine."""
    coupling = records.intercept * gram[-1, :-1] / gram[-1, -1]
    own_shift = -(records.intercept * gradient[-1]) / (2 * gram[-1, -1])
    if not len(x):
        return x, own_shift
    reduced = gram[:-1, :-1] - np.outer(gram[:-1, -1], coupling)
    reduced += np.diag(1e-10 * gram.diagonal()[:-1].real + 1e-14 * gram.diagonal().real.max())
    try:
        upper = linalg.cholesky(reduced)
    except np.linalg.LinAlgError:
        upper = np.diag(np.sqrt(len(x) * gram.diagonal()[:-1]))
    pull = -(gradient[:-1] - coupling.conj() * gradient[-1]) / 2
    if x.all() and x.dtype.kind == "f":  # While no sign changes, the penalty is linear.
        step = linalg.cho_solve((upper, False), pull - weights * np.sign(x) / 2)
        if (x * (x + step) > 0).all():
            return step, own_shift - coupling @ step
    y = upper @ x + linalg.solve_triangular(upper, pull, trans="C")
    # In these units all weights are equal, and the numbers are near 1.
    A = upper / weights
    size, height = np.abs(A).max(), np.abs(y).max() or 1.0
    units = weights * size / height
    lasso = Problem(
        A=A / size,
        y=y / height,
        lambda_=float(np.clip(1 / (size * height), 1e-90, 1e90)),
        noise=Noise(A_std=0.0),
        x0=x * units,
        options=_INNER,
    )
    step = solve_within(lasso, monitor).x / units - x
    return step, own_shift - coupling @ step
