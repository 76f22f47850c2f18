"""What users should know about their table and its answer."""

from collections.abc import Iterable, Iterator

import numpy as np

from stls_engine.applications.regression.chain import MOST_NONZEROS
from stls_engine.applications.regression.effects import Effects
from stls_engine.applications.regression.posterior import Design, Posterior
from stls_engine.applications.regression.prediction import Prediction
from stls_engine.applications.regression.problem import RegressionProblem
from stls_engine.applications.regression.table import StandardTable
from stls_engine.pipeline.replicates import comes_in_runs, has_replicates
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import counted, listing

WILD = 50  # times the range of a column's middle 80%, from its median
TWINS = 0.9  # a correlation at which one column can stand in for another
DEPENDENT = 1e-9  # the share of a column's variance that others leave, if they determine it
LEAST_FREEDOM = 10  # below this, two standard errors cover clearly less than 95%
MOST_NAMED = 6


def wild_cells(Z: Array) -> Array:
    sampled = Z[:: max(1, len(Z) // 2000)]
    if np.isnan(sampled).any():
        sampled = np.where(np.isnan(sampled), _nan_medians(sampled), sampled)
    low, middle, high = np.quantile(sampled, [0.1, 0.5, 0.9], axis=0)
    reach = np.where(high > low, WILD * (high - low), np.inf)
    return (middle + reach < Z) | (middle - reach > Z)


def _nan_medians(Z: Array) -> Array:
    counts = (~np.isnan(Z)).sum(axis=0)
    return np.sort(Z, axis=0)[counts // 2, np.arange(Z.shape[1])]


class Advisor:
    def __init__(self, problem: RegressionProblem, table: StandardTable) -> None:
        self._problem, self._table = problem, table

    def _named(self, columns: Iterable[int]) -> str:
        """`columns` are those of A."""
        names = self._problem.column_names
        titles = (repr(names[j][:40]) if names else f"column {j}" for j in columns)
        return listing(titles, most=MOST_NAMED)

    def on_the_table(self, wild: Array) -> Iterator[str]:
        problem, table = self._problem, self._table
        (used,) = (~np.isnan(problem.y)).nonzero()
        if dropped := len(problem.y) - len(used):
            may_repeat = problem.samples is None and dropped >= 0.4 * len(problem.y)
            yield (
                f"Rows without y were left out: {dropped:,} of {len(problem.y):,}."
                + " If they are replicates of the others, give samples." * may_repeat
            )
        if len(constant := np.delete(np.arange(problem.A.shape[1]), table.columns)):
            cause = "constant" if problem.samples is None else "the same in all samples,"
            yield f"Left out for being {cause} or empty: {self._named(constant)}."
        for name, cells in ((None, wild), ("y", wild_cells(table.rows_y[:, None]))):
            if cells.any():
                rows = listing(map(str, used[cells.any(axis=1)] + 1), most=MOST_NAMED)
                yield (
                    f"Some cells of {name or self._named(table.columns[cells.any(axis=0)])} lie "
                    f"far from the rest, in data rows {rows}, and hide the true effects. If they "
                    "are mistakes, such as a lost decimal mark, mend or empty them. If they are "
                    "real, take logarithms."
                )
        if problem.A_std is None and table.replicate_var is None:
            yield (
                "A was taken as exact. If its columns were measured with error, their effects are "
                "too small; give A_std, or samples if there are replicates."
            )
        elif problem.A_std is not None and table.replicate_var is not None and table.row_var.any():
            noisy = table.row_var > 0
            ratio = np.median(table.replicate_var[noisy] / table.row_var[noisy]) ** 0.5
            if len(table.rows) - len(table.Z) >= 10 and not 0.6 < ratio < 1.5:
                yield (
                    f"The replicates scatter {ratio:.2g} times as much as A_std says. Leave A_std "
                    "out to take it from them."
                )

    def on_the_answer(
        self,
        design: Design,
        posterior: Posterior,
        effects: Effects,
        prediction: Prediction,
        scatter: float | None,
    ) -> Iterator[str]:
        """`scatter` is that of y, if it is below what `y_std` allows."""
        table = self._table
        yield from self._on_the_noise(design)
        if scatter is not None:
            seen = scatter**0.5 * abs(table.y_units.scale[0])
            yield (
                f"y_std is more than the data allow: y scatters only {seen:.2g} about the fit, "
                "and the error bars follow that. Check its unit, and that it is the error and not "
                "the spread of y."
            )
        m = int(np.sum(~np.isnan(table.Z[:, effects.support]), axis=0).min(initial=len(design.y)))
        if m - len(effects.support) - design.intercept < LEAST_FREEDOM:
            yield (
                f"Only {m} measured samples fit {counted(len(effects.support), 'effect')}, so the "
                "support is rough, and the error bars may be far too small. Measure more samples."
            )
        if prediction.held_out is not None and prediction.baseline is not None:
            gains = (table.rows_y - prediction.baseline) ** 2 - (
                table.rows_y - prediction.held_out
            ) ** 2
            gains = np.bincount(table.sample, gains)
            if (
                gains.mean() <= gains.std() / len(gains) ** 0.5
                and not (posterior.inclusion[~design.kept] > 0.9).any()
            ):
                yield (
                    "Nothing in A predicts y: on held-out rows no fit clearly beats "
                    f"{'the mean' if table.intercept else 'zero'}. Any effect is too weak for this "
                    "many samples, or is not linear."
                )
            elif not len(effects.support):
                yield "The columns predict y together, but none stands out. Use the predictor."
        if self._problem.samples is None:
            yield from self._on_replicates(design)
        twins = list(self._on_twins(design, posterior, effects))
        yield from twins or self._on_sums(design, posterior, effects)
        if posterior.inclusion[~design.kept].sum() > 0.95 * MOST_NONZEROS:
            yield f"More than {MOST_NONZEROS} columns seem to matter. Set keep to all."

    def _on_replicates(self, design: Design) -> Iterator[str]:
        Z, y = design.calibration.Z, self._table.y
        if 10 * Z.shape[1] > len(Z) and has_replicates(Z, y):
            sign = "Most rows have near-duplicates"
        elif comes_in_runs(y):
            sign = "Most rows have the same y as a neighbour, as replicates do"
        else:
            return
        yield (
            f"{sign}, so the error bars and the held-out error are too small. Give samples a "
            "label per row, the same for the replicates of one sample."
        )

    def _on_the_noise(self, design: Design) -> Iterator[str]:
        calibration = design.calibration
        if self._problem.A_std is None or not (noisy := calibration.stated_var > 0).any():
            return
        used = np.sqrt(calibration.noise_var[noisy] / calibration.stated_var[noisy])
        # Where columns are nearly all noise, sampling alone puts some above their room.
        is_cut = used < 1 - max(0.05, 3 / len(design.y) ** 0.5)
        is_all = calibration.share < min(0.9, np.exp(-3 * (2 / len(design.y)) ** 0.5))
        if is_all or is_cut.any():
            where = "" if is_all else f" in {self._named(self._table.columns[noisy][is_cut])}"
            share = np.median(used if is_all else used[is_cut])
            yield (
                f"A_std is more than the data allow{where}: A and y scatter less than it implies. "
                f"About {share:.2g} times it was used, the most that fits, so the effects may be "
                "too large. Check its unit, and that it is the error and not the spread of A."
            )

    def _on_twins(self, design: Design, posterior: Posterior, effects: Effects) -> Iterator[str]:
        X, inclusion, found = design.calibration.X, posterior.inclusion, []
        columns = posterior.columns
        part = design.whitened(X[:, columns], slice(None, None, max(1, len(X) // 5000)))
        part /= np.maximum(np.linalg.norm(part, axis=0), 1e-300)
        for j in effects.support[np.argsort(-np.abs(effects.beta[effects.support]), kind="stable")]:
            if inclusion[j] > 0.9 and abs(effects.beta[j]) > 2 * effects.std[j]:
                continue
            likeness = np.abs(part[:, columns == j][:, 0] @ part)
            twins = columns[(likeness > TWINS) & (columns != j)]
            if inclusion[twins].sum() > 0.1:
                twins = twins[np.argsort(-inclusion[twins], kind="stable")][:3]
                places = self._table.columns
                found.append(f"{self._named([places[j]])} from {self._named(places[twins])}")
        if found:
            yield (
                f"Some columns cannot be told apart: {'; '.join(found[:3])}"
                f"{'; and more' * (len(found) > 3)}. x credits one with what any may do. "
                "Predictions do not suffer. To choose one, leave its twins out."
            )

    def _on_sums(self, design: Design, posterior: Posterior, effects: Effects) -> Iterator[str]:
        """Columns that follow exactly from others, as shares that add up to 100% do."""
        columns = np.sort(posterior.columns)
        if len(columns) + design.intercept >= len(design.y):  # then some always do
            columns = effects.support
        if not 1 < len(columns) < len(design.y):
            return
        part = design.whitened(design.calibration.Z[:, columns])
        values, vectors = np.linalg.eigh(part.T @ part / len(part))
        tied = columns[np.sum(vectors[:, values < DEPENDENT] ** 2, axis=1) > 1e-6]
        if np.isin(tied, effects.support).any():
            yield (
                f"Some columns cannot be told apart: {self._named(self._table.columns[tied])}. "
                "Each follows exactly from the others, so other effects fit as well, whatever the "
                "error bars say. Predictions do not suffer. Leave one of them out."
            )
