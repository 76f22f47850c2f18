"""Whether elements span a line, a plane or space, and their coordinates there."""

from dataclasses import dataclass

import numpy as np

from stls_engine.spec.arrays import Array

_FLAT = 0.005  # wavelengths, RMS: a thinner array has under 2° of phase to show for its thickness
_UP_THEN_FORWARD = np.array([1e-6, 1e-3, 1.0])  # which of two like sides is reported


@dataclass(frozen=True, eq=False)
class Layout:
    """`axes` has a row for each principal axis; the first `rank` of them span the elements."""

    coordinates: Array  # from the centre, in wavelengths: a row per element, `rank` columns
    centre: Array
    axes: Array
    is_along_x: bool = False  # whether the positions were given as one number each

    @property
    def rank(self) -> int:
        return self.coordinates.shape[1]

    def unit_vectors(self, directions: Array) -> Array:
        """In x, y and z. What the elements cannot see is put along the next axis."""
        if self.rank == 3:
            return directions @ self.axes
        unseen = np.sqrt(np.maximum(1 - np.sum(directions**2, axis=1), 0))
        return np.column_stack([directions, unseen]) @ self.axes[: self.rank + 1]


def layout_of(positions: Array) -> Layout:
    """Of positions in wavelengths: N values along x, N×2 or N×3."""
    points = np.zeros((len(positions), 3))
    points[:, : positions.size // len(positions)] = positions.reshape(len(positions), -1)
    centre = points.mean(axis=0)
    points -= centre
    if positions.ndim == 1:
        return Layout(points[:, :1], centre, np.eye(3), is_along_x=True)
    variances, axes = np.linalg.eigh(points.T @ points / len(points))
    spreads, axes = np.sqrt(variances[::-1].clip(0)), axes.T[::-1].copy()
    rank = max(int(np.sum(spreads > min(_FLAT, 0.02 * spreads[0]))), 1)
    if rank == 1:  # of all that is across the line, the level direction
        level = np.cross([0, 0, 1], axes[0])
        axes[1] = level / np.linalg.norm(level) if np.linalg.norm(level) > 1e-6 else [1, 0, 0]
    if rank < 3 and axes[rank] @ _UP_THEN_FORWARD < 0:
        axes[rank] *= -1
    return Layout(points @ axes[:rank].T, centre, axes)


def azimuths_and_elevations(vectors: Array) -> tuple[Array, Array]:
    """In degrees: from +x towards +y, 0 to 360, and above the x–y plane."""
    x, y, z = vectors.T
    azimuths = np.degrees(np.arctan2(y, x)).round(12) % 360
    return azimuths, np.degrees(np.arctan2(z, np.hypot(x, y)))


def aperture_of(positions: Array) -> float:
    """The diagonal of the box around the elements."""
    return float(np.linalg.norm(np.ptp(positions, axis=0)))


def sky_area(spreads: Array) -> float:
    """Of the directions to be searched, in squared radians, from the RMS phases along each axis."""
    if len(spreads) == 1:
        return 0.0
    return float(np.pi * spreads[0] * spreads[1] * (1 if len(spreads) == 2 else 4))
