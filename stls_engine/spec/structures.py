"""The directions in which A and y may be wrong, and the table of built-in families."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from scipy import sparse

from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    Matrix,
    OneOf,
    assign,
    check_choice,
    check_goes_with,
    checked_array,
)
from stls_engine.spec.errors import ProblemError

Coefficients = Literal["real", "complex"]


@dataclass(frozen=True)
class Family:
    """The atoms of an m×n matrix, of which there are `count(m, n)`.

    With `shifts`, entry (i, j) belongs to atom (i + shifts(j, n)) mod count, so neighbouring rows
    share their errors. Without, atom j moves column j along the structure's `directions`.
    """

    about: str
    count: Callable[[int, int], int]
    shifts: Callable[[Array, int], Array] | None = None
    y_side: Literal["left", "right"] | None = None  # where y continues a matrix of lags


STRUCTURES = {
    "toeplitz": Family(
        "constant diagonals", lambda m, n: m + n - 1, lambda j, n: n - 1 - j, "left"
    ),
    "hankel": Family("constant antidiagonals", lambda m, n: m + n - 1, lambda j, n: j, "right"),
    "circulant": Family("diagonals that wrap around", max, lambda j, n: -j),
    "columns": Family("each column along its direction", lambda m, n: n),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """The directions in which A and y may be wrong: E = Σ εₖ·A_atoms[k], e = y_atoms·ε."""

    kind: Annotated[
        str | None,
        OneOf({name: family.about for name, family in STRUCTURES.items()}),
        "A built-in family, in place of `A_atoms`.",
    ] = None
    A_atoms: Annotated[
        tuple[Annotated[Any, ArrayKind((2,), complex=True, sparse=True)], ...] | None,
        "A list of m×n arrays, dense or sparse.",
    ] = None
    y_atoms: Annotated[Matrix | None, "m×n_y; the identity by default."] = None
    directions: Annotated[
        Matrix | None, "For `columns`, m×n: column j of A may move along column j of this."
    ] = None
    coefficients: Annotated[
        Coefficients | None,
        "Whether the coefficients of A's atoms are real or complex. By default, as the data are.",
    ] = None
    joint: Annotated[
        bool | None,
        "Whether the atoms move y along with A, as when both hold samples of one series. `hankel` "
        "then describes [A y], `toeplitz` [y A], and each of `A_atoms` is m×(n + 1), for [A y]. "
        "y has no errors of its own but `y_atoms`.",
    ] = None

    def __post_init__(self) -> None:
        if self.kind is not None:
            check_choice("structure.kind", self.kind, STRUCTURES)
        if self.coefficients is not None:
            check_choice("structure.coefficients", self.coefficients, get_args(Coefficients))
        if self.kind is not None and self.A_atoms is not None:
            raise ProblemError(
                "structure.kind", "give either kind or A_atoms, not both", code="conflict"
            )
        if self.kind is None and self.A_atoms is None and self.y_atoms is None:
            raise ProblemError("structure", "needs kind, A_atoms or y_atoms")
        directed = [name for name, family in STRUCTURES.items() if family.shifts is None]
        check_goes_with("structure.directions", self.directions, self.kind, directed)
        joinable = [name for name, family in STRUCTURES.items() if family.y_side]
        if self.joint and self.A_atoms is None and self.kind not in joinable:
            message = f"goes with A_atoms, or with kind {' or '.join(map(repr, joinable))}"
            raise ProblemError("structure.joint", message, code="conflict")
        if self.A_atoms is not None:
            atoms = (
                _checked_atom(f"structure.A_atoms[{k}]", a) for k, a in enumerate(self.A_atoms)
            )
            assign(self, A_atoms=tuple(atoms))
        for name in ("y_atoms", "directions"):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: checked_array(f"structure.{name}", value, (2,))})


def _checked_atom(field: str, atom: Any) -> Any:
    if not sparse.issparse(atom):
        return checked_array(field, atom, (2,))
    if atom.nnz:
        checked_array(f"{field}.values", atom.tocoo().data, (1,))
    return atom if isinstance(atom, sparse.coo_array) else sparse.coo_array(atom)
