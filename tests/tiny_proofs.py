"""Tiny problems of every error model, against a dense grid and many starts.

    python -m tests.tiny_proofs FIRST_SEED COUNT

The reference shares nothing with the engine. Each of its values belongs to a feasible point, so a
lower bound above one is wrong. Every fifth problem has its certificate checked too.

Each run is first cut short. If its point is then as good as the reference, no later bound could be
caught out, since a bound stays below the objective by the gap. So the runs that go on are those
that are still trapped, and one in eleven of the others.
"""

import itertools
import sys
import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from stls_client import verify
from stls_engine import Noise, Penalty, Problem, ProblemError, Structure, solve

KINDS = ("row", "entry", "diagonal W", "full W", "atoms", "atoms W", "y atoms")
KINDS += ("toeplitz", "hankel", "circulant", "columns", "plain")


@dataclass
class Tiny:
    problem: Problem
    kind: str
    moves: np.ndarray  # how each independent real error of variance 1 moves [A y]
    unit: float  # of x


def tiny_problem(seed, certifiable=False):
    rng = np.random.default_rng(seed)
    kind, is_complex = KINDS[seed % len(KINDS)], rng.random() < 0.3
    L = 2 if kind in ("plain", "entry", "toeplitz") and rng.random() < 0.2 > certifiable else 1
    m, n = rng.integers(1, 6), rng.integers(1, 3 if is_complex or L > 1 else 5)

    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)

    A, x = normal(m, n), normal(n, L) * (rng.random((n, 1)) < 0.7) * rng.choice([1, 3])
    y = A @ x + rng.choice([2.0, 1.0, 0.3, 0.03, 0.0], p=[0.35, 0.3, 0.2, 0.1, 0.05]) * normal(m, L)
    if rng.random() < 0.2:
        A[:, 0] = A[:, -1] * rng.choice([0.0, 1.0, -1.0, 1 + 1e-6, 1e-3])
    a, b = 10.0 ** rng.choice([-8, 0, 8], 2) if rng.random() < 0.3 else (1.0, 1.0)
    # Mostly the errors change units with the data. Otherwise one kind outweighs the other.
    of_A, of_y = (a, b) if rng.random() < 0.8 else (a * 10 ** rng.uniform(-3, 3), b)
    cost = 10.0 ** rng.choice([-6, 0, 0, 0, 6])
    fields, moves = _errors(kind, rng, normal, (m, n, L), of_A * cost, of_y * cost)
    fields |= {"nonnegative": bool(rng.random() < 0.15), "intercept": bool(rng.random() < 0.15)}
    if rng.random() < 0.3:
        weights = rng.choice([0.2 if certifiable else 0.0, 0.2, 1.0, 1.0, 4.0], n)
        fields["penalty"] = Penalty(weights=weights)
    elif rng.random() < 0.15 > certifiable:
        fields["penalty"] = Penalty(groups=tuple(rng.integers(2, size=n).tolist()))
    if rng.random() < 0.5:
        share = rng.choice([0, 1e-6, 0.3, 0.8, 1.5, 4, 100], p=[0.02, 0.03, *[0.23] * 4, 0.03])
        fields["mu"] = share * (np.abs(x).sum() + 0.5) * b / a
    else:
        share = rng.choice([1e-6, 0.03, 0.2, 1, 3, 0], p=[0.03, 0.15, 0.3, 0.3, 0.2, 0.02])
        fields["lambda_"] = (share or float(certifiable)) * a / b / cost**2
    if rng.random() < 0.7:  # one start alone, so that the tree has to leave its trap
        fields["x0"] = np.zeros((n, L)) if rng.random() < 0.5 else 3 * normal(n, L) * b / a
    y = b * (y if L > 1 else y[:, 0])
    return Tiny(Problem(A=a * A, y=y, solver="branch_and_bound", **fields), kind, moves, b / a)


def _errors(kind, rng, normal, shape, of_A, of_y):
    (m, n, L), is_complex = shape, np.iscomplexobj(normal(1))
    i, j = np.indices((m, n))
    atoms, y_atoms, structure = np.eye(m * n).reshape(-1, n, m).mT, np.eye(m), {}
    if kind in ("toeplitz", "hankel", "circulant"):
        number = {"toeplitz": i - j + n - 1, "hankel": i + j, "circulant": (i - j) % max(m, n)}
        count = max(m, n) if kind == "circulant" else m + n - 1
        atoms, structure = 1.0 * (number[kind] == np.arange(count)[:, None, None]), {"kind": kind}
    elif kind == "columns":
        structure = {"kind": kind, "directions": normal(m, n)}
        atoms = structure["directions"] * (j == np.arange(n)[:, None, None])
    elif "atoms" in kind:
        atoms = normal(rng.integers(1, 4), m, n) * (rng.random((m, n)) < 0.8)
        structure = {"A_atoms": tuple(atoms)}
        if kind == "y atoms":
            structure["y_atoms"] = y_atoms = normal(m, m + 1)
    are_real = not is_complex or (bool(structure) and rng.random() < 0.4)
    structure |= {"coefficients": "real"} if are_real and structure else {}
    fields = {"structure": Structure(**structure)} if structure else {}
    count, y_count = len(atoms), y_atoms.shape[1]
    A_std = of_A * rng.choice([0.3, 1.0, 2.0] if "W" in kind else [0.0, 0.3, 1.0, 1.0, 2.0], count)
    y_std = of_y * rng.choice([0.3, 1.0, 2.0], y_count)
    if kind in ("row", "plain"):
        A_std = np.tile(A_std[:m], n) if kind == "row" else np.repeat(A_std[:n], m)
        y_std = y_std if kind == "row" else np.full(m, y_std[0])
    stds = np.r_[A_std, np.tile(y_std, L)]
    W = np.eye(len(stds))
    if kind in ("full W", "atoms W"):
        mix = W + 0.7 * normal(*W.shape) / len(W) ** 0.5
        W = mix @ mix.conj().T + 0.1 * W
    if "W" in kind:
        fields["W"] = stds**-2 if kind == "diagonal W" else W / np.outer(stds, stds)
    else:
        fields["noise"] = Noise(A_std=A_std if structure else A_std.reshape(n, m).T, y_std=y_std)
    moves = np.zeros((len(stds), m, n + L), complex)
    moves[:count, :, :n] = atoms
    for snapshot in range(L):
        moves[count + snapshot * y_count :][:y_count, :, n + snapshot] = y_atoms.T
    basis = np.eye(len(stds))
    basis = np.c_[basis, 1j * basis[:, count if are_real else 0 :]] if is_complex else basis
    root = np.linalg.inv(np.linalg.cholesky((basis.conj().T @ W @ basis).real))
    return fields, np.tensordot(root @ (basis.T * stds), moves, 1)


def objectives(tiny, X, rounding=1e-14):
    """At points × n × L, after moving them into the feasible set, and with their own rounding."""
    p = tiny.problem
    (m, n), L, penalty = p.A.shape, p.snapshots, p.penalty or Penalty()
    X = X.real.clip(0.0) if p.nonnegative else X if p.is_complex else X.real
    groups = np.arange(n) if penalty.groups is None else np.array(penalty.groups)
    weights = np.ones(n) if penalty.weights is None else penalty.weights
    members = groups[:, None] == np.unique(groups)
    norm = np.sqrt((abs(X) ** 2).sum(axis=2) @ members) @ (weights @ members / members.sum(axis=0))
    if p.mu is not None:
        shrink = np.fmin(p.mu / norm, 1.0)
        X = X * np.where(weights > 0, shrink[:, None], 1.0)[:, :, None]
    extended = np.concatenate((X, np.broadcast_to(-np.eye(L), (len(X), L, L))), axis=1)
    data = np.column_stack((p.A, p.y))
    both = np.tensordot(extended, np.concatenate((tiny.moves, [data])), (1, 2))
    both = both.transpose(0, 2, 3, 1)
    if p.intercept:  # what is orthogonal to a constant
        both = np.linalg.svd(np.ones((1, m)))[2][1:] @ both
    both = both.reshape(len(X), len(tiny.moves) + 1, -1)
    both = np.concatenate((both.real, both.imag), axis=2) if p.is_complex else both.real
    fit = np.zeros(len(X))
    if both.size:
        inverse = np.linalg.inv(np.linalg.qr(both[:, :-1], mode="r"))
        root = np.linalg.norm(both[:, -1:] @ inverse, axis=(1, 2))
        terms = (abs(data) @ abs(extended)).sum(axis=(1, 2)) + root * abs(both[:, :-1]).sum((1, 2))
        fit = np.maximum(root + rounding * terms * abs(inverse).sum(axis=(1, 2)), 0.0) ** 2
    return X, np.nan_to_num(fit + (p.lambda_ or 0.0) * norm, nan=np.inf, posinf=np.inf)


def least_found(tiny):
    """A grid that is dense near 0 and reaches far, then random descent from its best points."""
    p, rng = tiny.problem, np.random.default_rng(0)
    shape = p.A.shape[1], p.snapshots
    size = shape[0] * shape[1] * (1 + p.is_complex)
    side = np.sinh(np.linspace(-3, 3, int(1000 ** (1 / size)) // 2 * 2 + 1))
    grid = (
        rng.choice(side, (1000, size)) if size > 4 else list(itertools.product(side, repeat=size))
    )
    wide = rng.standard_normal((200, size)) * 10 ** rng.uniform(-2, 3, (200, 1))
    points = np.r_[grid, wide] * tiny.unit
    X, values = objectives(
        tiny, (points.view(complex) if p.is_complex else points).reshape(-1, *shape)
    )
    starts = np.r_[np.argsort(values)[:4], np.argsort(values)[[10, 30, 100, 200]]]
    X, values = X[starts], values[starts]
    for step in 0.5 ** np.arange(1, 11):
        noise = rng.standard_normal((8, 12, *shape, 2)) @ [1, 1j]
        trials = X[:, None] + step * noise * (abs(X[:, None]) + tiny.unit * (X[:, None] != 0))
        trials[:, 0] = X
        trials[:, 1] = X * (abs(X) > 3 * step * tiny.unit)
        trials, values = objectives(tiny, trials.reshape(-1, *shape))
        best = values.reshape(8, 12).argmin(axis=1) + 12 * np.arange(8)
        X, values = trials[best], values[best]
    return values.min()


def check(seed, most_polls=500):
    """Asserts what a result promises, and returns words for how it went."""
    certifies = seed % 5 == 0
    tiny = tiny_problem(seed, certifies)
    problem = replace(tiny.problem, include=("certificate",) * certifies)
    with np.errstate(all="ignore"):
        best = least_found(tiny)
    for last in (10 + seed % 61, most_polls) if seed % 11 else (most_polls,):
        try:
            result = solve(problem, should_stop=after(last))
        except ProblemError as error:
            if "no optimum" not in error.message and error.code != "no-solution":
                raise
            return ["refused"]
        words = _checked(tiny, problem, result, best)
        if result.termination == "optimal" or result.objective * (1 - 0.9e-4) <= best:
            break
    return words


def after(last):
    polls = itertools.count()
    return lambda: next(polls) > last


def _checked(tiny, problem, result, best):
    x = result.x.reshape(len(result.x), -1)
    with np.errstate(all="ignore"):
        own, at_zero = objectives(tiny, np.array([x, 0 * x]))[1]
        least = objectives(tiny, x[None], -1e-14)[1][0]
    assert result.lower_bound <= min(best, own) * (1 + 1e-10), (result.lower_bound, best)
    slack = 1e-6 * own + 1e-12 * at_zero
    assert least - slack <= result.objective <= own + slack, (own, result.objective)
    words = [result.termination]
    if result.termination == "optimal":
        assert result.objective - result.lower_bound <= 1e-4 * result.objective + 1e-9 * at_zero
    if problem.include:
        verify(**vars(problem), result=result)
        words.append("certified")
    starts = [point.objective for point in result.trace if not point.lower_bound]
    if result.iterations and starts and starts[min(1, len(starts) - 1)] > 1.001 * result.objective:
        words.append("left a trap")
    return words


def main(first, count):
    tally, start = Counter(), time.process_time()
    for seed in range(first, first + count):
        try:
            tally.update(check(seed))
        except Exception as error:
            tally["FAILED"] += 1
            print(f"seed {seed}, {KINDS[seed % len(KINDS)]}: {error!r}", flush=True)
        if (done := seed + 1 - first) % 100 == 0 or done == count:
            print(f"{done} in {time.process_time() - start:.0f} s: {dict(tally)}", flush=True)
    return 1 if tally["FAILED"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
