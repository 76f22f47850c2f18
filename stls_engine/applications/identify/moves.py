"""Adding, dropping and swapping terms, on a quadratic model of the likelihood."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.linalg import blas

from stls_engine.applications.identify.curvature import gauss_newton, solve_definite
from stls_engine.applications.identify.misfit import SeriesModel
from stls_engine.applications.identify.newton import Minimum, check_monitor
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

DEPENDENT = 1e-10  # accuracy: a term with less than this share of its own adds nothing


class Stepwise:
    """The tableau of the sweep operator, in terms scaled to unit curvature.

    The block of the chosen terms holds its inverse, and the last column their coefficients. For
    the others it holds their correlation with the residual.
    """

    def __init__(self, minimum: Minimum, charges: Array) -> None:
        unknowns, misfit = minimum.unknowns, minimum.misfit
        self._model, self._charges = misfit.model, charges
        self._equations = misfit.records.equations
        count, chosen = len(charges), unknowns.terms
        gram = gauss_newton(misfit, np.arange(count), unknowns.shares(misfit))
        pull = -misfit.gradient(np.arange(count)) / 2
        # The offset and the noise follow the terms.
        others = np.arange(count + (not misfit.records.intercept), len(gram))
        following = solve_definite(gram[np.ix_(others, others)], gram[others, :count])
        self._offset_slopes = -following[0] if misfit.records.intercept else np.zeros(count)
        sizes = np.sqrt(gram.diagonal()[:count].real)
        self._sizes = sizes = np.where(sizes > 0, sizes, 1)
        gram = (gram[:count, :count] - gram[:count, others] @ following) / sizes / sizes[:, None]
        table = np.column_stack([gram, pull[:count] / sizes])
        inverse = solve_definite(gram[np.ix_(chosen, chosen)], np.eye(len(chosen)))
        rows = inverse @ table[chosen]
        table -= gram[:, chosen] @ rows
        table[chosen] = rows
        table[:, chosen] = -rows[:, :count].conj().T
        table[np.ix_(chosen, chosen)] = inverse
        table[chosen, -1] += (misfit.model.x * sizes)[chosen]
        self._table, self._rise = np.ascontiguousarray(table), 0.0
        self.is_chosen = np.isin(np.arange(count), chosen)

    def _changes(self, rises: Array) -> Array:
        """In the likelihood, once the noise has been rescaled to such a rise in the squares."""
        m = self._equations
        before, after = (np.maximum(m + self._rise + r, 1e-4 * m) for r in (0.0, rises))
        return m * np.log(after / before)

    def _toggle_rises(self) -> Array:
        pivots, squares = self._table.diagonal().real, np.abs(self._table[:, -1]) ** 2
        gains = np.where(pivots > DEPENDENT, squares / np.maximum(pivots, DEPENDENT), 0)
        # A chosen term that the others can stand in for costs only what the ridge makes up.
        costs = np.where(pivots < 1 / DEPENDENT, squares / np.maximum(pivots, 1e-300), 0)
        return np.where(self.is_chosen, costs, -gains)

    def toggle_changes(self) -> Array:
        """In the criterion, from adding or dropping each term."""
        return self._changes(self._toggle_rises()) + np.where(self.is_chosen, -1, 1) * self._charges

    def swap_changes(self) -> Array:
        """A row for each chosen term, and a column for any term to take its place."""
        table, chosen = self._table, np.flatnonzero(self.is_chosen)
        inverses = np.maximum(table.diagonal().real[chosen, None], 1e-300)
        pivots = table.diagonal().real + np.abs(table[chosen, :-1]) ** 2 / inverses
        pulls = table[:, -1] + table[chosen, :-1].conj() * table[chosen, -1:] / inverses
        gains = np.abs(pulls) ** 2 / np.maximum(pivots, DEPENDENT)
        changes = self._changes(self._toggle_rises()[chosen, None] - gains)
        changes += self._charges - self._charges[chosen, None]
        return np.where(self.is_chosen | (pivots <= DEPENDENT), np.inf, changes)

    def confusion(self) -> tuple[int, int] | None:
        """A term that is clearly needed, and another that would do as well in its place."""
        chosen = np.flatnonzero(self.is_chosen)
        changes = self.swap_changes() - (self._charges - self._charges[chosen, None])
        changes[self.toggle_changes()[chosen] < self._charges[chosen]] = np.inf
        if not changes.min(initial=np.inf) < 4:  # two standard errors
            return None
        row, term = np.unravel_index(changes.argmin(), changes.shape)
        return int(chosen[row]), int(term)

    def toggled(self, *terms: int) -> Self:
        twin = copy(self)
        twin._table, twin.is_chosen = self._table.copy(), self.is_chosen.copy()
        for term in terms:
            twin._toggle(term)
        return twin

    def _toggle(self, term: int) -> None:
        table = self._table
        self._rise += self._toggle_rises()[term]
        pivot = max(table[term, term].real, 1e-300)
        row, column = table[term] / pivot, table[:, term].copy()
        # In place, which BLAS can do on the transpose.
        update = blas.zgeru if table.dtype.kind == "c" else blas.dger
        update(-1.0, row, column, a=table.T, overwrite_a=True)
        table[term], table[:, term] = row, -column / pivot
        table[term, term] = 1 / pivot
        self.is_chosen[term] = not self.is_chosen[term]

    def single_moves(self, most: int) -> Iterator[tuple[float, tuple[int, ...]]]:
        """The most promising first, each as its change and the terms to toggle."""
        chosen, count = np.flatnonzero(self.is_chosen), len(self.is_chosen)
        changes = np.append(self.toggle_changes(), self.swap_changes())
        best = np.argpartition(changes, min(most, len(changes) - 1))[:most]
        for move in best[np.argsort(changes[best])].tolist():
            row, term = divmod(move, count)
            if np.isfinite(changes[move]):
                yield changes[move], (int(chosen[row - 1]), term) if row else (term,)

    def greedy(self, monitor: Monitor) -> Self:
        """After every toggle and swap that the model says pays."""
        twin = self.toggled()
        for _ in range(3 * len(self.is_chosen)):
            check_monitor(monitor)
            changes = twin.toggle_changes()
            if np.count_nonzero(twin.is_chosen) >= most_terms(self._equations):
                changes[~twin.is_chosen] = np.inf
            change, terms = changes.min(), (int(changes.argmin()),)
            if not change < 0:
                change, terms = next(twin.single_moves(1), (0.0, ()))  # type: ignore[assignment]
            if not change < -0.1 or (len(terms) == 1 and not changes[terms[0]] < 0):
                break
            for term in terms:
                twin._toggle(term)
        return twin

    def model(self) -> SeriesModel:
        x = np.where(self.is_chosen, self._table[:, -1] / self._sizes, 0)
        offset = self._model.offset + self._offset_slopes @ (x - self._model.x)
        return replace(self._model, x=x, offset=offset)


def most_terms(equations: int) -> int:
    """Nearer to an exact fit, the likelihood rewards any term."""
    return max(equations // 2, 1)
