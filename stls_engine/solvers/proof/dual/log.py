"""The steps of a proof, as docs/certificates.md lays them out."""

import base64
from typing import NamedTuple

import numpy as np

from stls_engine.solvers.proof.dual.planes import Witness
from stls_engine.spec.arrays import Array

SPLIT, BOUND = 1.0, 2.0  # sound: the format's names for the two steps of (P35)
MOST_BYTES = 48 * 2**20  # speed: of a certificate's steps, before they are written as text
NO_CUTS = np.zeros((0, 3))  # sound: a step without cuts closes its box, by (P33)


class Log:
    """Keeps nothing unless a certificate is wanted. Then each column is one block."""

    def __init__(self, size: int | None, is_centred: bool, budget: float) -> None:
        self._size, self._is_centred = size, is_centred
        self.steps = [np.array([budget])]
        self.nbytes = 0

    def split(self, coordinate: int, side: float, value: float) -> None:
        """The half on that side comes first."""
        if self._size is not None:
            self._add(np.array([SPLIT, coordinate, side, value]))

    def bound(self, witness: Witness, nu: float, cuts: Array = NO_CUTS) -> None:
        if self._size is not None:
            self._add(self._step(witness, nu, cuts))

    def ended(self, leaves: list[tuple[Witness, float]]) -> "Ending":
        return Ending(self, len(self.steps), leaves)

    def _step(self, witness: Witness, nu: float, cuts: Array) -> Array:
        extra = (witness.centre, witness.squares) if self._is_centred else ()
        parts = [
            np.array([BOUND, nu, len(cuts)]),
            witness.theta,
            *(part[: self._size] for part in extra),
        ]
        return np.concatenate((*parts, cuts.ravel()))

    def _add(self, step: Array) -> None:
        self.steps.append(step)
        self.nbytes += step.nbytes


class Ending(NamedTuple):
    """A log up to some step, and a last bound for each box that was open then."""

    log: Log
    length: int
    leaves: list[tuple[Witness, float]]

    def text(self) -> str:
        closing = (self.log._step(*leaf, NO_CUTS) for leaf in self.leaves)
        numbers = np.concatenate((*self.log.steps[: self.length], *closing))
        return base64.b64encode(numbers.astype("<f8").tobytes()).decode()
