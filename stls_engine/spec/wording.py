"""Counts and lists, as messages give them."""

from collections.abc import Iterable

LONGEST_LISTING = 12


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listing(items: Iterable[str], between: str = ", ", most: int = LONGEST_LISTING) -> str:
    """More than `most` items are cut to the first few, their count, and the last two."""
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 3], f"… ({len(items):,} in all)", *items[-2:]]
    return between.join(items)
