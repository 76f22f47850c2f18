"""Columns of text as predictors: a 0/1 column for each level but the most frequent."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from service.files.tables.table import Table
from service.intake import quoted
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import listing


class Design(NamedTuple):
    values: Array
    names: list[str]
    baselines: list[str]


def with_indicators(table: Table, columns: Sequence[int], missing: bool) -> Design:
    """These columns, each one of text replaced in its place by its indicators."""
    blocks, names, baselines = [], [], []
    for j in columns:
        if not table.is_text(j):
            blocks.append(table.take([j], missing))
            names.append(table.name(j))
            continue
        counts = Counter(level for level in table.levels(j) if level is not None)
        baseline, *others = sorted(counts, key=lambda level: (-counts[level], level))
        others.sort()
        blocks.append(_indicators(table, j, others, missing))
        names += [f"{table.name(j)}={level}" for level in others]
        baselines.append(f"{table.name(j)}={baseline}")
    return Design(np.hstack(blocks), names, baselines)


def rebuilt(table: Table, names: Sequence[str], baselines: Sequence[str], missing: bool) -> Array:
    """The columns called `names`, as `with_indicators` made them from another table."""
    made: dict[str, Array] = {}
    for baseline in baselines:
        j, prefix = _column_of(table, baseline)
        own = [n for n in names if n.startswith(prefix) and table.find(n) is None]
        if not own:
            continue
        known = [name.removeprefix(prefix) for name in (baseline, *own)]
        if j is None:
            raise _lacks(table, prefix[:-1])
        if unseen := sorted({level for level in table.levels(j) if level} - set(known)):
            raise table.source.error(
                f"{table.title(j)} has the level {quoted(unseen[0])}, which the result was not "
                f"fitted to; it knows {listing(map(quoted, sorted(known)))}"
            )
        made |= zip(own, _indicators(table, j, known[1:], missing).T, strict=True)
    plain = [name for name in names if name not in made]
    # By name alone: a wavelength such as 400 must not be taken for a column's number.
    places = [table.find(name) for name in plain]
    if None in places:
        raise _lacks(table, plain[places.index(None)])
    values = table.take([j for j in places if j is not None], missing)
    if not made:
        return values
    made |= zip(plain, values.T, strict=True)
    return np.column_stack([made[name] for name in names])


def _column_of(table: Table, baseline: str) -> tuple[int | None, str]:
    """The column in `column=level`, and `column=`. Either part may hold a further sign."""
    prefixes = [baseline[: k + 1] for k, sign in enumerate(baseline) if sign == "="] or ["="]
    found = ((table.find(prefix[:-1]), prefix) for prefix in prefixes)
    return next((pair for pair in found if pair[0] is not None), (None, prefixes[0]))


def _lacks(table: Table, name: str) -> Exception:
    return table.source.error(f"has no column {quoted(name)}, which the result was fitted to")


def _indicators(table: Table, j: int, levels: Sequence[str], missing: bool) -> Array:
    cells = table.levels(j)
    if not missing and None in cells:
        raise table.no_value(j, cells.index(None))
    table.source.spend(len(cells) * len(levels))
    places: dict[str | None, int] = {None: -2, **{level: k for k, level in enumerate(levels)}}
    codes = np.array([places.get(cell, -1) for cell in cells])
    indicators = (codes[:, np.newaxis] == np.arange(len(levels))).astype(np.float64)
    indicators[codes == -2] = np.nan
    return indicators
