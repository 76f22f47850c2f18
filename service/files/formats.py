"""Tells a file's format by its content, and reads its variables."""

import json
import re
import struct
import zlib
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from service.files.foreign import refuse_foreign
from service.files.inflating import inflate
from service.files.isolation import unpack_in_child
from service.files.matlab import read_mat
from service.files.numpy_files import ZIP_DAMAGE, open_zip, read_npy, read_npz
from service.files.sound import read_wav
from service.files.source import Source, Unusable
from service.files.sparse_parts import from_compressed_rows
from service.files.tables.delimited import text_grid
from service.files.tables.grid import sheet_grid
from service.files.tables.reader import read_table
from service.files.text import detect_encoding
from service.files.text_matrices import read_matrix_market, read_octave_text
from worker.failures import InvalidInput, Unreadable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PART = re.compile(r"content\.xml|xl[/\\].*|(.*/)?workbook\.(xml|bin)")
_MOST_ZIPPED = 16  # each may need a child process
_LITTER = re.compile(r"(.*/)?(__MACOSX/.*|\..*|Thumbs\.db|)")


def read_variables(source: Source, is_in_a_zip: bool = False) -> dict[str, Any]:
    """A file's arrays, tables and `Unusable`s by name. A file of just one has the name "".

    A sheet or a zip's member that cannot be read is the error to raise if it is asked for.
    """
    if source.data[:2] == b"\x1f\x8b":
        source = replace(source, data=_gunzipped(source))
    head = bytes(source.data[:1024])
    if head.startswith(b"\x93NUMPY"):
        return {"": read_npy(source)}
    if head.startswith(_ZIP):
        return _read_zip(source, is_in_a_zip)
    if head.startswith(_OLD_EXCEL):
        return _read_unpacked(source, "workbook")
    if _HDF5 in (head[:8], head[512:520]):
        return _read_unpacked(source, "HDF5")
    if head.startswith(b"PAR1\x15"):
        return _read_unpacked(source, "Parquet")
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return read_wav(source)
    if _is_mat4(head):
        return _read_unpacked(source, ".mat v4")
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat(source)
    return _read_text(source, head.decode(detect_encoding(head) or "latin-1", "ignore"))


def _is_mat4(head: bytes) -> bool:
    """It has no signature, but starts with a type's code, two lengths, a flag and a name."""
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5I", head[:20].ljust(20))
        is_type = code // 100 == 10 * machine and code % 100 // 10 <= 5 and code % 10 <= 2
        if is_type and max(rows, columns) < 1 << 31 and imaginary <= 1 and length <= 64:
            return bool(re.fullmatch(rb"[A-Za-z][\w.]*\0", head[20 : 20 + length]))
    return False


def _read_text(source: Source, head: str) -> dict[str, Any]:
    if re.match(r"\s*.{0,20}%MatrixMarket", head, re.IGNORECASE):
        return {"": read_matrix_market(source)}
    if re.match(r"(# Created by Octave.*\s+)?# name: .*\s+# type: ", head):
        return read_octave_text(source)
    refuse_foreign(source, head.removeprefix("\ufeff"))
    return {"": read_table(source, text_grid)}


def _read_zip(source: Source, is_in_a_zip: bool) -> dict[str, Any]:
    """An .npz, a workbook, or files. Several files are variables, by their names without suffix."""
    with open_zip(source) as archive:
        members = [m for m in archive.infolist() if not _LITTER.fullmatch(m.filename)]
        if all(member.filename.endswith(".npy") for member in archive.infolist()):
            return read_npz(source)
        size = sum(member.file_size for member in members) // 8
        if any(member.flag_bits & 1 for member in members):
            raise source.error("is protected by a password; pack it without one", Unreadable)
        if any(_WORKBOOK_PART.fullmatch(member.filename) for member in members):
            source.intake.check_fits(source.field, size)
            return _read_unpacked(source, "workbook")
        if any(re.match(r"word/|ppt/|Index/.*\.iwa", member.filename) for member in members):
            raise source.error(
                "is a Word, PowerPoint or Numbers file; export xlsx or CSV", Unreadable
            )
        if is_in_a_zip or not members:
            raise source.error(
                "is a zip archive with no table; send the files themselves", Unreadable
            )
        source.spend(size)
        try:
            files = [replace(source, name=m.filename, data=archive.read(m)) for m in members]
        except ZIP_DAMAGE:
            raise source.damaged("zip") from None
    if len(files) == 1:
        return read_variables(files[0], is_in_a_zip=True)
    if len(files) > _MOST_ZIPPED:
        raise source.error(
            f"holds more than {_MOST_ZIPPED} files; join them in one table", Unreadable
        )
    variables: dict[str, Any] = {}
    for file in files:
        stem = PurePosixPath(file.name).stem
        name = file.name if any(key.partition(".")[0] == stem for key in variables) else stem
        try:
            found = read_variables(file, is_in_a_zip=True)
        except (InvalidInput, Unreadable) as error:
            found = {"": error}
        variables |= {f"{name}.{key}" if len(found) > 1 else name: v for key, v in found.items()}
    return variables


def _read_unpacked(source: Source, kind: str) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    members = unpack_in_child(source, kind)
    for key, value in members.items():
        role, _, name = key.partition(":")
        if role == "array":
            variables[name] = value
        elif role == "unusable":
            variables[name] = Unusable(value.item())
        elif role == "sparse shape":
            data, rows, starts = (
                members[f"sparse {p}:{name}"] for p in ("values", "rows", "starts")
            )
            try:
                variables[name] = from_compressed_rows(
                    data, rows, starts, tuple(value[::-1].tolist())
                ).T
            except (ValueError, IndexError):
                raise source.damaged(kind) from None
        elif role == "sheet":
            about = json.loads(members[f"about:{name}"].tobytes())
            if about.pop("is_hidden", False) and name != source.options.sheet:
                source.note("hidden sheets were left out; set sheet to read one")
            else:
                variables[name] = _read_sheet(source, name, value, about)
    return variables


def _read_sheet(source: Source, name: str, cells: Any, about: dict[str, Any]) -> Any:
    sheet = replace(source, name=f"{source.name[-20:]}, sheet {name}") if name else source
    try:
        return read_table(sheet, partial(sheet_grid, cells=cells, **about))
    except InvalidInput as error:
        return error


def _gunzipped(source: Source) -> bytearray:
    inflated = bytearray()
    try:
        for piece in inflate(source.data):
            inflated += piece
            source.intake.check_fits(source.field, len(inflated) // 8)
    except (zlib.error, EOFError):
        raise source.damaged("gzip") from None
    source.spend(len(inflated) // 8)
    return inflated
