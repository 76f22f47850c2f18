"""Ways in which quite another model fits as well, which no standard error shows."""

from itertools import combinations

import numpy as np

from stls_engine.applications.identify.misfit import EQUATION, OUTPUT, SeriesModel
from stls_engine.applications.identify.records import Records
from stls_engine.spec.arrays import Array

EXACT = 1e-10  # accuracy: a share of a series' variance that is as good as no noise
MOST_POLES, MOST_CELLS = 40, 2e6  # speed: of the fit of a series by its modes


def twin_inputs(records: Records, model: SeriesModel) -> tuple[int, int] | None:
    """Two series that differ by no more than their noise, of which one has terms."""
    used = set(records.term_series[model.x != 0].tolist())
    every = max(1, records.length // 5000)
    for pair in combinations(range(1, len(records.lags)), 2):
        both = records.measured[pair, ::every]
        both = both[:, ~np.isnan(both).any(axis=0)]
        if used.isdisjoint(pair) or both.shape[1] < 10:
            continue
        both = both - both.mean(axis=1, keepdims=True) * records.intercept
        gram = both @ both.conj().T
        likeness = abs(gram[0, 1]) ** 2 / (gram[0, 0] * gram[1, 1]).real
        noise = model.variances[np.add(pair, OUTPUT)].sum()
        if 1 - likeness < min(2 * noise, 0.2) + 1e-6:
            return pair
    return None


def lacks_neighbours(records: Records, model: SeriesModel) -> bool:
    """Whether no input has terms, and hardly any measured samples are adjacent.

    Every other sample of a series is the same for a pole and for its negative.
    """
    is_measured = ~np.isnan(records.measured[0])
    pairs = np.count_nonzero(is_measured[1:] & is_measured[:-1] & (records.ages[1:] > 0))
    has_only_own_lags = records.reaches[0] and not records.term_series[model.x != 0].any()
    return bool(has_only_own_lags and pairs < min(10, is_measured.sum() / 4))


def idle_poles(records: Records, model: SeriesModel, poles: Array) -> int:
    """How many poles of an undriven series belong to no mode that stands out from the noise."""
    (times,) = (~np.isnan(records.measured[0])).nonzero()
    if (
        len(records.lags) > 1
        or model.variances[EQUATION] > EXACT
        or records.ages[-1] + 1 < records.length  # each experiment has amplitudes of its own
        or not 1 < len(poles) <= min(MOST_POLES, MOST_CELLS / len(times), len(times) / 4)
    ):
        return 0
    # Each mode is 1 at the end where it is largest, so that none overflows.
    grows = np.abs(poles) > 1
    steps = np.abs(times[:, None] - np.where(grows, times[-1], times[0]))
    modes = np.where(grows, 1 / poles, poles) ** steps
    constant = np.ones((len(times), int(records.intercept)))
    reduced = np.asarray(np.linalg.qr(np.c_[modes, constant, records.measured[0, times]], "r"))

    def squares(without: list[int]) -> float:
        rest, series = np.delete(reduced[:, :-1], without, axis=1), reduced[:, -1]
        return float(np.linalg.norm(series - rest @ np.linalg.lstsq(rest, series)[0]) ** 2)

    # A real series has its complex poles in pairs.
    groups = [
        [k] if records.is_complex else np.flatnonzero(np.isin(poles, [p, p.conjugate()])).tolist()
        for k, p in enumerate(poles)
    ]
    # The best of all frequencies explains about 2·log T variances of pure noise.
    by_chance = max(squares([]) / len(times), EXACT**2) * (2 * np.log(len(times)) + 8)
    idle: list[int] = []
    while left := [group for group in groups if group[0] not in idle]:
        so_far = squares(idle)
        rise, weakest = min((squares(idle + group) - so_far, group) for group in left)
        if rise > by_chance:
            break
        idle += weakest
    return len(idle)
