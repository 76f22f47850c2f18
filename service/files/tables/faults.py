"""Why a cell is no number."""

from service.files.numbers import is_missing, parse_cell
from service.files.tables.vocabulary import Kind, kind_of
from service.intake import excerpt
from stls_engine.spec.errors import Remedy


def cause_of(word: str, decimal: str) -> tuple[str, Remedy | None]:
    if not word:
        return "is empty; it must be a number", None
    if word.startswith("#") and is_missing(word):
        return f"holds the spreadsheet's error {excerpt(word)}; mend its formula", None
    if word.startswith("="):
        return "is a formula with no saved value; open the file in a spreadsheet and save it", None
    if is_missing(word) or kind_of(word) == Kind.GAP:
        return "marks a missing or infinite value; it must be a finite number", None
    if parse_cell(word, decimal, grouped=True) is not None:
        return (
            "has a mark that may set off decimals or thousands; "
            "set decimal=, or decimal=. to name the decimal mark"
        ), Remedy("decimal")
    if parse_cell(word, "," if decimal == "." else ".") is not None:
        return f"does not use the table's decimal mark, which is '{decimal}'", None
    if word[0] in "<≤":
        return "is a limit and no number; a usual stand-in is half the limit", None
    if kind_of(word) in (Kind.WRONG, Kind.AMOUNT) or word[0].isdigit():
        return "is not a finite number; write it like -1.5e3, with no unit or other sign", None
    return "is text, not a number", None


def may_mark_a_gap(word: str) -> bool:
    """Such as `Bad` or `n.d.`, if it can be typed as an option. With a digit it has a value."""
    return bool(word) and excerpt(word) == word and not any(c.isdigit() or c in ",=" for c in word)
