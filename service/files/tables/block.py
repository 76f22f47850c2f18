"""Step 1: where in a sheet the table is."""

from dataclasses import dataclass, field

import numpy as np

from service.files.source import Source
from service.files.tables import header as headers
from service.files.tables.grid import Grid
from service.files.tables.header import Header
from service.files.tables.profile import ALIKE, ODD, Profile
from service.files.tables.vocabulary import Kind
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import Remedy
from stls_engine.spec.wording import counted, listing
from worker.failures import Failure

_LONGEST_SIZE_PREAMBLE = 10


@dataclass
class Block:
    """The rows from `start` to before `end` hold the samples, and perhaps others among them."""

    profile: Profile
    start: int
    end: int
    header: Header | None = None
    may_have_header: bool = False  # whether its first row could be names as well as data
    outside: dict[str, range] = field(default_factory=dict)  # the other rows, by their role


def find_block(source: Source, grid: Grid, kept: Array) -> Block:
    """`kept` marks the rows that the user declares to be samples."""
    top = _size_lines(grid)
    profile = Profile(grid, source.options, max(top, grid.has_names))
    if not (grid.kinds <= Kind.TRUTH).any() or not len(profile.solid):
        has_units = (grid.kinds[1:] == Kind.AMOUNT).any()
        raise source.error(
            "holds no numbers" + "; write them with no unit or sign" * bool(has_units)
        )
    lead, solid, limit = _choose_table(source, profile, top)
    block = Block(profile, int(solid[0]), int(solid[-1]) + 1)
    _find_start(source, block, lead, kept)
    block.end = max([block.end, *(np.flatnonzero(kept[:limit])[-1:] + 1).tolist()])
    while block.end < limit and _is_sample(profile, block.end, is_below=True):
        block.end += 1
    if block.start >= block.end:
        raise source.error("has no row of numbers below its header")
    # Short rows above a table are no data if they state its length, as Fortran's input does.
    if top and not (grid.cells[:top] == block.end - block.start).any():
        if block.header is None:
            raise ragged(source, grid, top - 1, True)
        top = 0
    below_header = block.start if block.header is None else block.header.row + 1
    block.outside = {
        "size": range(top),
        "title": range(top, block.start if block.header is None else block.header.row),
        "units": range(below_header, block.start),
        "footer": range(block.end, len(grid.cells)),
    }
    return block


def ragged(source: Source, grid: Grid, i: int, is_near_top: bool) -> Failure:
    number, count = int(grid.numbers[i]), int(grid.lengths[i])
    message = f"row {number} has {counted(count, 'cell')}, "
    message += f"but the table has {grid.width} columns"
    if is_near_top and count < grid.width:
        message += f"; if the numbers start below it, set skip_rows={number}"
        return source.error(message, remedy=Remedy("skip_rows", str(number)))
    wraps = "; if long rows wrap, join their lines" * (grid.spaced and count < grid.width)
    return source.error(f"{message}{wraps}; to leave it out, set ignore_rows={number}")


def _choose_table(source: Source, profile: Profile, top: int) -> tuple[int, Array, int]:
    """One of the tables below one another: where its heading starts, its solid rows, its limit."""
    grid, solid = profile.grid, profile.solid
    is_heading = (profile.values == 0) & (2 * profile.words > profile.size) & ~profile.comments
    if profile.size == 1 or not is_heading[solid[0] : solid[-1]].any():
        return top, solid, len(grid.cells)

    def names(i: int) -> list[str]:
        return [grid.text(i, j).casefold() for j in np.flatnonzero(profile.core)[:50].tolist()]

    first = [names(i) for i in np.flatnonzero(is_heading[: solid[0]])[-10:]]
    after = np.searchsorted(solid, headings := np.flatnonzero(is_heading))
    cuts, repeats, rivals = set(), set(), set()
    for i, k in zip(headings.tolist(), after.tolist(), strict=True):
        if 0 < k < len(solid):
            if (own := names(i)) in first:
                repeats.add(k)
            elif grid.numbers[i] > grid.numbers[solid[k - 1]] + 1 and len(set(own)) > 1:
                cuts.add(k)
                if profile.has_asked_name(own):
                    rivals.add(k)
    tables = np.split(solid, sorted(cuts - repeats))
    sizes = sorted(map(len, tables))
    is_named = profile.asked_row is not None
    if rivals - repeats or (not is_named and len(sizes) > 1 and sizes[-1] <= 2 * sizes[-2]):
        places = listing(f"rows {grid.numbers[t[0]]} to {grid.numbers[t[-1]]}" for t in tables)
        raise source.error(
            f"holds tables with different headers, in {places}; "
            "leave out all but one, with skip_rows or ignore_rows",
            code="ambiguous",
        )
    k = 0 if is_named else int(np.argmax([len(table) for table in tables]))
    limit = tables[k + 1][0] if k + 1 < len(tables) else len(grid.cells)
    return int(tables[k - 1][-1]) + 1 if k else top, tables[k], int(limit)


def _find_start(source: Source, block: Block, lead: int, kept: Array) -> None:
    profile, wanted = block.profile, source.options.header
    grid, first = profile.grid, block.start
    if grid.has_names:
        block.header, block.start = headers.header_of_numbers(profile, 0, range(0)), 1
        return
    highest = max(lead, profile.asked_row or 0)
    block.start = min([block.start, *(np.flatnonzero(kept[lead:])[:1] + lead).tolist()])
    while block.start > highest and _is_sample(profile, block.start - 1):
        block.start -= 1
    above = range(lead, block.start)
    if wanted is False:
        while block.start > lead and profile.filled(block.start - 1) == profile.size > 1:
            block.start -= 1  # so that its cells are reported
        return
    header = headers.header_among(profile, above)
    # Names such as wavelengths are numbers. A row of words above them then is their heading.
    i = block.start if profile.values[block.start] else first
    is_asked = header is not None and profile.has_asked_name(header.names)
    is_asked_here = not is_asked and profile.words[i] and i == profile.asked_row
    if not kept[i] and (header is None or is_asked_here):
        if wanted or is_asked_here or headers.names_columns(profile, i):
            header, block.start = headers.header_of_numbers(profile, i, above), i + 1
        else:
            block.may_have_header = headers.may_name_columns(profile, i)
    block.header = header
    if header is not None:
        # Below the header a row is data, however it is damaged, unless it holds units.
        block.start = header.row + 1
        while block.start < block.end and not kept[block.start] and _is_units(profile, block.start):
            block.start += 1


def _is_units(profile: Profile, i: int) -> bool:
    kinds, cells = profile.grid.kinds[i, profile.core], profile.grid.cells[i, profile.core]
    if profile.comments[i] or not profile.filled(i):
        return profile.likeness(i) != ALIKE and profile.grid.width > 1
    if profile.label_is_alike(i) or (kinds == Kind.WRONG).any():
        return False
    if profile.words[i]:  # a pure number's unit is 1
        return profile.words[i] > profile.values[i] and (cells[kinds == Kind.NUMBER] == 1).all()
    return profile.size > 1 and not profile.values[i] and _only_dashes(profile, i)


def _only_dashes(profile: Profile, i: int) -> bool:
    return all(
        not profile.grid.text(i, j).strip("-–—") for j in np.flatnonzero(profile.core).tolist()
    )


def _is_sample(profile: Profile, i: int, is_below: bool = False) -> bool:
    """Whether a row next to the block is a damaged sample, whose fault is then reported."""
    grid, values, words = profile.grid, profile.values[i], profile.words[i]
    filled = profile.filled(i)
    if profile.comments[i] or (not filled and grid.width > 1 and profile.size > 1):
        return False
    if profile.label_is_alike(i):
        return True
    if not filled:  # the only column of numbers
        return grid.width == 1 or (
            is_below and profile.likeness(i) != ODD and _is_labelled(profile, i)
        )
    is_apart = profile.follows_a_gap(i if is_below else i + 1)
    first = grid.text(i, int(np.argmax(grid.kinds[i] != Kind.BLANK)))
    if first.endswith((":", "=")) or (is_below and (grid.kinds[i] == Kind.STATISTIC).any()):
        return bool(is_below and values and profile.fits[i] and not first.endswith("="))
    if not words:
        is_sparse = 2 * filled <= profile.size or not profile.fits[i]
        is_setting = is_sparse and grid.kinds[i].max() >= Kind.AMOUNT
        is_rule = not values and _only_dashes(profile, i) and profile.size > 1
        return not is_rule and not (is_setting and (is_apart or profile.likeness(i) == ODD))
    if is_apart:
        return False
    if not profile.fits[i]:
        return values > words and (is_below or grid.kinds[i, 0] == Kind.NUMBER)
    if is_below and profile.size == 1:
        return grid.width == 1 or _is_labelled(profile, i)
    return values >= words and 2 * filled > profile.size


def _is_labelled(profile: Profile, i: int) -> bool:
    """Whether a row has words wherever the last solid one has."""
    kinds = profile.grid.kinds
    wordy = kinds[profile.solid[-1]] >= Kind.AMOUNT
    return bool(wordy.any() and (kinds[i, wordy] >= Kind.AMOUNT).all())


def _size_lines(grid: Grid) -> int:
    """How many rows precede the first full one, up to the last short one led by a number."""
    count = 0
    for i in range(min(len(grid.cells), _LONGEST_SIZE_PREAMBLE) if grid.spaced else 0):
        if grid.lengths[i] == grid.width and not grid.kinds[i].any():
            return count
        if grid.lengths[i] < grid.width and grid.kinds[i, 0] == Kind.NUMBER:
            count = i + 1
    return 0
