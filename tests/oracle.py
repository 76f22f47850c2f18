"""The model written out from its definition, densely, sharing no code with the engine."""

import numpy as np
from scipy import linalg


def dense_atoms(problem):
    """A's atoms as n_A×m×n, and y's as m×n_y."""
    (m, n), structure = problem.A.shape, problem.structure
    if structure is None:
        return np.eye(m * n).reshape(-1, n, m).transpose(0, 2, 1), np.eye(m)
    if structure.kind == "toeplitz":
        atoms = [np.eye(m, n, k) for k in range(n - 1, -m, -1)]
    elif structure.kind == "hankel":
        atoms = [linalg.hankel(unit[:m], unit[m - 1 :]) for unit in np.eye(m + n - 1)]
    elif structure.kind == "circulant":
        atoms = [linalg.circulant(unit)[:m, :n] for unit in np.eye(max(m, n))]
    elif structure.kind == "columns":
        atoms = [structure.directions * unit for unit in np.eye(n)]
    else:
        atoms = [a.toarray() if hasattr(a, "toarray") else a for a in structure.A_atoms or ()]
    y_atoms = np.eye(m) if structure.y_atoms is None else structure.y_atoms
    return np.reshape(atoms, (len(atoms), m, n)), y_atoms


class Oracle:
    def __init__(self, problem):
        self.problem = problem
        self.Y = problem.y.reshape(len(problem.y), -1)
        self.A_atoms, self.y_atoms = dense_atoms(problem)
        count = len(self.A_atoms) + self.y_atoms.shape[1] * self.Y.shape[1]
        # Coefficients are `basis` times a real vector.
        self.basis = np.eye(count)
        if problem.is_complex:
            real_A = problem.structure and problem.structure.coefficients == "real"
            self.basis = np.c_[self.basis, 1j * self.basis[:, len(self.A_atoms) if real_A else 0 :]]
        self.root = self._covariance_root()

    def _covariance_root(self):
        problem, L = self.problem, self.Y.shape[1]
        A_count, y_count = len(self.A_atoms), self.y_atoms.shape[1]
        if problem.W is None:
            A_std, y_std = (problem.noise.A_std, problem.noise.y_std) if problem.noise else (1, 1)
            if problem.structure is None:
                A_std = np.broadcast_to(A_std, problem.A.shape).ravel(order="F")
            stds = np.r_[
                np.broadcast_to(A_std, A_count), np.tile(np.broadcast_to(y_std, y_count), L)
            ]
            return np.diag(stds @ np.abs(self.basis))
        W = np.diag(problem.W) if problem.W.ndim == 1 else problem.W
        if len(W) < len(self.basis):
            W = linalg.block_diag(W[:A_count, :A_count], *[W[A_count:, A_count:]] * L)
        values, vectors = np.linalg.eigh((self.basis.conj().T @ W @ self.basis).real)
        return vectors / np.sqrt(values)

    @property
    def is_smooth(self):
        """With a tall y_atoms or an exact y, the fit can be infinite off a surface."""
        is_exact = self.problem.noise is not None and not np.all(self.problem.noise.y_std)
        return self.y_atoms.shape[1] >= len(self.Y) and not is_exact

    def _real(self, Z):
        return np.concatenate([Z.real, Z.imag]) if self.problem.is_complex else Z.real

    def explain(self, x, intercept=None):
        """The least cost of a perturbation at x, and the size of what it leaves unexplained."""
        X = np.reshape(x, (len(x), -1))
        of_A = (self.A_atoms @ X).transpose(2, 1, 0).reshape(self.Y.size, len(self.A_atoms))
        G = np.c_[of_A, -np.kron(np.eye(X.shape[1]), self.y_atoms)]
        G = self._real(G @ self.basis) @ self.root
        R = self.Y - self.problem.A @ X - (0 if intercept is None else intercept)
        r = self._real(R.ravel(order="F"))
        u = np.linalg.lstsq(G, r, rcond=1e-13)[0]
        return u @ u, np.linalg.norm(G @ u - r)

    def fit(self, x, intercept=None):
        return self.explain(x, intercept)[0]

    def cost(self, epsilon_A, epsilon_y):
        coefficients = np.r_[epsilon_A, np.ravel(epsilon_y, order="F")]
        real = (self.basis.conj().T @ coefficients).real
        assert np.allclose(self.basis @ real, coefficients)
        u = np.linalg.lstsq(self.root, real, rcond=1e-14)[0]
        assert np.allclose(self.root @ u, real), "an exact coefficient moved"
        return u @ u

    def groups(self):
        """(rows, weight) of each group."""
        n, penalty = self.problem.A.shape[1], self.problem.penalty
        labels = list(penalty.groups if penalty and penalty.groups else range(n))
        weights = np.ones(n) if penalty is None or penalty.weights is None else penalty.weights
        for number, label in enumerate(dict.fromkeys(labels)):
            rows = [j for j in range(n) if labels[j] == label]
            yield rows, weights[rows[0] if len(weights) == n else number]

    def penalty(self, x):
        delta = self.problem.penalty.delta if self.problem.penalty else None
        norms = [(np.linalg.norm(x[rows]), weight) for rows, weight in self.groups()]
        return sum(w * (t if delta is None else np.log(t + delta)) for t, w in norms)

    def gradient(self, x, intercept=None):
        """Of the fit, by central differences; ∂/∂Re + i·∂/∂Im."""
        gradient, h = np.zeros_like(x), 1e-5 * np.clip(np.abs(x).max() or 0.1, 1e-3, 1)
        for index in np.ndindex(x.shape):
            for phase in (1, 1j) if np.iscomplexobj(x) else (1,):
                step = np.zeros_like(x)
                step[index] = h * phase
                change = self.fit(x + step, intercept) - self.fit(x - step, intercept)
                gradient[index] += phase * change / (2 * h)
        return gradient

    def violation(self, x, multiplier, intercept=None):
        """The largest violation of the optimality conditions."""
        pull = -self.gradient(x, intercept)
        if self.problem.nonnegative:
            pull[(x == 0) & (pull < 0)] = 0
        delta = self.problem.penalty.delta if self.problem.penalty else None
        worst = 0.0
        for rows, weight in self.groups():
            norm = np.linalg.norm(x[rows])
            threshold = multiplier * weight / (1 if delta is None else norm + delta)
            if norm:
                worst = max(worst, np.linalg.norm(pull[rows] - threshold * x[rows] / norm))
            else:
                worst = max(worst, np.linalg.norm(pull[rows]) - threshold)
        return worst
