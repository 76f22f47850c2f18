"""Which noise there may be: the levels that were given, and which of the others are above 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from stls_engine.applications.identify.misfit import EQUATION, FIRST_INPUT, OUTPUT
from stls_engine.applications.identify.problem import IdentifyProblem, SeriesNoise
from stls_engine.applications.identify.records import Records
from stls_engine.spec.arrays import Array

# The levels that are estimated. With SCALED alone, the given ones are right up to a factor.
Hypothesis = frozenset[int]
SCALED = -1
AS_RATIOS: Hypothesis = frozenset({SCALED})


@dataclass(frozen=True, eq=False)
class NoiseOptions:
    given: Array  # variances; 0 where left out
    open_levels: tuple[int, ...]

    @classmethod
    def of(cls, problem: IdentifyProblem, records: Records) -> Self:
        noise = problem.noise or SeriesNoise()
        stds = np.full(FIRST_INPUT + problem.input_count, np.nan)
        stds[:FIRST_INPUT] = np.array([noise.equation_std, noise.output_std], float)
        stds[FIRST_INPUT:] = np.array(noise.input_std, float)
        is_open = np.isnan(stds)
        if problem.lambda_ and (stds[:FIRST_INPUT] > 0).any():
            is_open[:] = False  # λ is weighed against the noise as it was stated
        if not records.reaches[0] and is_open[OUTPUT]:
            is_open[EQUATION] = False  # without output lags, the two are one
        given = (np.nan_to_num(stds) / records.noise_units) ** 2
        return cls(given, tuple(np.flatnonzero(is_open).tolist()))

    def directions(self, hypothesis: Hypothesis) -> Array:
        """A row of variances for each free factor."""
        if hypothesis == AS_RATIOS:
            return self.given[None] / self.given.max()
        return np.eye(len(self.given))[sorted(hypothesis)]

    def fixed(self, hypothesis: Hypothesis) -> Array:
        return self.given * (hypothesis != AS_RATIOS)

    def hypothesis_of(self, variances: Array) -> Hypothesis:
        levels = frozenset(level for level in self.open_levels if variances[level])
        return levels or AS_RATIOS

    def allows(self, hypothesis: Hypothesis) -> bool:
        """Noise on the inputs alone is no hypothesis unless the rest is said to be exact."""
        if not self.open_levels:
            return hypothesis == AS_RATIOS
        variances = self.fixed(hypothesis) + self.directions(hypothesis).sum(axis=0)
        must_reach_output = self.open_levels[0] < FIRST_INPUT
        return bool(variances[: FIRST_INPUT if must_reach_output else None].any())

    def starts(self) -> list[Hypothesis]:
        """The one nearest to least squares, and then the one with the most measurement noise."""
        levels = self.open_levels
        plain = frozenset(levels[:1])
        measured = frozenset(level for level in levels if level != EQUATION)
        first = AS_RATIOS if self.given[:FIRST_INPUT].any() or not levels else plain
        return [h for h in dict.fromkeys([first, measured, plain]) if self.allows(h)]

    def neighbours(self, hypothesis: Hypothesis) -> Iterator[Hypothesis]:
        """With a level more, a level less, or one in place of another."""
        levels = hypothesis - {SCALED}
        absent = [level for level in self.open_levels if level not in levels]
        near = [levels, *(levels ^ {level} for level in self.open_levels)]
        near += [
            levels - {old} | {new} for old in levels for new in absent if min(old, new) <= OUTPUT
        ]
        if EQUATION in levels and OUTPUT in absent:
            near.append(frozenset(self.open_levels) - {EQUATION})
        if self.given.any():
            near.append(AS_RATIOS)
        return (h for h in dict.fromkeys(near) if h != hypothesis and self.allows(h))


def noise_charge(hypothesis: Hypothesis, equations: int) -> float:
    """The BIC's, and a little more for the kinds that move the answer away from least squares."""
    extra = {SCALED: 1.0, EQUATION: 0.0, OUTPUT: 1.0}
    charge = sum(np.log(equations) + extra.get(level, 1.5) for level in hypothesis)
    if hypothesis == {EQUATION, OUTPUT}:
        charge += 1.0  # Any coloured noise imitates this pair, and so does noise on the inputs.
    if {EQUATION, OUTPUT} < hypothesis:
        # Once two kinds have shown themselves, the third is likely, and to miss it costs more.
        charge -= max(np.log(equations) - 1.5, 0)
    return charge
