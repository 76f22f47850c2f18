"""Whether a row's values are a statistic of the rows before it, and how likely that is anyway."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stls_engine.spec.arrays import Array

_SPREADS = ("SD", "SD", "variance", "variance", "standard error", "CV", "CV")
MOMENTS = ("mean", "sum", *_SPREADS, "sum or mean")
NAMES = (*MOMENTS, "minimum", "maximum", "range", "count", "median", "quartile", "quartile")

_ROWS_TO_LEARN = 64
_DIGITS = np.arange(10)
# A real sample holds a record, or lies in the middle, far more often than rounding would suggest.
_LEAST_CHANCE_OF_A_RANK = 1e-3
_CHANCE_OF_AN_OUTLIER = 0.03


class Match(NamedTuple):
    """For each row that was tried, its best statistic."""

    statistic: Array  # its place in NAMES
    chance: Array  # that a real sample would agree so well; infinite if it does not agree
    share: Array  # of the row's cells that agree


class Statistics:
    """`values` has NaN for a cell with no number."""

    def __init__(self, values: Array) -> None:
        top = values[:_ROWS_TO_LEARN]
        self._unit = np.nan_to_num(np.fmin.reduce(_last_digit(top[:16])), nan=1.0)
        # The levels of a design: its centre point is a real sample, and the mean of the others.
        distinct = 1 + np.count_nonzero(np.diff(np.sort(top, axis=0), axis=0) > 0, axis=0)
        self._has_levels = 2 * distinct <= len(top)
        self._top = top

    def match(self, group: Array, ends: Array, rows: Array, quantiles: bool = False) -> Match:
        """Holds `rows[k]` against the first `ends[k]` rows of `group`. `ends` must not fall."""
        count, mean, squares, low, high = _running(group, ends)
        sd, sd_n = np.sqrt(squares / (count - 1)), np.sqrt(squares / count)
        expected = [mean, mean * count, sd, sd_n, sd**2, sd_n**2, sd / np.sqrt(count)]
        # One row may add up some columns, and average the others.
        nearer = np.where(np.abs(rows - mean) < np.abs(rows - mean * count), mean, mean * count)
        expected += [100 * sd / np.abs(mean), sd / np.abs(mean), nearer]
        expected += [low, high, high - low, count]
        if quantiles:
            ordered, last = np.sort(group[: ends[0]], axis=0), np.maximum(count[:1] - 1, 0)
            for place in (0.5 * last, 0.25 * last, 0.75 * last):
                below, above = (
                    np.take_along_axis(ordered, f(place).astype(int), 0)
                    for f in (np.floor, np.ceil)
                )
                expected.append(np.broadcast_to(below + place % 1 * (above - below), mean.shape))
        misses = np.abs(rows - np.array(expected))

        rounding = np.where(rows == 0, self._unit, _last_digit(rows)) / 2
        rounding = rounding * (1 + 1e-6) + 1e-12 * (np.abs(mean) + sd)
        # A spreadsheet sums up the values that it holds, but exports those that it shows.
        slack = np.ones((len(expected), *mean.shape)) * np.where(self._unit < 1, self._unit / 2, 0)
        slack[0] *= np.minimum(1, 2 / np.sqrt(count))
        slack[1] *= np.minimum(count, 2 * np.sqrt(count))
        agrees = misses <= rounding + slack
        filled, agreeing = np.count_nonzero(~np.isnan(rows), axis=-1), agrees.sum(axis=-1)
        share = agreeing / np.maximum(filled, 1)
        if not (share >= 0.5).any():
            return Match(np.zeros(len(rows), int), np.full(len(rows), np.inf), np.zeros(len(rows)))
        window = np.where(misses <= rounding, rounding, rounding + slack)
        chances = np.minimum(window / np.maximum(sd, np.abs(rows - mean)), 1)

        is_inside = (rows >= low - rounding) & (rows <= high + rounding)
        is_centre = (np.abs(rows - (low + high) / 2) <= rounding) | (rows == 0)
        tells = agrees & ~(is_inside & (self._has_levels | is_centre)) & (chances > 0)
        evidence = -np.sort(np.log(np.where(tells, chances, 1)), axis=-1)
        chance = np.exp(-evidence[..., : self._freedom].sum(axis=-1))
        chance *= np.maximum(filled, 1.0) ** (filled - agreeing)  # any cells could have missed
        is_far = np.maximum(low - rows, rows - high) > 2 * (high - low)
        chance *= np.where((tells & is_far).sum(axis=-1) > 1, _CHANCE_OF_AN_OUTLIER, 1)
        chance[len(MOMENTS) - 1] *= 2.0**filled  # each cell had two tries
        # At a design's centre the response is near its mean too, and that is no chance.
        central = (agrees & ~tells & is_centre & (high > low)).sum(axis=-1)
        chance = np.maximum(chance, (central > tells.sum(axis=-1)) * _LEAST_CHANCE_OF_A_RANK)
        chance[len(MOMENTS) :] = np.maximum(chance[len(MOMENTS) :], _LEAST_CHANCE_OF_A_RANK)
        chance = np.where(share >= 0.5, np.minimum(chance, 1), np.inf)
        best = np.argmin(chance * (2 - share), axis=0), np.arange(len(rows))
        return Match(best[0], chance[best], share[best])

    @cached_property
    def _freedom(self) -> int:
        """The rank beyond rounding. Columns that move together agree by one and the same chance."""
        centred = np.nan_to_num(
            (self._top - np.nanmedian(np.nan_to_num(self._top), 0)) / self._unit
        )
        centred = np.clip(centred - centred.mean(axis=0), -1e100, 1e100)
        spread = np.linalg.svd(np.nan_to_num(centred), compute_uv=False)
        return max(int((spread > max(np.sqrt(len(centred)), 1e-9 * spread[0])).sum()), 1)


def _running(group: Array, ends: Array) -> tuple[Array, ...]:
    """Of each column's first `ends` cells: count, mean, squares about it, least and most."""
    shift = np.nan_to_num(group[0])
    base, rest, at = group[: ends[0]], group[ends[0] - 1 : ends[-1]], ends - ends[0]

    def running(function: np.ufunc, of_base: Array, of_rest: Array) -> Array:
        first = function.reduce(of_base, axis=0, keepdims=True)
        return function.accumulate(np.concatenate([first, of_rest[1:]]), axis=0)[at]

    present = ~np.isnan(base), ~np.isnan(rest)
    centred = np.where(present[0], base - shift, 0), np.where(present[1], rest - shift, 0)
    count, total = running(np.add, *present).astype(float), running(np.add, *centred)
    squares = running(np.add, centred[0] ** 2, centred[1] ** 2) - total**2 / count
    low, high = running(np.fmin, base, rest), running(np.fmax, base, rest)
    return count, shift + total / count, np.maximum(squares, 0), low, high


def _last_digit(values: Array) -> Array:
    """The worth of each number's last digit: 0.01 for 2.59, 1 for 300, and 10 for 12350."""
    size = np.abs(values)
    power = 10.0 ** np.floor(np.log10(size))
    scaled = (size / power)[..., np.newaxis] * 10.0**_DIGITS
    is_whole = np.abs(scaled - np.rint(scaled)) < 1e-14 * scaled
    is_whole[..., -1] = True
    unit = power / 10.0 ** is_whole.argmax(axis=-1)
    return np.where(size > 0, np.minimum(unit, np.maximum(power / 100, 1)), np.nan)
