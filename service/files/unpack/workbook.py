"""xlsx, xlsb, xls and ods, through calamine."""

import io
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import python_calamine as calamine

from service.files.tables.words import BLANK_CELL, Words
from service.files.unpack import Allowance, Members, Refused, sheet_members
from service.files.unpack.xlsx import Marks, Package

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read(data: bytes, allowance: Allowance) -> Members:
    try:
        if not data.startswith(b"PK") and _ENCRYPTED in data:
            raise calamine.PasswordError
        package = Package.of(data)
        book = _opened(package.with_sheet() if package else data)
    except calamine.PasswordError:
        raise Refused("is protected by a password; save it without one") from None
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        words, marks = Words(), Marks()
        books = map(_opened, package.slices(about.name, marks)) if package else [book]
        blocks = list(_blocks(books, about.name, words, allowance))
        if not blocks:
            continue
        cells = _joined(blocks, allowance)
        for i, j, word in marks.faults:
            if i < cells.shape[0] and j < cells.shape[1]:
                cells[i, j] = words[word]
        facts = {
            "words": list(words),
            "is_hidden": about.visible != calamine.SheetVisibleEnum.Visible,
        }
        facts |= {"hidden_rows": marks.hidden_rows, "hidden_columns": marks.hidden_columns}
        yield from sheet_members(about.name, cells, facts)


def _opened(data: bytes) -> Any:
    return calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))


def _blocks(
    books: Iterable[Any], name: str, words: Words, allowance: Allowance
) -> Iterator[tuple[int, int, Any]]:
    """The cells that each book has in that sheet, with their first row and column."""
    for book in books:
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None:
            continue
        allowance.spend(sheet.height * sheet.width)
        block = np.empty((sheet.height, sheet.width))
        pack = struct.Struct(f"{sheet.width}d").pack_into
        for i, row in enumerate(sheet.to_python(skip_empty_area=True)):
            is_plain = set(map(type, row)) == {float}
            cells = row if is_plain else [c if type(c) is float else _cell(c, words) for c in row]
            pack(block.data, i * block.strides[0], *cells)
        yield sheet.start[0], sheet.start[1], block


def _cell(value: Any, words: Words) -> float:
    return value if type(value) is int else words[" ".join(str(value).split())]


def _joined(blocks: list[tuple[int, int, Any]], allowance: Allowance) -> Any:
    height = max(i + block.shape[0] for i, _, block in blocks)
    width = max(j + block.shape[1] for _, j, block in blocks)
    allowance.spend(height * width - sum(block.size for *_, block in blocks))
    cells = np.full((height, width), BLANK_CELL)
    while blocks:
        i, j, block = blocks.pop()
        cells[i : i + block.shape[0], j : j + block.shape[1]] = block
    return cells
