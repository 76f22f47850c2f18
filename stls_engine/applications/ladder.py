"""The search over the number of sources."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Generic

import numpy as np
from scipy import special

from stls_engine.applications.refinement import F, noise_share, sketch
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array


class OrderLadder(Generic[F]):
    """The best fit found for each number of sources, from none upward.

    Each rung is a start for its neighbours, so a fit that is trapped in a local minimum is
    mended by adding a source and dropping another.
    """

    def __init__(
        self,
        empty: F,
        most: int,
        monitor: Monitor,
        on_choice: Callable[[F], None] = lambda fit: None,
    ) -> None:
        self.fits = [empty]
        self._most = most
        self._monitor = monitor
        self._on_choice = on_choice
        self._grown: set[int] = set()
        self._shrunk: set[int] = {0, 1}

    def offer(self, starts: Iterable[F]) -> None:
        """Refines each start, and keeps those that beat their rung or add the next."""
        for start in starts:
            order = start.order
            if order > min(len(self.fits), self._most):
                continue
            fit = sketch(start, self._monitor)
            if order == len(self.fits):
                self.fits.append(fit)
            elif fit.cost < self.fits[order].cost and not self.fits[order].is_exact:
                if self.fits[order].cost - fit.cost > noise_share(fit) / 2:
                    self._grown.discard(order)
                    self._shrunk.discard(order)
                self.fits[order] = fit

    def with_order(self, order: int) -> F:
        """The best fit of that many sources; of fewer, if the monitor stops the search."""
        return self._settle(lambda: min(order, len(self.fits) - 1), lambda fit: 1, order)

    def significant(
        self,
        log_chance: Callable[[F, F], float],
        false_alarm: float,
        lookahead: Callable[[F], int],
    ) -> F:
        """The smallest fit that no larger one improves by more than noise would.

        `log_chance(smaller, larger)` is the log probability that noise alone gains as much as the
        added source does.
        """

        def least_order() -> int:
            logs = np.array([log_chance(*pair) for pair in pairwise(self.fits)])
            return next(k for k in range(len(self.fits)) if _is_noise(logs[k:], false_alarm))

        return self._settle(least_order, lookahead, 0)

    def _settle(self, choose: Callable[[], int], lookahead: Callable[[F], int], least: int) -> F:
        while True:
            fit = self.fits[choose()]
            self._on_choice(fit)
            stopped = len(self.fits) > 1 and self._monitor.stop_reason()
            top = fit.order + (0 if fit.is_exact and fit.order >= least else lookahead(fit))
            if stopped or not (self._grow(fit.order, top) or self._shrink(fit.order)):
                return fit

    def _grow(self, order: int, top: int) -> bool:
        for rung in range(max(order - 1, 0), min(top, self._most, len(self.fits))):
            if rung not in self._grown:
                self._grown.add(rung)
                self.offer(self.fits[rung].grown())
                return True
        return False

    def _shrink(self, order: int) -> bool:
        for rung in reversed(range(max(order, 2), min(order + 3, len(self.fits)))):
            if rung not in self._shrunk:
                self._shrunk.add(rung)
                self.offer(self.fits[rung].shrunk())
                return True
        return False


def _is_noise(log_chances: Array, false_alarm: float) -> bool:
    """Whether noise could account for the next source, the next two together, and so on.

    Sources hide one another until the last of them clears the residual, so their chances are
    combined (Fisher's method). Each longer run gets a smaller share of the risk.
    """
    counts = np.arange(1, len(log_chances) + 1)
    together = special.gammaincc(counts, np.maximum(-np.cumsum(log_chances), 0))
    return bool((together >= false_alarm / counts**2).all())
