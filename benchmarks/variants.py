"""The whole model beside the plain one, and beside the libraries that solve its convex cases.

Name rows to run only those. Times of stls include building and checking the problem.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import celer
import numpy as np
import skglm
from scipy import sparse
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_times, milliseconds, print_table
from stls_engine import Noise, Options, Penalty, Problem, Result, solve, warm_up
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.local.proximal import descent as proximal
from stls_engine.spec.arrays import Array

Fields = dict[str, Any]

LARGE = (1000, 4000, 50)
EQUAL = 1e-9  # objectives that differ by this share count as equal
GROUP = 4


def gaussian(
    m: int, n: int, k: int, *, snapshots: int = 1, is_complex: bool = False, group: int = 1
) -> Fields:
    """As `gaussian_sample`, with its moderate λ, for an x with rows and groups."""
    rng = np.random.default_rng(0)

    def normal(*shape: int) -> Array:
        real = rng.standard_normal(shape)
        return (real + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else real

    A = normal(m, n) / np.sqrt(m)
    X = np.zeros((n // group, group, snapshots), A.dtype)
    X[rng.choice(n // group, k // group, replace=False)] = normal(k // group, group, snapshots)
    X, std = X.reshape(n, snapshots), 0.05 / np.sqrt(m)
    Y = A @ X + std * normal(m, snapshots)
    A += std * normal(m, n)
    pull = A.conj().T @ Y @ np.linalg.inv(np.eye(snapshots) + X.conj().T @ X)
    lambda_ = 0.04 * np.linalg.norm(pull.reshape(n // group, -1), axis=1).max()
    return {"A": A, "y": Y[:, 0] if snapshots == 1 else Y, "lambda_": lambda_}


def sparse_sample(m: int, n: int, per_column: int, k: int) -> tuple[Fields, Array]:
    """Also returns the true x."""
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=n * per_column), np.repeat(np.arange(n), per_column)
    values = rng.standard_normal(n * per_column) / np.sqrt(per_column)
    A = sparse.csc_array((values, tuple(part.astype(np.int32) for part in places)), (m, n))
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    y = A @ x + 0.05 * np.sqrt((1 + x @ x) / m) * rng.standard_normal(m)
    return {"A": A, "y": y, "lambda_": 0.04 * np.abs(A.T @ y).max() / (1 + x @ x)}, x


def stds(*shape: int) -> Array:
    return np.random.default_rng(len(shape)).uniform(0.5, 1.5, shape)


def by_row(m: int) -> Fields:
    return {"noise": Noise(A_std=stds(m, 1), y_std=stds(m))}


def with_log(fields: Fields, delta: float = 0.5) -> Fields:
    return fields | {
        "penalty": Penalty(kind="log", delta=delta),
        "lambda_": delta * fields["lambda_"],
    }


ROWS: dict[str, Callable[[], Fields]] = {
    "rows": lambda: gaussian(*LARGE) | by_row(LARGE[0]),
    "entries": lambda: gaussian(*LARGE) | {"noise": Noise(A_std=stds(*LARGE[:2]))},
    "log": lambda: with_log(gaussian(*LARGE)),
    "complex": lambda: gaussian(*LARGE, is_complex=True),
    "snapshots": lambda: gaussian(*LARGE, snapshots=10),
    "groups": lambda: (
        gaussian(*LARGE, group=GROUP)
        | {"penalty": Penalty(groups=tuple(j // GROUP for j in range(LARGE[1])))}
    ),
    "sparse": lambda: sparse_sample(5000, 19_000, 10, 50)[0],
}
PEERS: dict[str, dict[str, Any]] = {
    "snapshots": {  # celer's does not run under this scikit-learn
        "scikit-learn": linear_model.MultiTaskLasso,
        "skglm": skglm.MultiTaskLasso,
    },
    "groups": {
        "celer": partial(celer.GroupLasso, groups=GROUP),
        "skglm": partial(skglm.GroupLasso, groups=GROUP),
    },
    "sparse": {"scikit-learn": linear_model.Lasso, "celer": celer.Lasso, "skglm": skglm.Lasso},
}


def run(fields: Fields) -> Result:
    return solve(Problem(**fields))


def convex_case(fields: Fields, result: Result) -> Fields:
    """With an exact A, and λ scaled by the residuals' variance for a like sparsity."""
    variance = 1 + np.vdot(result.x, result.x).real / result.x[0].size
    return fields | {"noise": Noise(A_std=0), "lambda_": fields["lambda_"] * variance}


def tuned(estimator: Any, convex: Fields) -> Callable[[], object]:
    """In its favourite memory order, at the loosest tolerance that reaches the same objective."""
    A, y = convex["A"], convex["y"]
    A = np.asfortranarray(A) if isinstance(A, np.ndarray) else sparse.csc_matrix(A)
    model, ours = Model.of(Problem(**convex)), run(convex).objective
    for tolerance in 10.0 ** -np.arange(2, 15):
        peer = estimator(alpha=convex["lambda_"] / (2 * len(y)), tol=tolerance, fit_intercept=False)
        if abs(model.objective(peer.fit(A, y).coef_.T) / ours - 1) <= EQUAL:
            return partial(peer.fit, A, y)
    raise AssertionError(f"{estimator} never reached the objective of stls")


def check_against_proximal_steps(fields: Fields, result: Result) -> None:
    model = Model.of(Problem(**fields))
    with np.errstate(all="ignore"):
        other = model.objective_at(proximal.descend(model, None, Monitor(Options()), 1e-6))
    assert result.objective <= other + EQUAL * abs(other), (result.objective, other)


def compare(name: str, plain: Fields, skipped: list[str]) -> Iterator[list[str]]:
    fields = ROWS[name]()
    result = run(fields)
    assert result.termination == "converged"
    if name != "sparse":
        check_against_proximal_steps(fields, result)
    calls: list[Callable[[], object]] = [partial(run, fields), partial(run, plain)]
    libraries = [library for library in PEERS.get(name, ()) if library not in skipped]
    if libraries:
        convex = convex_case(fields, result)
        calls += [partial(run, convex), *(tuned(PEERS[name][each], convex) for each in libraries)]
    ours, base, *others = best_times(*calls, rounds=3)
    row = [name, milliseconds(ours), f"{ours / base:.1f}×"]
    if not libraries:
        yield [*row, "", "", ""]
    for library, peer in zip(libraries, others[1:], strict=True):
        ratios = (f"{seconds / peer:.2f}×" for seconds in (ours, others[0]))
        yield [*row, f"{milliseconds(peer)} ({library})", *ratios]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--quick", action="store_true", help="skip skglm, which has to compile")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up(local_only=True)

    def rows() -> Iterator[list[str]]:
        plain = gaussian(*LARGE)
        for name in args.rows or ROWS:
            yield from compare(name, plain, ["skglm"] * args.quick)

    header = ["Problem", "Time", "Over the plain one", "Peer", "Over it", "With exact A"]
    with threadpool_limits(1):
        print_table(header, rows())


if __name__ == "__main__":
    main()
