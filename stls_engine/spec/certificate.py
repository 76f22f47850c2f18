"""A proof in a form that others can check. docs/certificates.md gives the format."""

import hashlib
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from stls_engine.spec.errors import ProblemError, Remedy


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """The steps that prove `lower_bound`. `stls verify` checks them."""

    version: Annotated[int, "Of this format."]
    form: Annotated[str, "`lambda` or `mu`: which of the result's two the problem gave."]
    data: Annotated[str, "The SHA-256 of A and y."]
    steps: Annotated[str, "Little-endian doubles, in base64."]

    @classmethod
    def of(cls, problem: Any, steps: str) -> Self:
        digest = hashlib.sha256()
        for array in (problem.A, problem.y):
            for part in (array.real, array.imag) if array.imag.any() else (array.real,):
                digest.update(np.ascontiguousarray(part + 0.0, "<f8").data)  # −0 becomes 0
        form = "lambda" if problem.mu is None else "mu"
        return cls(version=1, form=form, data=digest.hexdigest(), steps=steps)


def check_certifiable(problem: Any) -> None:
    if problem.solver != "branch_and_bound":
        message = "a certificate needs solver branch_and_bound"
        remedy = Remedy("solver", "branch_and_bound")
        raise ProblemError("include", message, code="not-covered", remedy=remedy)
    penalty = problem.penalty
    weights = None if penalty is None else penalty.weights
    for what, is_used in {
        "several snapshots": problem.snapshots > 1,
        "groups": penalty is not None and penalty.groups is not None,
        "a penalty weight of 0": weights is not None and not weights.all(),
        "a lambda of 0": problem.lambda_ == 0,
    }.items():
        if is_used:
            message = f"a certificate does not cover {what}; leave it out to get the proof alone"
            raise ProblemError("include", message, code="not-covered")
