"""Chooses the terms and the kinds of noise, by the likelihood plus a charge for each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from stls_engine.applications.identify.hypotheses import (
    AS_RATIOS,
    Hypothesis,
    NoiseOptions,
    noise_charge,
)
from stls_engine.applications.identify.misfit import (
    EQUATION,
    FIRST_INPUT,
    OUTPUT,
    SeriesModel,
    residual_of,
)
from stls_engine.applications.identify.moves import Stepwise, most_terms
from stls_engine.applications.identify.newton import (
    LONG_SERIES,
    Minimum,
    Unknowns,
    measure,
    minimise,
)
from stls_engine.applications.identify.records import Records
from stls_engine.applications.identify.starts import LeastSquares, subspace_starts
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

ENOUGH, MOST_STEPS = 0.02, 25  # speed: of one candidate's fit
MOVES_TRIED = 5  # speed: of each round's adds, drops and swaps
LOW_ORDERS = (1, 2, 3, 4, 6)  # numbers of output lags to start from
SMALL_SEARCH = 1e6  # speed: samples times terms, up to which doubtful moves are tried too
MANY_TERMS = 100  # speed: of more, only the significant ones make a start
CLOSE = 6.0  # a rival within this of the best is fitted in full


@dataclass(frozen=True, eq=False)
class Candidate:
    terms: Array
    hypothesis: Hypothesis
    model: SeriesModel
    criterion: float

    @property
    def key(self) -> tuple[bytes, Hypothesis]:
        return self.terms.tobytes(), self.hypothesis


class ModelSearch:
    """A local search from several starts. Moves are ranked on a quadratic model, and then fitted.

    Penalties on the terms' sizes fail here: a factor common to both sides of the equation leaves
    the fit as it is.
    """

    def __init__(
        self,
        records: Records,
        noise: NoiseOptions,
        selects: bool,
        monitor: Monitor,
        on_best: Callable[["ModelSearch", Candidate], None],
    ) -> None:
        self.records, self._noise, self._selects = records, noise, selects
        self._monitor, self._on_best = monitor, on_best
        self.tried: dict[tuple[bytes, Hypothesis], Candidate] = {}
        self.confusions: dict[tuple[bytes, Hypothesis], tuple[int, int] | None] = {}
        self.ruled_out: set[Hypothesis] = set()
        self.best: Candidate | None = None
        self.best_curvature: Array | None = None  # kept where it is costly
        self._expanded: dict[tuple[bytes, Hypothesis], float] = {}
        self._all = np.arange(len(records.term_lags))
        self._is_small = records.length * len(self._all) <= SMALL_SEARCH
        # The BIC, plus the cost of naming the term. An output's early lags are the likelier ones.
        rank = np.where(records.term_series == 0, (self._all + 2) ** 2, 2 * len(self._all))
        self.charges = selects * np.log(records.equations * rank)

    def explore(self) -> None:
        records, plain, hypotheses = self.records, LeastSquares(self.records), self._noise.starts()
        firsts = [self._all[:0]] if self._selects else []
        if not self._selects or len(self._all) <= most_terms(records.equations):
            is_many = self._selects and len(self._all) > MANY_TERMS
            firsts.insert(0, plain.significant(self.charges) if is_many else self._all)
        for terms in firsts[: 2 if self._is_small else 1]:
            self.improve(terms, hypotheses[0], plain.on(terms), is_rough=True)
        if self.best is None:  # as when the output is exact, and the start has no input term
            terms = self._all[-1:] if self._selects else self._all
            start = replace(plain.empty, x=plain.empty.x + np.isin(self._all, terms))
            self.improve(terms, hypotheses[0], start, is_rough=True)
        measured = next((h for h in hypotheses if self._has(OUTPUT, h)), None)
        if measured is None or not records.reaches[0]:
            return
        for terms, start in self._further_starts(plain, measured):
            self.improve(terms, measured, start, is_rough=True)

    def _has(self, level: int, hypothesis: Hypothesis) -> bool:
        return level in hypothesis or bool(self._noise.given[level])

    def _further_starts(
        self, plain: LeastSquares, hypothesis: Hypothesis
    ) -> Iterator[tuple[Array, SeriesModel]]:
        records, output_terms = self.records, len(self.records.lags[0])
        if len(records.lags) == 1:
            scored = []
            for start in subspace_starts(records):
                terms = np.flatnonzero(start.x) if self._selects else self._all
                model = self._with_noise(start, hypothesis, is_rough=True)
                if misfit := measure(records, model, True, self._monitor):
                    m = records.equations
                    rescaled = m * np.log(misfit.squares / m + 1e-300) - misfit.squares
                    scored.append(
                        (misfit.value + rescaled + self.charges[terms].sum(), terms, start)
                    )
            yield from (entry[1:] for entry in sorted(scored, key=lambda entry: entry[0])[:3])
            return
        for order in LOW_ORDERS if self._is_small else LOW_ORDERS[1:2]:
            terms = np.delete(self._all, np.s_[order:output_terms])
            if len(terms) <= most_terms(records.equations):
                yield terms if self._selects else self._all, plain.on(terms)
            if order >= output_terms:
                return

    def improve(
        self, terms: Array, hypothesis: Hypothesis, start: SeriesModel, *, is_rough: bool = False
    ) -> None:
        """Descends from a start, whose variances mean nothing if it is rough."""
        found = self._fit(terms, hypothesis, self._with_noise(start, hypothesis, is_rough))
        while found is not None:
            candidate = found[0]
            if self._expanded.get(candidate.key, np.inf) < candidate.criterion + 0.5:
                return
            self._expanded[candidate.key] = candidate.criterion
            stepwise = Stepwise(found[1], self.charges) if self._selects else None
            found = None  # its series take room
            for move in self._moves(candidate, stepwise):
                known = self.tried.get((move[0].tobytes(), move[1]))
                if known is not None and known.criterion < candidate.criterion - 0.1:
                    return  # another start has been there
                if known is None or known.criterion > candidate.criterion + 10 * CLOSE:
                    found = self._fit(*move, to_beat=candidate.criterion + CLOSE)
                    if found is not None and found[0].criterion < candidate.criterion - 0.01:
                        break
                    found = None

    def _moves(
        self, candidate: Candidate, stepwise: Stepwise | None
    ) -> Iterator[tuple[Array, Hypothesis, SeriesModel]]:
        hypothesis = candidate.hypothesis
        if stepwise is not None:
            self.confusions[candidate.key] = stepwise.confusion()
            leap = stepwise.greedy(self._monitor)
            if (leap.is_chosen != stepwise.is_chosen).any():
                yield np.flatnonzero(leap.is_chosen), hypothesis, leap.model()
            for change, toggles in stepwise.single_moves(MOVES_TRIED):
                if change > (self.charges.max() / 2 if self._is_small else -0.5):
                    break
                moved = stepwise.toggled(*toggles)
                terms = np.flatnonzero(moved.is_chosen)
                if len(terms) <= max(most_terms(self.records.equations), len(candidate.terms)):
                    yield terms, hypothesis, moved.model()
        for other in self._noise.neighbours(hypothesis):
            if other not in self.ruled_out:
                yield candidate.terms, other, self._with_noise(candidate.model, other, False)

    def _with_noise(
        self, model: SeriesModel, hypothesis: Hypothesis, is_rough: bool
    ) -> SeriesModel:
        """Variances to start from. The levels that are new share out the residual's variance."""
        records, noise = self.records, self._noise
        filters = records.filters(model.x)
        gains = np.array([1.0, *(np.vdot(taps, taps).real + 1e-12 for taps in filters)])
        variances = noise.fixed(hypothesis)
        total = gains @ model.variances
        if is_rough:
            residual = residual_of(records, model, records.filled)
            total = np.mean(np.abs(residual[records.kept]) ** 2) + 1e-30
        if hypothesis == AS_RATIOS:
            return replace(model, variances=noise.given * (total / (gains @ noise.given)))
        levels = sorted(hypothesis)
        kept = [] if is_rough else [level for level in levels if model.variances[level]]
        rest = max(total - gains @ variances, total / 10)
        for level in levels:
            share = rest / len(levels)
            if level in kept:
                own = gains[level] * model.variances[level]
                share *= len(kept) * own / (gains[kept] @ model.variances[kept])
            variances[level] = share / gains[level]
            if level >= FIRST_INPUT and level not in kept:
                most = records.background(level - OUTPUT).most_noise
                variances[level] = min(variances[level], 0.2 * most)
        return replace(model, variances=variances)

    def unknowns(self, terms: Array, hypothesis: Hypothesis) -> Unknowns:
        fixed, directions = self._noise.fixed(hypothesis), self._noise.directions(hypothesis)
        return Unknowns(self.records, terms, fixed, directions, True)

    def charge(self, terms: Array, hypothesis: Hypothesis) -> float:
        if len(self.records.lags) == 1 and not self._has(EQUATION, hypothesis):
            # Nothing drives such a series, so each pole is a mode, whichever lags are skipped.
            terms = self._all[: terms.max(initial=-1) + 1]
        return self.charges[terms].sum() + noise_charge(hypothesis, self.records.equations)

    def _fit(
        self, terms: Array, hypothesis: Hypothesis, start: SeriesModel, to_beat: float = np.inf
    ) -> tuple[Candidate, Minimum] | None:
        charge = self.charge(terms, hypothesis)
        minimum = minimise(
            self.unknowns(terms, hypothesis),
            start,
            self._monitor,
            enough=ENOUGH,
            most_steps=MOST_STEPS,
            to_beat=to_beat - charge,
            on_step=lambda misfit: self._note(
                Candidate(terms, hypothesis, misfit.model, misfit.value + charge)
            ),
        )
        if minimum is None:
            return None
        misfit = minimum.misfit
        if self.records.length > LONG_SERIES and self.best and self.best.model is misfit.model:
            self.best_curvature = minimum.curvature
        candidate = Candidate(terms, hypothesis, misfit.model, misfit.value + charge)
        if candidate.criterion < self.tried.setdefault(candidate.key, candidate).criterion:
            self.tried[candidate.key] = candidate
        return candidate, minimum

    def _note(self, candidate: Candidate) -> None:
        if self.best is None or candidate.criterion < self.best.criterion:
            self.best, self.best_curvature = candidate, None
            self._on_best(self, candidate)
