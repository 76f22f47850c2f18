"""The table of built-in structures: the kinds of `Structure`."""

from collections.abc import Callable
from dataclasses import dataclass

from stls_engine.spec.arrays import Array


@dataclass(frozen=True)
class Family:
    """The atoms of an m×n matrix, of which there are `count(m, n)`.

    With `shifts`, entry (i, j) belongs to atom (i + shifts(j, n)) mod count, so neighbouring rows
    share their errors. Without, atom j moves column j along the structure's `directions`.
    """

    about: str
    count: Callable[[int, int], int]
    shifts: Callable[[Array, int], Array] | None = None


STRUCTURES = {
    "toeplitz": Family("constant diagonals", lambda m, n: m + n - 1, lambda j, n: n - 1 - j),
    "hankel": Family("constant antidiagonals", lambda m, n: m + n - 1, lambda j, n: j),
    "circulant": Family("diagonals that wrap around", max, lambda j, n: -j),
    "columns": Family("each column along its direction", lambda m, n: n),
}
