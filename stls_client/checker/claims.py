"""What a result claims, and whether its certificate bears that out."""

import base64
import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stls_client.checker.balls import Ball
from stls_client.checker.errors import CertificateError
from stls_client.checker.statement import Statement, array_of
from stls_client.checker.steps import Replay
from stls_client.results import Result

VERSION = 1
OBJECTIVE_TOLERANCE = 1e-8  # relative, for the rounding of whoever computed it
WIDEST_ENCLOSURE = 1e-5  # relative, unless the objective is next to 0
CONSTRAINT_TOLERANCE = 1e-11  # relative, likewise
SMALLEST_GAP = 1e-9  # of the objective at x = 0; rounding may keep a search from closing less


@dataclass(frozen=True)
class Verified:
    """No x has an objective below `lower_bound`. The result's x has at most `objective`."""

    lower_bound: float
    objective: float
    form: str  # lambda or mu
    value: float  # of that
    steps: int


def verify(A: Any, y: Any, result: Any, **fields: Any) -> Verified:
    """Checks a result's certificate against your own data, or raises `CertificateError`.

    `fields` are those that were given to `solve`. Without `lambda_` or `mu`, the result's counts.
    `result` is a result, or its JSON object.
    """
    with np.errstate(all="ignore"):
        try:
            problem = Statement(A, y, fields)
        except CertificateError:
            raise
        except (ValueError, TypeError, KeyError) as error:
            raise CertificateError(f"the problem's fields do not fit together: {error}") from error
        try:
            return _verify(problem, result, {k.rstrip("_"): v for k, v in fields.items()})
        except CertificateError:
            raise
        except (ValueError, TypeError, AttributeError, LookupError, OverflowError) as error:
            raise CertificateError(f"it or its result is damaged: {error}") from error


def _verify(problem: Statement, result: Any, fields: dict[str, Any]) -> Verified:
    result = Result(result) if isinstance(result, dict) else result
    if (certificate := getattr(result, "certificate", None)) is None:
        raise CertificateError('the result has none; solve with include: ["certificate"]')
    if certificate.version != VERSION:
        raise CertificateError(f"it has version {certificate.version!r}; this reads {VERSION}")
    if certificate.data != _digest(problem):
        raise CertificateError("it was made for another A or y")
    form, stated = certificate.form, {"lambda": result.lambda_, "mu": result.mu}
    if form not in stated or not 0 <= (value := float(stated[form])) < math.inf:
        raise ValueError("it names no lambda or mu")
    for name in stated:
        if fields.get(name) is not None and (name, float(fields[name])) != (form, value):
            raise CertificateError(f"it is for {form} {value!r}, not {name} {fields[name]!r}")
    lambda_, mu = (value, math.inf) if form == "lambda" else (0.0, value)
    level, objective = float(result.lower_bound), _objective(problem, result, lambda_, mu)
    _check_gap(problem, result)
    if level <= 0:  # no objective is negative
        return Verified(level, objective, form, value, 0)
    numbers = np.frombuffer(base64.b64decode(certificate.steps, validate=True), "<f8")
    if not np.isfinite(numbers).all():
        raise ValueError("a number in its steps is not finite")
    budget = math.nextafter(level / lambda_, math.inf) if lambda_ else mu
    steps = Replay(problem, lambda_, budget, level).run(numbers)
    return Verified(level, objective, form, value, steps)


def _objective(problem: Statement, result: Any, lambda_: float, mu: float) -> float:
    """An upper bound on the objective at the result's x, if the result states it rightly."""
    x = array_of(result.x).reshape(problem.A.shape[1])
    parts = np.c_[x.real, x.imag][:, : len(problem.phases)]
    in_use = parts.any(axis=1)  # the root of a ball around 0 is far wider than that ball
    norm = Ball(parts[in_use]).norm() @ problem.weights[in_use]
    is_allowed = not (len(problem.phases) == 1 and x.imag.any())
    is_allowed &= not (problem.nonnegative and (parts < 0).any())
    if not (is_allowed and (norm.upper <= mu * (1 + CONSTRAINT_TOLERANCE) or not x.any())):
        raise CertificateError("the result's x breaks the problem's constraints")
    residual = Ball(problem.real_y) - Ball(problem.real_A) @ parts.ravel()
    if problem.intercept:
        residual = residual - problem.stacked(array_of(result.intercept) * np.ones(len(problem.y)))
    if not (x.any() or residual.mid.any() or float(result.objective)):  # exactly 0, as for y = 0
        return 0.0
    objective = problem.errors.fit(parts.ravel(), residual) + norm * lambda_
    low, high, stated = float(objective.lower), float(objective.upper), float(result.objective)
    if not low * (1 - OBJECTIVE_TOLERANCE) <= stated <= high * (1 + OBJECTIVE_TOLERANCE) < math.inf:
        raise CertificateError(f"the objective at x is {float(objective.mid)!r}, not {stated!r}")
    if not high - low <= WIDEST_ENCLOSURE * (high + 1e-13 * problem.fit_at_zero + 1e-100):
        raise CertificateError(f"rounding leaves the objective anywhere from {low!r} to {high!r}")
    return high


def _check_gap(problem: Statement, result: Any) -> None:
    objective, level = float(result.objective), float(result.lower_bound)
    left = objective - level - (SMALLEST_GAP * problem.fit_at_zero if objective else 0.0)
    if not left <= result.gap * objective:
        raise CertificateError(f"the gap is {1 - level / objective:.3g}, not {result.gap!r}")
    if result.termination == "optimal" and left > (problem.epsilon or problem.gap * objective):
        raise CertificateError(
            f"it says optimal at a gap of {result.gap:.3g}; if you asked for no better, give "
            "options.gap or options.epsilon here too"
        )


def _digest(problem: Statement) -> str:
    digest = hashlib.sha256()
    for array in (problem.A, problem.y):
        digest.update(np.ascontiguousarray(array.real + 0.0, "<f8").tobytes())
        if array.imag.any():
            digest.update(np.ascontiguousarray(array.imag + 0.0, "<f8").tobytes())
    return digest.hexdigest()
