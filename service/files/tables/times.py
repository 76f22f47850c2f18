"""Dates and times of day, as seconds."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product

import numpy as np

from stls_engine.spec.arrays import Array

_DAY = 86_400
_DATES = [
    *(mark.join(order) for mark in "/.-" for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))),
    *("%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%Y/%m/%d", "%Y-%m-%d", "%Y-%m", "%d-%b-%Y", "%d-%b-%y"),
    *("%d %b %Y", ""),
]
_TIMES = ["%H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S,%f", "%H:%M", "%I:%M:%S %p", "%I:%M %p", ""]
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def seconds_of(cells: list[str]) -> Array | None:
    """Where day and month could be either way round, the reading with the shortest steps."""
    readings = []
    for parse, has_date in _parsers():
        with suppress(ValueError):
            for cell in cells[:: -max(1, len(cells) // 20)]:  # most forms fail here, cheaply
                parse(cell)
            moments = map(parse, cells)
            seconds = np.array([m.replace(tzinfo=m.tzinfo or UTC).timestamp() for m in moments])
            readings.append(seconds if has_date else np.unwrap(seconds, period=_DAY))
            if parse == datetime.fromisoformat:
                break
    return min(readings, key=lambda seconds: np.abs(np.diff(seconds)).sum(), default=None)


def unpacked(numbers: Array) -> Array:
    """Seconds, if these are dates without marks, such as 20260131; otherwise the numbers."""
    digits = len(f"{numbers[0]:.0f}")
    form, years = _PACKED.get(digits), numbers / 10.0 ** (digits - 4)
    if form and not (numbers % 1).any() and 1900 <= years.min() <= years.max() < 2100:
        with suppress(ValueError):
            moments = (datetime.strptime(f"{number:.0f}", form) for number in numbers)
            return np.array([moment.replace(tzinfo=UTC).timestamp() for moment in moments])
    return numbers


def _parsers() -> Iterator[tuple[Callable[[str], datetime], bool]]:
    yield datetime.fromisoformat, True
    for date, time in product(_DATES, _TIMES):
        if form := f"{date} {time}".strip():
            yield (lambda cell, form=form: datetime.strptime(cell, form)), bool(date)  # type: ignore[misc]
