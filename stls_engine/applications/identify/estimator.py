"""The stages of one identification. It can be stopped anywhere, and then has its best model."""

import weakref
from dataclasses import replace
from functools import partial

import numpy as np

from stls_engine.applications.identify import penalised
from stls_engine.applications.identify.hypotheses import AS_RATIOS, NoiseOptions
from stls_engine.applications.identify.misfit import (
    EQUATION,
    FIRST_INPUT,
    OUTPUT,
    Misfit,
    SeriesModel,
)
from stls_engine.applications.identify.newton import RUNAWAY, Minimum, Unknowns, minimise
from stls_engine.applications.identify.problem import IdentifyProblem
from stls_engine.applications.identify.records import Records
from stls_engine.applications.identify.search import Candidate, ModelSearch
from stls_engine.applications.identify.starts import LeastSquares
from stls_engine.applications.identify.uncertainty import error_root
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

# Speed: a series over twice as long as this, and as so many filters, is first searched in part.
PILOT_SAMPLES, PILOT_FILTERS = 4000, 24
DECISIVE = 25.0  # a kind of noise that is this much worse on the part is not tried on the whole
DOUBTED_SHARE = 0.1  # of an input's variance: noise that would matter


class Estimator:
    def __init__(self, problem: IdentifyProblem, monitor: Monitor) -> None:
        self.problem, self.monitor = problem, monitor
        self.records = records = Records.of(problem)
        self.noise = noise = NoiseOptions.of(problem, records)
        # Then the objective is the user's own, and there is nothing to choose.
        self.is_stated = problem.lambda_ is not None and not noise.open_levels
        self.minimises_fit = self.is_stated or bool(problem.lambda_)
        variances = noise.given.copy()
        if noise.open_levels and not variances[:FIRST_INPUT].any():
            variances[noise.open_levels[0]] = 1.0
        self.model = SeriesModel(
            np.zeros(len(records.term_lags), records.measured.dtype), 0.0, variances
        )
        self.objective = np.inf
        self.misfit: Misfit | None = None  # at `model`, if it is at hand
        self.search: ModelSearch | None = None
        self.root: Array | None = None  # of the covariance of the chosen terms and the offset
        self.is_settled = self.may_have_input_noise = False
        self._resumed = self._read_progress()

    def run(self) -> None:
        if not (self.is_stated and self.problem.lambda_):
            self._choose()
        if self.problem.lambda_:
            self._descend(self.problem.lambda_)
        else:
            self._polish()

    def _read_progress(self) -> SeriesModel | None:
        if (resume := self.monitor.resume) is None:
            return None
        records, count = self.records, len(self.model.x)
        x = resume.x.astype(records.measured.dtype)
        variances = (x[count + 1 :].real / records.noise_units) ** 2
        self.model = SeriesModel(x[:count] / records.term_units, x[count], variances)
        self.objective = resume.objective
        return self.model

    def _record(self, objective: float, model: SeriesModel) -> None:
        """Progress shows the terms, and then the offset and the noise that a resumed run needs."""
        stds = np.sqrt(model.variances) * self.records.noise_units
        x = np.concatenate([model.x * self.records.term_units, [model.offset], stds])
        self.monitor.record(objective, x)

    def _note_candidate(self, search: ModelSearch, candidate: Candidate) -> None:
        self.search, self.model = search, candidate.model
        if not self.minimises_fit:
            self.objective = float(
                np.exp(min(candidate.criterion / search.records.equations - 1, 600))
            )
            if search.records is self.records:
                self._record(self.objective, self.model)
            else:  # A part may score better than the whole ever will.
                self._record(max(self.objective, 1.0), self.model)

    def _new_search(self, records: Records) -> ModelSearch:
        # A weak reference, or a cycle would keep the long series until the next collection.
        estimator = weakref.proxy(self)
        note = partial(Estimator._note_candidate, estimator)
        return ModelSearch(records, self.noise, self.problem.lambda_ != 0, self.monitor, note)

    def _choose(self) -> None:
        records = self.records
        length = max(PILOT_SAMPLES, PILOT_FILTERS * max(len(self.model.x), *records.reaches))
        part = records.liveliest(length) if records.length > 2 * length else records
        if part.equations < 3 * len(self.model.x):
            part = records
        search = self._new_search(part)
        if (resumed := self._resumed) is not None:
            terms = (
                np.flatnonzero(resumed.x)
                if self.problem.lambda_ != 0
                else np.arange(len(resumed.x))
            )
            search.improve(terms, self.noise.hypothesis_of(resumed.variances), resumed)
        search.explore()
        if part is not records and (best := search.best) is not None:
            whole = self._new_search(records)
            whole.ruled_out = {
                c.hypothesis
                for c in search.tried.values()
                if c.key[0] == best.key[0] and c.criterion > best.criterion + DECISIVE
            }
            whole.improve(best.terms, best.hypothesis, best.model)
            search = whole
        if search.best is None:
            raise _no_noise()

    def _polish(self) -> None:
        """The fit assumes nothing of the inputs, so it has the last word if it is unbiased."""
        assert self.search is not None
        assert self.search.best is not None
        records, best = self.records, self.search.best
        unknowns = likelihood = self.search.unknowns(best.terms, best.hypothesis)
        if self.is_stated or self.is_fit_unbiased(best):
            variances = best.model.variances
            unknowns = Unknowns(
                records, best.terms, variances, np.zeros((0, len(variances))), False
            )
        minimum = minimise(
            unknowns,
            best.model,
            self.monitor,
            # On a long series, a hundredth of a standard error is near enough.
            enough=self.problem.options.tolerance**2 * min(max(records.length / 1e3, 1) ** 3, 1e8),
            most_steps=300,
            curvature=self.search.best_curvature if unknowns is likelihood else None,
            on_step=self._note_polished,
        )
        if minimum is None:
            raise _no_noise()
        self.is_settled = minimum.is_settled and np.abs(minimum.misfit.model.x).max() < RUNAWAY
        self.root = error_root(minimum, likelihood, self.search.best_curvature, self.monitor)
        self._rescale(minimum, best)
        self.may_have_input_noise = self._may_have_input_noise(best)

    def is_fit_unbiased(self, best: Candidate) -> bool:
        """Noise that drives the output's lags must be the only noise; and the inputs' be known."""
        records, variances = self.records, best.model.variances
        if any(map(len, records.gaps[1:])) or max(best.hypothesis, default=0) >= FIRST_INPUT:
            return False
        if not variances[EQUATION] or records.term_series[best.terms].all():
            return len(best.hypothesis) < 2
        return not variances[OUTPUT:].any() and not len(records.gaps[0])

    def _note_polished(self, misfit: Misfit) -> None:
        self.misfit, self.model = misfit, misfit.model
        if self.is_stated:
            self.objective = misfit.squares * self.model.variances.max() / self.noise.given.max()
            self._record(self.objective, self.model)

    def _rescale(self, minimum: Minimum, best: Candidate) -> None:
        """Allows for the degrees of freedom that the terms took."""
        assert self.root is not None
        unknowns, m = minimum.unknowns, self.records.equations
        freedom = max(m - unknowns.linear // unknowns.parts, 1)
        if not best.hypothesis:
            return
        is_counted = not unknowns.is_likelihood and not any(map(len, self.records.gaps[1:]))
        factor = (minimum.misfit.squares if is_counted else m) / freedom
        self.root *= np.sqrt(factor)
        if not unknowns.fixed.any() or not self.noise.fixed(best.hypothesis).any():
            self.model = replace(self.model, variances=self.model.variances * max(factor, 1e-3))

    def _may_have_input_noise(self, best: Candidate) -> bool:
        """Whether inputs that were taken as exact could as well have noise that would matter."""
        assert self.search is not None
        records = self.records
        used = np.unique(records.term_series[best.terms])
        doubted = [
            level
            for level in self.noise.open_levels
            if level >= FIRST_INPUT and level not in best.hypothesis and level - OUTPUT in used
        ]
        if not doubted or best.hypothesis == AS_RATIOS:
            return False
        if (
            records.length > 10 * PILOT_SAMPLES
        ):  # only a lone lag leaves no trace in so many samples
            counts = np.bincount(records.term_series[best.terms])
            return any(counts[level - OUTPUT] == 1 for level in doubted)
        unknowns = self.search.unknowns(best.terms, best.hypothesis)
        fixed = unknowns.fixed.copy()
        for level in doubted:
            fixed[level] = DOUBTED_SHARE * records.background(level - OUTPUT).most_noise
        if fixed[doubted].max() < DOUBTED_SHARE / 10:  # smooth inputs leave no room for it
            return False
        bar = best.criterion - self.search.charge(best.terms, best.hypothesis) + 4
        noisy = replace(unknowns, fixed=fixed)
        found = minimise(noisy, best.model, self.monitor, enough=0.1, most_steps=8, to_beat=bar)
        return found is not None and found.misfit.value < bar

    def _descend(self, lambda_: float) -> None:
        records, chosen = self.records, self.model
        variances = self.reported_variances()
        starts = [replace(chosen, x=0 * chosen.x, offset=0.0)]
        if self._resumed is not None or self.search is not None:
            starts.insert(0, self._resumed or chosen)
        elif records.reaches[0] or not variances[:FIRST_INPUT].any():  # there are other minima
            starts.append(LeastSquares(records).on(np.arange(len(chosen.x))))
        self.objective = np.inf

        def note(misfit: Misfit) -> None:
            if (value := penalised.penalised_value(misfit, lambda_)) <= self.objective * (
                1 + 1e-12
            ):
                self.misfit, self.model, self.objective = misfit, misfit.model, value
                self._record(value, misfit.model)

        tolerance = self.problem.options.tolerance
        for start in starts:
            start = replace(start, variances=variances)
            end = penalised.descend(records, start, lambda_, tolerance, self.monitor, note)
            if end is not None and end[0] is self.misfit:
                self.is_settled = end[1]
        if self.misfit is None:
            raise _no_noise()

    def reported_variances(self) -> Array:
        """Levels that were given stay as given, even where only their ratios were used."""
        hypothesis = self.noise.hypothesis_of(self.model.variances)
        return self.noise.given if hypothesis == AS_RATIOS else self.model.variances


def _no_noise() -> ProblemError:
    message = "leaves nothing that can explain the residual; give output_std above 0"
    return ProblemError("noise", message, code="no-solution")
