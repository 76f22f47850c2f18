"""Which delimiter and decimal mark a text has, and how its lines split."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from service.files.numbers import decimal_mark, is_missing, is_number, parse_plain_row
from service.files.source import Source

WHITESPACE = " "

_LINES_TO_SCORE = 16
_DIGIT = re.compile(r"\d")
_SPACE = re.compile(r"\s")
_WORD = re.compile(r'"([^"]*)"|(\([^()]{0,400}\)|\S+)')
_SPACED_COMPLEX = re.compile(r" ([+-]) +(?=[\d.eE+-]{1,40}(?:im|[ij])\b)")
_SPACE_AFTER_QUOTE = re.compile(r'" ++(?=[\t;,|]|$)')
_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+(,\d+([eEdD][+-]?\d+)?)?\s*")
# Any mark but one that could set off thousands.
_TELLING_MARK = re.compile(r"[.,](?:(?!\d{3}(?![\deE.,]))|(?<=\b0.)|(?<=\d{4}.)|(?<!\d.))")

Lines = Iterator[tuple[int, str]]


def choose_delimiter(source: Source, lines: list[str]) -> str:
    """The one that makes the most cells numbers; earlier candidates win a tie."""
    typical = [line[:1000].replace("\r", "") for line in _typical(lines)]
    present = [mark for mark in "\t;,|" if any(mark in line for line in typical)]
    if not present:
        return WHITESPACE
    scores = {mark: sum(_share(line, mark) ** 2 for line in typical) for mark in present}
    # Splitting a cell such as `about 5` or `Sample 3` must not tip the balance.
    spaced = (
        line
        for line in typical
        if _SPACE.search(line) and not any(_splits_cleanly(line, m) for m in present)
    )
    scores[WHITESPACE] = sum(_share(line, WHITESPACE) ** 2 for line in spaced) - 0.1
    best = max(scores, key=scores.__getitem__)
    if best == "," and _has_decimal_commas(source, lines[:200]):
        return ";"
    return best


def choose_decimal(sample: list[str], lines: Lines, delimiter: str) -> str | None:
    """The mark of most lines in the sample, or else of the first of all `lines` that tells."""
    rows = (_cells(line[:1000], delimiter) for line in _typical(sample))
    if votes := Counter(filter(None, map(decimal_mark, rows))):
        return votes.most_common(1)[0][0]
    telling = (
        line
        for _, line in lines
        if ("." in line or ("," in line and (delimiter != "," or '"' in line)))
        and _TELLING_MARK.search(line)
    )
    return decimal_mark(chain.from_iterable(_cells(line, delimiter) for line in telling))


def split(source: Source, number: int, line: str, following: Lines, delimiter: str) -> list[str]:
    """A line's cells. A quoted one may go on over the `following` lines."""
    if delimiter == WHITESPACE:
        return _words(line)
    if '"' not in line:
        return line.split(delimiter)
    continued = chain([_SPACE_AFTER_QUOTE.sub('"', line)], (f" {more}" for _, more in following))
    try:
        return next(csv.reader(continued, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise source.error(f"row {number} has a quote that does not close its cell") from None


def other_splits(line: str) -> list[list[str]]:
    """Of names between spaces: at wide gaps only, and with each unit joined to its name."""
    return [re.split(r"\s{2,}|\t", line.strip()), re.split(r"\s++(?![(\[])", line.strip())]


def _typical(lines: list[str]) -> list[str]:
    """Some lines with digits, spread out, and clear of the top, where titles are."""
    with_digits = list(filter(_DIGIT.search, lines))
    lower = with_digits[len(with_digits) // 3 :] if len(with_digits) > 12 else with_digits
    return lower[:: len(lower) // _LINES_TO_SCORE + 1]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return _words(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _share(line: str, delimiter: str) -> float:
    """Of the cells with a digit, those that are numbers."""
    cells = [cell for cell in _cells(line, delimiter)[:24] if _DIGIT.search(cell)]
    return sum(_numeric(cells)) / max(len(cells), 1)


def _splits_cleanly(line: str, mark: str) -> bool:
    """Whether it yields a number, and leaves no numbers that only spaces part."""
    cells = _cells(line, mark)[:24] if mark in line else []
    others = [cell.split() for cell, flag in zip(cells, _numeric(cells), strict=True) if not flag]
    return len(others) < len(cells) and not any(w[1:] and all(map(is_number, w)) for w in others)


def _numeric(cells: list[str]) -> list[bool]:
    if parse_plain_row(cells[1:], ".") or parse_plain_row(cells[1:], ","):
        return [is_number(cells[0]), *[True] * (len(cells) - 1)]
    return [is_number(cell) for cell in cells]


def _has_decimal_commas(source: Source, lines: list[str]) -> bool:
    """Whether lines such as `1,5` are one column of decimals, not two of whole numbers."""
    if source.options.decimal == ".":
        return False
    numeric = []
    for line in lines:
        if all(is_number(cell) or is_missing(cell) for cell in _cells(line[:1000], ",")[:24]):
            if not _DECIMAL_COMMA.fullmatch(line):
                return False
            numeric.append(line)
    if source.options.decimal == ",":
        return bool(numeric)
    above = lines[: lines.index(numeric[0])] if numeric else []
    if len(numeric) < 2 or (above and "," in above[-1]):
        return False
    if source.vector or any(re.search(r",0\d", line) for line in numeric):
        source.note("was read as one column with decimal commas; set decimal=. for two columns")
        return True
    source.note("was read as two columns; set decimal=, if it is one with decimal commas")
    return False


def _words(line: str) -> list[str]:
    if "i" in line or "j" in line:
        line = _SPACED_COMPLEX.sub(r"\1", line)
    if '"' in line or "(" in line:
        return [in_quotes or bare for in_quotes, bare in _WORD.findall(line)]
    return line.split()
