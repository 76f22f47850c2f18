"""Finds the rows that sum up others: below a table, above it, or after each group of samples.

Their values tell. A label only decides how small a chance agreement has to be.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from service.files.tables.statistics import NAMES, Statistics
from stls_engine.spec.arrays import Array

MOST_COLUMNS = 12
_LONGEST_RUN = 12
_GROUP_SIZES = (16, 128)  # tried in turn after the first group, so that short ones cost little
_LEAST_UNLABELLED_GROUP = 4
_WORTH_A_LOOK = 0.05
# Odds are a chance over the one that the label allows, so below 1 a row is a summary.
_ODDS_FOR_A_WARNING, _ODDS_FOR_A_GROUP = 8, 20


class Label(Enum):
    """What a row's label suggests. The value is the chance below which the row is a summary."""

    STATISTIC = 2.0  # Mean, where the samples are S1, S2
    ODD = 2e-3  # any other word, or none, where the samples have a pattern
    PLAIN = 1e-4  # nothing to tell by
    SAMPLE = 1e-8  # S9 below S8
    KEPT = 0.0  # the user says that it is a sample


@dataclass
class Summaries:
    found: dict[int, str] = field(default_factory=dict)  # the statistic, by row
    suspected: dict[int, str] = field(default_factory=dict)


def find_summaries(values: Array, label: Callable[[int], Label], marked: Array) -> Summaries:
    """`values` has a few of the columns. The rows that are `marked` have a statistic's name."""
    with np.errstate(all="ignore"):
        return _Search(values, label, marked).run() if len(values) > 2 else Summaries()


class _Search:
    def __init__(self, values: Array, label: Callable[[int], Label], marked: Array) -> None:
        self._values, self._label, self._marked = values, label, marked
        self._statistics = Statistics(values)
        self._result = Summaries()

    def run(self) -> Summaries:
        self._at_the_end(self._rest())
        self._at_the_end(self._rest()[::-1])
        if self._after_groups(self._rest()):
            self._at_the_end(self._rest())
        result = self._result
        result.suspected = {i: s for i, s in result.suspected.items() if i not in result.found}
        return result

    def _rest(self) -> Array:
        rows = np.arange(len(self._values))
        return np.delete(rows, list(self._result.found)) if self._result.found else rows

    def _at_the_end(self, rows: Array) -> None:
        ends = np.arange(max(len(rows) - _LONGEST_RUN, 2), len(rows))
        for end in self._candidates(rows, ends):
            run, odds = self._run(rows, end, is_last=True)
            # Below a summary comes no sample, or else it is one of a group.
            if end + len(run) == len(rows) and odds < 1:
                self._result.found |= run
                return
            if end + len(run) == len(rows) and odds < _ODDS_FOR_A_WARNING:
                self._result.suspected |= run

    def _after_groups(self, rows: Array) -> bool:
        found: dict[int, str] = {}
        chances = []
        while (hit := self._next_group(rows)) is not None:
            end, run, odds = hit
            found |= run
            chances.append(odds)
            rows = rows[end + len(run) :]
        # Many rows were tried, so one agreement without a label is not enough.
        is_named = any(self._label(i) is Label.STATISTIC for i in found)
        if found and (is_named or np.prod(chances) < 1e-3):
            self._result.found |= found
            return True
        return False

    def _next_group(self, rows: Array) -> tuple[int, dict[int, str], float] | None:
        first = 2
        for size in _GROUP_SIZES:
            size = max(size, _GROUP_SIZES[-1] * (len(rows) == len(self._values)))
            ends = np.arange(first, min(size, len(rows)))
            for end in self._candidates(rows[:size], ends):
                run, odds = self._run(rows, end, is_last=False)
                if odds < _ODDS_FOR_A_GROUP:
                    return end, run, odds
            first = size
        return None

    def _candidates(self, rows: Array, ends: Array) -> Iterator[int]:
        if len(ends):
            group = self._values[rows]
            match = self._statistics.match(group, ends, group[ends])
            is_near = (match.chance < _WORTH_A_LOOK) & (match.share > 0.6)
            is_last = ends >= len(rows) - 3
            for k in np.flatnonzero(is_near | self._marked[rows[ends]] | is_last).tolist():
                end = int(ends[k])
                if is_near[k] or self._label(rows[end]) in (Label.STATISTIC, Label.ODD):
                    yield end

    def _run(self, rows: Array, end: int, is_last: bool) -> tuple[dict[int, str], float]:
        """The rows from `end` on that sum up those before, and their chance over the allowed."""
        tried = rows[end : end + _LONGEST_RUN]
        group, cells = self._values[rows[:end]], self._values[tried]
        match = self._statistics.match(group, np.full(len(tried), end), cells, quantiles=True)
        run: dict[int, str] = {}
        chance, allowed = 1.0, 0.0
        for k, i in enumerate(tried.tolist()):
            label, name = self._label(i), NAMES[match.statistic[k]]
            is_labelled = label in (Label.STATISTIC, Label.ODD)
            agrees = match.share[k] >= (0.5 if label is Label.STATISTIC else 0.66)
            agrees &= is_labelled or match.share[k] > 0.9 or match.chance[k] < 1e-8
            is_repeat = (group[-_GROUP_SIZES[-1] :] == cells[k]).all(axis=1).any()
            telling = agrees and not is_repeat and name not in run.values()
            if label is Label.KEPT or not (agrees or (run and is_labelled)):
                break
            if not (
                is_last or label is Label.STATISTIC or (telling and match.chance[k] < _WORTH_A_LOOK)
            ):
                break
            run[i] = name if agrees and match.chance[k] < 0.5 else "summary"
            chance *= match.chance[k] if telling else 1
            if agrees and (is_labelled or end >= _LEAST_UNLABELLED_GROUP or not is_last):
                allowed = max(allowed, label.value)
        return run, chance / allowed if allowed else np.inf
