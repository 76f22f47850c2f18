"""Numbers as people and programs write them in text."""

import cmath
import re
from collections.abc import Iterable

import msgspec

_LONGEST_NUMBER = 400
_PLAIN = str.maketrans("−–－．dD\xa0\u202f", "---.ee  ")
_UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}")
# Fortran drops the letter from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})")
_COMPLEX = re.compile(
    rf"\(? *(?:(?P<re>[+-]?{_UNSIGNED}) *(?:\+(?=-))?(?=[+-]))?"
    rf"(?P<sign>[+-]?) *(?P<im>{_UNSIGNED})?\*?(?:im|[ijIJ]) *\)?"
)
_PAIR = re.compile(rf"\( *([+-]?{_UNSIGNED}) *, *([+-]?{_UNSIGNED}) *\)")
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    decimal: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:([{other} '’])\d{{3}})(\1\d{{3}})*([{decimal}]\d+)?"
    )
    for decimal, other in _OTHER_MARK.items()
}
_MISSING = re.compile(r"[+-]?(?:na|n/a|nan|inf|infinity|null|none|#[\w/!?]+[!?a]|[-.?])", re.I)

_GAP = re.compile(r"[+-]?nan|#?n/?a|<na>|null|none|missing|[-–—.?]?", re.IGNORECASE)

_decode_numbers = msgspec.json.Decoder(list[float]).decode


def parse_complex(text: str) -> complex | None:
    """`1+2i`, `(1-2j)` or `3im`; None for anything else, real numbers included."""
    match = _COMPLEX.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None or not (match["re"] or match["im"]):
        return None
    return complex(float(match["re"] or 0), float(match["sign"] + (match["im"] or "1")))


def parse_cell(cell: str, decimal: str = ".", *, grouped: bool = False) -> float | complex | None:
    """The finite number in a cell, or None.

    A lone thousands mark, as in 1,234, counts only if `grouped`: it could be a decimal mark.
    """
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = cell.strip()
    if decimal == "," or not _REAL.fullmatch(text):
        text = text.translate(_PLAIN)
        groups = _GROUPED[decimal].fullmatch(text)
        if groups and (grouped or groups[2] or groups[3] or groups[1] != _OTHER_MARK[decimal]):
            text = text.replace(groups[1], "")
        if decimal == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
    number = _parse(text)
    return number if number is not None and cmath.isfinite(number) else None


def _parse(text: str) -> float | complex | None:
    if _REAL.fullmatch(text):
        return float(text)
    if parts := _BARE_EXPONENT.fullmatch(text):
        return float("e".join(parts.groups()))
    if parts := _PAIR.fullmatch(text):
        return complex(float(parts[1]), float(parts[2]))
    return parse_complex(text)


def parse_plain_row(cells: list[str], decimal: str) -> list[float] | None:
    """The quick way for a row of ordinary real numbers; None if any cell needs `parse_cell`."""
    text = ";".join(cells)
    if _OTHER_MARK[decimal] in text or "_" in text:
        return None
    if decimal == ",":
        text = text.replace(",", ".")
    try:
        numbers = _decode_numbers(f"[{text.replace(';', ',')}]")
    except msgspec.DecodeError:
        try:
            numbers = list(map(float, text.split(";")))
        except ValueError:
            return None
    return numbers if len(numbers) == len(cells) and cmath.isfinite(sum(numbers)) else None


def parse_plain_line(line: str, delimiter: str, decimal: str) -> list[float] | None:
    """Quicker still, for a line whose numbers are written as JSON has them."""
    if delimiter == " ":
        return parse_plain_row(line.split(), decimal)
    if delimiter != ",":
        if _OTHER_MARK[decimal] in line:
            return None
        line = line.replace(",", ".").replace(delimiter, ",")
    try:
        return _decode_numbers(f"[{line}]") if decimal == "." or delimiter != "," else None
    except msgspec.DecodeError:
        return None


def is_number(cell: str) -> bool:
    """Whether it is one with either decimal mark."""
    if cell[:1].isalpha():
        return False
    return parse_cell(cell) is not None or ("," in cell and parse_cell(cell, ",") is not None)


def is_missing(cell: str) -> bool:
    """Whether it stands for a number that is not there: empty, NA, #DIV/0! and so on."""
    text = cell.strip()
    return not text or bool(_MISSING.fullmatch(text))


def is_gap(cell: str) -> bool:
    """Whether it says that no value was taken. An infinity or #DIV/0! is a wrong value instead."""
    return bool(_GAP.fullmatch(cell.strip()))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the first telling cell has. 1,234 and 1.234 do not tell."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if parse_cell(cell, mark, grouped=True) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
