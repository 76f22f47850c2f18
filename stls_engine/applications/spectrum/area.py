"""The ground that is searched, and the gains from its points to the receivers."""

from functools import cached_property

import numpy as np

from stls_engine.applications.spectrum.path_loss import log_gain, log_gain_slope
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

_MARGIN = 0.5  # how far a source may move beyond a box that is only a guess
_GRID_POINTS_PER_SIDE = 12  # by default; trades speed against the quality of the starts
_SCAN_POINTS_PER_SIDE = (24, 40)  # the fewest and the most
_LARGEST_LOG_GAIN = 300  # a limit, so that squared gains stay finite


class Area:
    """Points are rows [x, y]. `box` and `bounds` hold a lower corner, then an upper one."""

    def __init__(self, problem: SpectrumProblem) -> None:
        self.receivers, self.law = problem.receivers, problem.path_loss
        self._given_grid = problem.grid
        self.box = _enclosing_box(problem) if problem.region is None else problem.region.T
        self.sides = self.box[1] - self.box[0]
        self.size = float(self.sides.max())
        margin = np.full(2, _MARGIN * self.size if problem.region is None else 0.0)
        self.bounds = self.box + np.stack([-margin, margin])
        # A power law has no value at distance 0.
        self._height = max(self.law.height, 1e-6 * self.size)
        self._check_range()

    def distances(self, points: Array) -> Array:
        """A row per receiver and a column per point."""
        x, y = self.offsets(points)
        return np.sqrt(x * x + y * y + self._height**2)

    def offsets(self, points: Array) -> Array:
        return points.T[:, None, :] - self.receivers.T[:, :, None]

    def shifted(self, points: Array, steps: Array) -> Array:
        """Short steps bend around the nearest receiver, as the valleys of the cost do."""
        arms = (points - self.receivers[self.distances(points).argmin(axis=0)]) @ [1, 1j]
        moves = steps @ [1, 1j]
        # A step along a bound stays straight: bent, it would leave the bound, and creep.
        short = (np.abs(moves) < np.abs(arms)) & steps.all(axis=1)
        moves[short] = arms[short] * np.expm1(moves[short] / arms[short])
        return points + np.column_stack([moves.real, moves.imag])

    def log_gains(self, points: Array) -> Array:
        return log_gain(self.law, self.distances(points))

    def log_gain_gradients(self, points: Array) -> Array:
        """By x, then by y: 2 × receivers × points."""
        distances = self.distances(points)
        return self.offsets(points) * (log_gain_slope(self.law, distances) / distances)

    @cached_property
    def grid(self) -> Array:
        """The candidates of the sparse problem."""
        if isinstance(self._given_grid, np.ndarray):
            return self._given_grid
        return self._cell_centres(int(self._given_grid or _GRID_POINTS_PER_SIDE))

    @cached_property
    def grid_step(self) -> float:
        return float(np.sqrt(self.sides.prod() / len(self.grid)))

    @cached_property
    def scan(self) -> Array:
        """Where a further source is sought, however coarse the user's grid is: a square array."""
        per_side = np.clip(2 * np.sqrt(len(self.receivers)), *_SCAN_POINTS_PER_SIDE)
        return self._cell_centres(int(per_side))

    @cached_property
    def scan_gains(self) -> tuple[Array, Array]:
        return self.relative_gains(self.scan)

    def relative_gains(self, points: Array) -> tuple[Array, Array]:
        """Each point's gains as shares of its largest, and the log of that largest."""
        logs = self.log_gains(points)
        peaks = logs.max(axis=0)
        return np.exp(logs - peaks), peaks

    def _cell_centres(self, per_side: int) -> Array:
        shares = (np.arange(per_side) + 0.5) / per_side
        return self.box[0] + self.sides * np.dstack(np.meshgrid(shares, shares)).reshape(-1, 2)

    def _check_range(self) -> None:
        corners = np.dstack(np.meshgrid(*self.bounds.T)).reshape(-1, 2)
        extremes = np.array([self._height, self.distances(corners).max()])
        if self.size < 1e-100 or np.abs(log_gain(self.law, extremes)).max() > _LARGEST_LOG_GAIN:
            raise ProblemError(
                "path_loss.reference_distance",
                "gives gains beyond 1e±130 in this region; state it in the units of the positions",
            )


def _enclosing_box(problem: SpectrumProblem) -> Array:
    points = problem.receivers
    if isinstance(problem.grid, np.ndarray):
        points = np.vstack([points, problem.grid])
    low, high = points.min(axis=0), points.max(axis=0)
    # Receivers along a road still hear what lies beside it.
    half_sides = np.maximum(high - low, (high - low).max() / 2) / 2
    return (low + high) / 2 + np.stack([-half_sides, half_sides])
