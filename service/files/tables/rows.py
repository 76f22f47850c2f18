"""Lines of text as rows of cells, split at whichever delimiter they have."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from service.files.numbers import is_missing, is_number
from service.files.source import Source
from service.files.text import FALLBACK_ENCODING, choose_encoding, numbered_lines

SAMPLE_ROWS = 200
WHITESPACE = " "

_SAMPLE_CHARACTERS = 1 << 21
_WORD = re.compile(r'"([^"]*)"|(\([^()]{0,400}\)|\S+)')
_SPACED_COMPLEX = re.compile(r" ([+-]) +(?=[\d.eE+-]{1,40}(?:im|[ij])\b)")
_SPACE_AFTER_QUOTE = re.compile(r'" ++(?=[\t;,|]|$)')
_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+(,\d+([eEdD][+-]?\d+)?)?\s*")


class Row(NamedTuple):
    number: int
    cells: list[str]
    quoted: bool  # whether the line starts with a quote


def read_rows(source: Source, delimiter: str | None = None) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the rows that are not blank."""
    encoding = choose_encoding(source.data, source.options.encoding)
    if encoding == FALLBACK_ENCODING and source.options.encoding is None:
        source.note(
            "is not UTF-8, so it was read as Windows-1252; set encoding if names look wrong"
        )
    if source.options.skip_rows < 0:
        raise source.error("skip_rows must not be negative")
    lines = numbered_lines(source.data, encoding, source.field)
    lines = islice(lines, min(source.options.skip_rows, len(source.data)), None)
    sample = _sample(lines)
    delimiter = delimiter or _delimiter(source, [line for _, line in sample])
    return delimiter, _split(source, chain(sample, lines), delimiter)


def _sample(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    sample = []
    size = 0
    for number, line in lines:
        if line.strip():
            sample.append((number, line))
            size += len(line)
        if len(sample) == SAMPLE_ROWS or size > _SAMPLE_CHARACTERS:
            break
    return sample


def _delimiter(source: Source, lines: list[str]) -> str:
    """The one that makes the most cells numbers; earlier candidates win a tie."""
    tail = [line[:1000] for line in lines[-12:]]
    with_numbers = [line for line in tail if re.search(r"\d", line)]
    present = [mark for mark in "\t;,|" if any(mark in line for line in with_numbers)]
    scores = {
        mark: sum(_share(line, mark) ** 2 for line in tail) for mark in [*present, WHITESPACE]
    }
    # Splitting a bad cell such as `about 5` must not tip the balance.
    scores[WHITESPACE] -= 0.1 * len(tail)
    best = max(scores, key=scores.__getitem__)
    if best == "," and _has_decimal_commas(source, lines):
        return ";"
    return best


def _share(line: str, delimiter: str) -> float:
    line = line.replace("\r", "")
    cells = (
        _words(line) if delimiter == WHITESPACE else next(csv.reader([line], delimiter=delimiter))
    )
    cells = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _has_decimal_commas(source: Source, lines: list[str]) -> bool:
    """Whether lines such as `1,5` are one column of decimals, not two of whole numbers."""
    numeric = [line for line in lines if _share(line[:1000], ",") == 1]
    if source.options.decimal == "." or not all(map(_DECIMAL_COMMA.fullmatch, numeric)):
        return False
    if source.options.decimal == ",":
        return True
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


def _split(source: Source, lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for number, line in lines:
        if delimiter == WHITESPACE:
            cells = _words(line)
        elif '"' in line:
            # A quoted cell may go on over further lines.
            continued = chain(
                [_SPACE_AFTER_QUOTE.sub('"', line)], (f" {more}" for _, more in lines)
            )
            reader = csv.reader(continued, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells = next(reader)
            except csv.Error:
                raise source.error(
                    f"row {number} has a quote that does not close its cell"
                ) from None
        else:
            cells = line.split(delimiter)
        # pandas writes a missing value in a single column as "".
        if any(cell.strip() for cell in cells) or line == '""':
            yield Row(number, cells, line.startswith('"'))
