"""Tells a file's format by its content, and reads its variables."""

import re
import zlib
from dataclasses import replace
from typing import Any

from service.files.inflating import inflate
from service.files.isolation import unpack_in_child
from service.files.matlab import read_mat
from service.files.numpy_files import open_zip, read_npy, read_npz
from service.files.sound import read_wav
from service.files.source import Source, Unusable
from service.files.sparse_parts import from_compressed_rows
from service.files.tables.reader import read_table
from service.files.text import detect_encoding
from service.files.text_matrices import read_matrix_market, read_octave_text
from worker.failures import InvalidInput, Unreadable

FORMATS = "CSV, TSV or whitespace text, xlsx, .npy, .npz, .mat (v5 to v7.3) or Matrix Market"

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_OTHER_FORMATS = {
    r"\x80[\x02-\x05]": "is a pickle, which is never loaded",
    r"\s*[{\[]\s*[\"\[{]": "is JSON, which goes in the body or in a part named problem",
    r"RD[XA][23]\n|X\n\0\0": "is in R's own format",
    r"PAR1": "is Parquet",
    r"Octave-1-": "is in Octave's binary format, so save it with `save -v7`",
    r"\s*<": "is HTML or XML",
    r"%PDF": "is a PDF",
}


def read_variables(source: Source) -> dict[str, Any]:
    """A file's arrays, tables and `Unusable`s by name. A file of just one has the name ""."""
    if source.data[:2] == b"\x1f\x8b":
        source = replace(source, data=_gunzipped(source))
    head = bytes(source.data[:1024])
    if head.startswith(b"\x93NUMPY"):
        return {"": read_npy(source)}
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(source)
    if head.startswith(_OLD_EXCEL):
        return _read_unpacked(source, "workbook")
    if _HDF5 in (head[:8], head[512:520]):
        return _read_unpacked(source, "HDF5")
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return read_wav(source)
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat(source)
    return _read_text(source, head.decode(detect_encoding(head) or "latin-1", "ignore"))


def _read_text(source: Source, head: str) -> dict[str, Any]:
    if re.match(r"\s*.{0,20}%MatrixMarket", head, re.IGNORECASE):
        return {"": read_matrix_market(source)}
    if re.match(r"(# Created by Octave.*\s+)?# name: .*\s+# type: ", head):
        return read_octave_text(source)
    for pattern, cause in _OTHER_FORMATS.items():
        if re.match(pattern, head):
            raise source.error(f"{cause}; files may be {FORMATS}", Unreadable)
    if _BINARY.search(head.rstrip("\0")):
        raise source.error(f"is in no known format; files may be {FORMATS}", Unreadable)
    return {"": read_table(source)}


def _read_zip(source: Source) -> dict[str, Any]:
    with open_zip(source) as archive:
        members = archive.infolist()
    names = {member.filename for member in members}
    if all(name.endswith(".npy") for name in names):
        return read_npz(source)
    if "content.xml" not in names and not any(name.startswith("xl/") for name in names):
        raise source.error(
            "is a zip archive, but no .npz or workbook; send the files in it", Unreadable
        )
    source.intake.check_fits(source.field, sum(member.file_size for member in members) // 8)
    return _read_unpacked(source, "workbook")


def _read_unpacked(source: Source, kind: str) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    members = unpack_in_child(source, kind)
    for key, value in members.items():
        role, _, name = key.partition(":")
        if role == "array":
            variables[name] = value
        elif role == "sparse shape":
            parts = [members[f"sparse {part}:{name}"] for part in ("values", "rows", "starts")]
            try:
                variables[name] = from_compressed_rows(*parts, tuple(value[::-1].tolist())).T
            except (ValueError, IndexError):
                raise source.damaged(kind) from None
        elif role.startswith("sparse"):
            continue
        elif role == "unusable":
            variables[name] = Unusable(value.item())
        elif role == "sheet" or name == source.options.sheet:
            variables[name] = _read_sheet(source, name, value.tobytes())
        else:
            source.note("hidden sheets were left out; set sheet to read one")
    return variables


def _read_sheet(source: Source, name: str, text: bytes) -> Any:
    """The table, or the error to raise if this sheet is asked for."""
    options = replace(source.options, encoding=None)
    sheet = replace(source, name=f"{source.name[-20:]}, sheet {name}", data=text, options=options)
    notes = source.intake.notes
    earlier = len(notes)
    try:
        return replace(read_table(sheet, "\t"), notes=tuple(notes[earlier:]))
    except InvalidInput as error:
        return error
    finally:
        del notes[earlier:]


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
