"""The covariance M of a stationary series that is seen at some times only, solved by FFT.

M is a block of a circulant matrix C, plus a term κ·h·hᴴ for each gap. So M⁻¹r = C⁻¹(r − D·z),
where z has an unknown for each gap and each row that is left out, and solves
(DᴴC⁻¹D + 1/κ)·z = DᴴC⁻¹r. A row that is left out is a gap with h = 1 and an infinite κ.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from stls_engine.numerics.fourier import Circle, two_sided
from stls_engine.numerics.lazy import cached_property
from stls_engine.numerics.szego import Gaps, Sensitivity, SzegoLimit
from stls_engine.spec.arrays import Array

DIRECT_WORK = 1e4  # speed: what conjugate gradients cost per sample, in a factor's operations
LEVINSON_ROWS = 800  # speed: the longest stretch of left-out rows for Levinson's recursion
MOST_STEPS = 500  # of conjugate gradients
RELATIVE_RESIDUAL = 1e-10  # accuracy: where they stop


def conjugate_gradients(
    times: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    B: Array,
    should_stop: Callable[[], bool],
) -> tuple[Array, bool]:
    """Solves for each row of B. Also says whether all reached `RELATIVE_RESIDUAL`."""

    def inner(P: Array, Q: Array) -> Array:
        return np.vecdot(P, Q).real[..., None]

    solution, residual = np.zeros_like(B), B.copy()
    direction = precondition(residual)
    size = inner(residual, direction)
    goal = RELATIVE_RESIDUAL**2 * size
    for _ in range(MOST_STEPS):
        if not (is_open := size > goal).any() or should_stop():
            break
        image = times(direction)
        curvature = inner(direction, image)
        step = np.divide(size, curvature, out=np.zeros_like(size), where=is_open & (curvature > 0))
        solution += step * direction
        residual -= step * image
        improved = precondition(residual)
        size, earlier = inner(residual, improved), size
        direction = improved + size / np.maximum(earlier, 1e-300) * direction
    return solution, bool((size <= 1e8 * goal).all())


class SpectralCovariance:
    """`kept` marks the rows. Series lie along the last axis, and are zero in the other rows.

    With `circle`, the autocovariance wraps around it.
    """

    def __init__(
        self,
        autocovariance: Array,
        kept: Array,
        gaps: Sequence[Gaps] = (),
        should_stop: Callable[[], bool] = lambda: False,
        circle: Circle | None = None,
    ) -> None:
        self._autocovariance, self._kept, self._gaps = autocovariance, kept, gaps
        self._should_stop = should_stop
        overhang = max(len(autocovariance) - 1 - int(np.argmax(kept)), 0)
        length = max(len(kept) + overhang, 2 * len(autocovariance))
        self._circle = circle = circle or Circle.holding(length, autocovariance)
        self._power = circle.positive_power(autocovariance)
        self._inverse = 1 / self._power
        self._responses = [circle.forward(gap.taps) for gap in gaps]
        is_left_out = np.ones(circle.size, bool)
        is_left_out[: len(kept)] = ~kept
        self._left_out = np.flatnonzero(is_left_out)
        self.is_accurate = True

    @cached_property
    def _inverse_column(self) -> Array:
        """The first column of C⁻¹, as far as two rows that are left out can lie apart."""
        return self._circle.backward(self._inverse)[: self._arc_places.max() + 1].copy()

    @property
    def innovation_variance(self) -> float:
        """About that of a row given the rows before it."""
        return float(np.exp(np.log(self._power).mean()))

    @cached_property
    def _limit(self) -> SzegoLimit:
        return SzegoLimit(self._autocovariance, self._kept, self._gaps)

    def log_determinant(self) -> float:
        return self._limit.log_determinant()

    def sensitivity(self) -> Sensitivity:
        return self._limit.sensitivity()

    def solve(self, R: Array) -> tuple[Array, list[Array]]:
        """M⁻¹R, and the most likely errors in each of the gaps."""
        circle = self._circle
        spectrum = circle.forward(R)
        spectrum *= self._inverse
        errors: list[Array] = []
        if len(self._left_out) or self._gaps:
            z = self._unknowns(self._gather(spectrum))
            spectrum -= self._inverse * self._spread(z)
            errors = self._split(z)[1:]
        return circle.backward(spectrum)[..., : len(self._kept)] * self._kept, errors

    def _unknowns(self, B: Array) -> Array:
        count, series = len(self._left_out), B.size // B.shape[-1]
        if not self._gaps:
            order = np.argsort(self._arc_places)
            if self._arc_places.max() < count <= LEVINSON_ROWS and 50 * series <= count:
                z, column = np.empty_like(B), self._inverse_column
                z[..., order] = linalg.solve_toeplitz(column, B[..., order].T).T
                return z
            if count**3 <= DIRECT_WORK * series * (count + self._circle.size / 2):
                return linalg.cho_solve(self._factor, B.T, check_finite=False).T
        system = self._edge_system() or self._whole_system()
        z, reached = conjugate_gradients(*system, B, self._should_stop)
        self.is_accurate &= reached
        return z

    @cached_property
    def _arc_places(self) -> Array:
        """Of the rows that are left out, along the shortest arc of the circle that holds them."""
        size, rows = self._circle.size, self._left_out
        return (rows - rows[np.argmax(np.diff(rows, prepend=rows[-1] - size))]) % size

    @cached_property
    def _factor(self) -> tuple[Array, bool]:
        """Of C⁻¹ among the rows that are left out."""
        places = self._arc_places
        block = two_sided(self._inverse_column)[places[:, None] - places + places.max()]
        block[np.diag_indices_from(block)] *= 1 + 1e-15 * len(block)  # definite despite rounding
        return linalg.cho_factor(block, overwrite_a=True, check_finite=False)

    def _split(self, z: Array) -> list[Array]:
        sizes = [len(self._left_out), *(len(gap.times) for gap in self._gaps)]
        return np.split(z, np.cumsum(sizes)[:-1], axis=-1)

    def _spread(self, z: Array) -> Array:
        """The spectrum of D·z."""
        of_rows, *of_gaps = self._split(z)
        spectrum = _placed(self._circle, self._left_out, of_rows)
        for gap, response, values in zip(self._gaps, self._responses, of_gaps, strict=True):
            spectrum += response * _placed(self._circle, gap.times, values)
        return spectrum

    def _gather(self, spectrum: Array) -> Array:
        """Dᴴ times the series of this spectrum."""
        parts = [self._circle.backward(spectrum)[..., self._left_out]]
        for gap, response in zip(self._gaps, self._responses, strict=True):
            parts.append(self._circle.backward(response.conj() * spectrum)[..., gap.times])
        return np.concatenate(parts, axis=-1)

    def _whole_system(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        circle, rows = self._circle, self._left_out
        priors = np.concatenate([np.zeros(len(rows)), *(1 / gap.variances for gap in self._gaps)])
        sizes = [len(rows), *(len(gap.times) for gap in self._gaps)]
        diagonal = np.repeat([1.0, *self._limit.gap_precisions], sizes) + priors

        def precondition(z: Array) -> Array:
            scaled = z / diagonal
            spectrum = self._power * _placed(circle, rows, z[..., : len(rows)])
            scaled[..., : len(rows)] = circle.backward(spectrum)[..., rows]
            return scaled

        return lambda z: self._gather(self._inverse * self._spread(z)) + priors * z, precondition

    def _edge_system(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]] | None:
        """If all unknowns lie on a short arc of the circle, a small circle does for them."""
        if self._gaps:
            return None
        places = self._arc_places
        if 3 * (arc := int(places.max()) + 1) > self._circle.size:
            return None
        column = self._inverse_column
        small = Circle.holding(2 * arc, column)
        exact = small.power(column)
        # The triangular window keeps the spectrum positive.
        rough = 1 / np.maximum(small.power(column * (1 - np.arange(arc) / arc)), 1e-300)
        return (
            lambda z: small.backward(exact * _placed(small, places, z))[..., places],
            lambda z: small.backward(rough * _placed(small, places, z))[..., places],
        )


def _placed(circle: Circle, places: Array, values: Array) -> Array:
    """The spectrum of a series that is zero elsewhere."""
    series = np.zeros((*values.shape[:-1], circle.size), values.dtype)
    series[..., places] = values
    return circle.forward(series)
