"""Steps 2 and 4: each column's type, and its role."""

from typing import Literal

import numpy as np

from service.files.tables.block import Block
from service.files.tables.vocabulary import Kind, is_an_id, meaning_of
from service.files.tables.words import places
from stls_engine.spec.arrays import Array

Type = Literal["number", "boolean", "date", "text", "empty"]
# Why a column is no data: it labels the rows, or has no numbers, or stands beside the table.
Reason = Literal["label", "date", "text", "empty", "aside"]

_MOST_LEVELS = 50
_ROWS_TO_JUDGE = 200


def column_types(block: Block) -> list[Type]:
    """From all cells. A column of numbers stays one if some are bad, so that those are reported."""
    grid, profile = block.profile.grid, block.profile
    rows = np.arange(block.start, block.end)
    rows = rows[(profile.values[rows] > 0) & ~profile.comments[rows]]
    types: list[Type] = ["number"] * grid.width
    kinds = grid.kinds[rows]
    for j in np.flatnonzero(kinds.any(axis=0)).tolist():
        counts = np.bincount(kinds[:, j], minlength=len(Kind))
        numbers, meant = counts[Kind.NUMBER], counts[Kind.WRONG] + counts[Kind.AMOUNT]
        truths, dates, words = counts[Kind.TRUTH], counts[Kind.DATE], counts[Kind.TEXT :].sum()
        meaning = meaning_of(block.header.names[j]) if block.header else ""
        if not numbers + meant + truths + dates + words:
            types[j] = "empty"
        elif numbers + meant + truths < dates + words or (meant + words and meaning == "remark"):
            # Numbers among one or two words, such as `absent`, are still measurements.
            distinct = len(np.unique(places(grid.cells[rows[kinds[:, j] >= Kind.DATE], j])))
            is_measured = numbers > distinct <= 2 and meaning not in ("remark", "id", "sample")
            types[j] = "number" if is_measured else "date" if dates > words else "text"
        elif meaning in ("id", "sample", "counter") and meant > numbers:
            types[j] = "text"
        elif words > numbers + truths and not counts[Kind.WRONG]:
            types[j] = "text"  # beside 1a and 2b, 3g is no weight
        elif truths and not numbers:
            types[j] = "boolean"
    return types


def left_out(block: Block, types: list[Type], samples: Array) -> dict[int, Reason]:
    """The columns that are no data unless they are asked for."""
    grid, core = block.profile.grid, block.profile.core
    names = block.header.names if block.header else None
    filled = np.count_nonzero(grid.kinds[samples] != Kind.BLANK, axis=0)
    # Blank columns part the table from notes and small tables beside it.
    is_blank = (filled == 0) & np.array([not (names and names[j]) for j in range(grid.width)])
    group = np.cumsum(is_blank)
    is_inside = np.bincount(group, core | (2 * filled > len(samples)))[group] > 0
    margin = int(is_blank.argmin())
    cells = grid.cells[samples[:_ROWS_TO_JUDGE]]
    # Of thousands of wavelengths, only those at the ends need a look at their names.
    may_label = ~(cells[0] > np.floor(cells[0]))
    may_label[: margin + 3] = may_label[-3:] = True
    reasons: dict[int, Reason] = {}
    for j, own in enumerate(types):
        if own == "empty" or not filled[j]:
            reasons[j] = "empty"
        elif not is_inside[j] or (names and not names[j] and 2 * filled[j] <= len(samples)):
            reasons[j] = "aside"
        elif own in ("date", "text"):
            reasons[j] = "date" if own == "date" else "text"
        elif names and may_label[j] and (reason := _by_name(names[j], cells[:, j], j == margin)):
            reasons[j] = reason
    if len(reasons) == len(types):  # the only numbers are data, whatever they are called
        reasons = {j: reason for j, reason in reasons.items() if not core[j]}
    return reasons


def _by_name(name: str, cells: Array, is_first: bool) -> Reason | None:
    """Numbers label the rows only if the name says so too: 1, 2, 3 may be a dose."""
    meaning = meaning_of(name)
    if meaning == "index":
        return "label" if is_first or name else None
    numbers = cells[~np.isnan(cells)]
    if meaning == "date":  # as 20240301, or as a spreadsheet's count of days
        return "date" if (numbers > 20_000).all() else None
    if meaning == "id" or not is_an_id(name) or (numbers % 1).any():
        return "label" if meaning == "id" else None
    steps, distinct = np.diff(numbers), np.unique(numbers)
    if name == "NO":  # nitric oxide
        return "label" if (steps == 1).all() else None
    # A shuffled count, or one whose numbers repeat with the replicates.
    is_count = len(distinct) > 2 and (np.diff(distinct) == 1).mean() > 0.8
    is_unique = len(distinct) == len(numbers)
    is_id = name.casefold().strip(":. ") in ("id", "code", "#")
    tells = (is_unique or is_count) if is_id else (is_unique and is_count)
    return "label" if meaning == "sample" or (steps > 0).all() or tells else None


def is_category(name: str, levels: list[str | None]) -> bool:
    """Whether a column of text has a few levels that repeat, and is no id and no remark."""
    cells = [level for level in levels if level is not None]
    distinct = set(cells)
    if meaning_of(name) not in ("", "quantity"):
        return False
    if not 2 <= len(distinct) <= min(len(cells) * 0.6, _MOST_LEVELS) or 2 * len(cells) <= len(
        levels
    ):
        return False
    # S1, S1, S2, S2 and so on are samples with their replicates.
    are_numbered = all(any(map(str.isdigit, level)) for level in distinct)
    are_replicates = are_numbered and len(distinct) > max(4, len(cells) / 5)
    return not are_replicates and max(map(len, distinct)) <= 60
