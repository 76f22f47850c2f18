"""The fields of a `Problem`, apart from the checks that read them."""

from dataclasses import dataclass
from typing import Annotated, Literal

from stls_engine.spec.arrays import Array, ArrayKind, VectorOrMatrix
from stls_engine.spec.parts import DEFAULT_OPTIONS, Noise, Options, Penalty, Selection
from stls_engine.spec.structures import Structure

Extra = Literal["perturbation", "std", "certificate"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement:
    A: Annotated[
        Array, ArrayKind((2,), complex=True, sparse=True), "m×n, real or complex, dense or sparse."
    ]
    y: Annotated[VectorOrMatrix, "m values, or m×L for L snapshots that share a support."]
    lambda_: Annotated[
        float | None,
        "The penalty's weight; 0 gives classical TLS. Cross-validated if `mu` is absent too.",
    ] = None
    mu: Annotated[float | None, "The bound ‖x‖₁ ≤ μ, in place of `lambda`."] = None
    select: Annotated[Selection | None, "How to cross-validate λ."] = None
    solver: str = "descent"
    noise: Annotated[Noise | None, "Standard deviations of the errors; both 1 by default."] = None
    structure: Annotated[Structure | None, "The directions in which A and y may be wrong."] = None
    W: Annotated[
        VectorOrMatrix | None,
        "The inverse covariance of the errors, in place of `noise`: a diagonal or a full positive "
        "definite matrix. Order: A's atoms, then y's; without a structure, the columns of [A y].",
    ] = None
    penalty: Annotated[Penalty | None, "Weights, groups or the log penalty."] = None
    nonnegative: Annotated[bool, "Keep x real and at least 0."] = False
    intercept: Annotated[bool, "Add an exact, unpenalised constant term."] = False
    refit: Annotated[bool, "Also return the unpenalised fit on the support."] = False
    x0: Annotated[VectorOrMatrix | None, "A start, shaped like x."] = None
    options: Annotated[Options, "Limits and tolerances."] = DEFAULT_OPTIONS
    include: Annotated[
        tuple[Extra, ...],
        "`perturbation` adds `E` and `e` to the result, `std` standard errors, and `certificate` "
        "the steps of a proof.",
    ] = ()
    column_names: Annotated[
        tuple[str, ...] | None, "A name per column of A, returned beside the coefficients."
    ] = None

    @property
    def selects_lambda(self) -> bool:
        return self.lambda_ is None and self.mu is None

    @property
    def snapshots(self) -> int:
        return 1 if self.y.ndim == 1 else self.y.shape[1]

    @property
    def is_complex(self) -> bool:
        arrays = [self.A, self.y, self.W]
        if (structure := self.structure) is not None:
            arrays += [structure.y_atoms, structure.directions, *(structure.A_atoms or ())]
        return any(array is not None and array.dtype.kind == "c" for array in arrays)
