"""Checks that the fields of a problem fit together."""

import numpy as np

from stls_engine.spec.arrays import Array, assign, position, shape_text
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.parts import Noise, Penalty
from stls_engine.spec.statement import Statement
from stls_engine.spec.structures import STRUCTURES, Structure


def check_consistency(problem: Statement) -> None:
    m, n = problem.A.shape
    if len(problem.y) != m:
        raise _wrong_rows(problem.A, problem.y)
    if problem.structure is not None:
        _check_structure(problem.structure, m, n)
        if problem.structure.joint and problem.snapshots > 1:
            raise ProblemError("structure.joint", "needs y to be one column", code="conflict")
    if problem.noise is not None:
        _check_noise(problem.noise, problem.structure, m, n)
    if problem.W is not None:
        _check_weight(problem.W, problem.structure, m, n, problem.snapshots)
        if problem.W.ndim == 2:
            weight_factor(problem)
    if problem.penalty is not None:
        _check_penalty(problem.penalty, n)
    if problem.x0 is not None:
        shapes: list[tuple[int, ...]] = [(n,)] if problem.snapshots == 1 else []
        shapes.append((n, problem.snapshots))
        _check_shape("x0", problem.x0.shape, shapes, "shaped like x")
        if not problem.is_complex and np.any(problem.x0.imag):
            raise ProblemError("x0", "is complex, but the problem is real")
    if problem.column_names is not None:
        _check_shape("column_names", (len(problem.column_names),), [(n,)], "one per column of A")
    if problem.selects_lambda:
        if m < 2:
            raise ProblemError("lambda", "cannot be cross-validated on one row; give lambda or mu")
        if problem.select is not None and (problem.select.folds or 0) > m:
            raise ProblemError("select.folds", f"must not exceed the {m} rows of A")


def atom_counts(structure: Structure | None, m: int, n: int) -> tuple[int, int]:
    """How many coefficients perturb A, and how many perturb one snapshot."""
    if structure is None:
        return m * n, m
    kind, width = structure.kind, n + bool(structure.joint)
    A_count = STRUCTURES[kind].count(m, width) if kind else len(structure.A_atoms or ())
    if structure.y_atoms is not None:
        return A_count, structure.y_atoms.shape[1]
    return A_count, 0 if structure.joint else m


def weighs_each_snapshot(problem: Statement) -> bool:
    """Whether W has a part of its own for each snapshot, and so tells them apart."""
    for_one = sum(atom_counts(problem.structure, *problem.A.shape))
    return problem.W is not None and len(problem.W) > for_one


def weight_factor(problem: Statement) -> Array:
    """The lower Cholesky factor of a full W, with y's coefficients first and row by row.

    It cannot be interrupted, so the one that proved W definite is kept for the solve.
    """
    if (factor := vars(problem).get("_weight_factor")) is None:
        assert problem.W is not None
        A_count, y_count = atom_counts(problem.structure, *problem.A.shape)
        of_y = np.arange(A_count, len(problem.W)).reshape(-1, y_count or 1).T.ravel()
        order = np.append(of_y, np.arange(A_count))
        try:
            factor = np.linalg.cholesky(problem.W[np.ix_(order, order)])
        except np.linalg.LinAlgError:
            raise ProblemError("W", "is symmetric but not positive definite") from None
        assign(problem, _weight_factor=factor)
    return factor


def _wrong_rows(A: Array, y: Array) -> ProblemError:
    transposed = "A" if len(y) == A.shape[1] else "y" if y.shape[1:] == A.shape[:1] else None
    return wrong_shape("y", f"has {shape_text(y.shape)}, but A has {A.shape[0]} rows", transposed)


def _check_shape(
    field: str, shape: tuple[int, ...], allowed: list[tuple[int, ...]], meaning: str
) -> None:
    if shape in allowed:
        return
    wanted = " or ".join(dict.fromkeys(map(shape_text, allowed)))
    message = f"has {shape_text(shape)}, but needs {wanted} ({meaning})"
    raise wrong_shape(field, message, field if shape[::-1] in allowed else None)


def _check_structure(structure: Structure, m: int, n: int) -> None:
    width, whole = (n + 1, "[A y]") if structure.joint else (n, "A")
    for k, atom in enumerate(structure.A_atoms or ()):
        _check_shape(f"structure.A_atoms[{k}]", atom.shape, [(m, width)], f"the shape of {whole}")
    if structure.directions is not None:
        _check_shape("structure.directions", structure.directions.shape, [(m, n)], "the shape of A")
    if structure.y_atoms is not None and len(structure.y_atoms) != m:
        shape = structure.y_atoms.shape
        atoms = shape[0] if shape[1] == m else shape[1]
        _check_shape("structure.y_atoms", shape, [(m, atoms)], "a column per atom")


def _check_noise(noise: Noise, structure: Structure | None, m: int, n: int) -> None:
    A_shape, y_shape = np.shape(noise.A_std), np.shape(noise.y_std)
    A_count, y_count = atom_counts(structure, m, n)
    if structure is None:
        if A_shape != (1,):
            shapes = [(), (n,), (1, n), (m, 1), (m, n)]
            _check_shape("noise.A_std", A_shape, shapes, "for all, per column, row or entry")
    elif np.size(noise.A_std) != 1:
        _check_shape("noise.A_std", A_shape, [(), (A_count,)], "for all or per atom")
    if y_shape != (1,):
        unit = "row" if structure is None or structure.y_atoms is None else "atom"
        _check_shape("noise.y_std", y_shape, [(), (y_count,)], f"for all or per {unit}")
    if not np.any(noise.A_std) and not (y_count and np.any(noise.y_std)):
        raise ProblemError("noise", "marks all of A and y exact, so nothing can explain a residual")


def _check_weight(W: Array, structure: Structure | None, m: int, n: int, snapshots: int) -> None:
    A_count, y_count = atom_counts(structure, m, n)
    sizes = dict.fromkeys([A_count + y_count, A_count + y_count * snapshots])
    shapes = [(size,) * W.ndim for size in sizes]
    _check_shape("W", W.shape, shapes, f"{A_count} for A, then {y_count} for y")
    if W.ndim == 1:
        if (bad := (W.real <= 0) | (W.imag != 0)).any():
            raise ProblemError(position("W", bad), "must be above 0 for W to be positive definite")
        return
    scale = np.sqrt(np.abs(W.diagonal()))
    if (skew := np.abs(W - W.conj().T) > 1e-8 * np.outer(scale, scale)).any():
        symmetry = "Hermitian" if W.dtype.kind == "c" else "symmetric"
        raise ProblemError(
            position("W", skew),
            f"differs from its mirror entry; W must be {symmetry} positive definite",
        )
    if snapshots > 1 and len(W) == A_count + y_count and W[:A_count, A_count:].any():
        raise ProblemError(
            "W",
            f"couples A with y, so it must cover each snapshot: "
            f"{A_count + y_count * snapshots} rows",
        )


def _check_penalty(penalty: Penalty, n: int) -> None:
    groups = penalty.group_numbers()
    if groups is not None:
        _check_shape("penalty.groups", groups.shape, [(n,)], "a label per column of A")
    if (weights := penalty.weights) is None:
        return
    if groups is None:
        _check_shape("penalty.weights", weights.shape, [(n,)], "one per column of A")
        return
    shapes: list[tuple[int, ...]] = [(n,), (int(groups.max()) + 1,)]
    _check_shape("penalty.weights", weights.shape, shapes, "one per column or per group")
    if len(weights) == n:
        first_columns = np.unique(groups, return_index=True)[1]
        if (differs := weights != weights[first_columns][groups]).any():
            raise ProblemError(
                position("penalty.weights", differs), "differs from the rest of its group"
            )
