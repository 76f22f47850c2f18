"""What calamine does not do for an xlsx.

It reports neither hidden rows nor errors such as #DIV/0!, and holds 70 bytes for each cell of a
sheet. So a sheet's XML is searched for those, and handed to it in slices of whole rows.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self
from xml.etree import ElementTree

_SLICE = 1 << 23
_LAST_COLUMN = 16_384
_TAG = rb"<(?:\w{1,20}:)?"
_DATA_START = re.compile(rb"<((?:\w{1,20}:)?)sheetData>")
_HIDDEN = re.compile(_TAG + rb"(row|col) (?=[^<>]{0,400}hidden=.(?:1|true))([^<>]{0,400})>")
_FAULT = re.compile(
    _TAG + rb"c ([^<>]{0,200})>\s*(" + _TAG + rb"f\b[^<>]{0,200}(?:/>|>[^<]{0,9000}<[^<>]{1,30}>))?"
    rb"\s*(?:" + _TAG + rb"v>([^<]{1,30})<)?"
)
_ERROR = re.compile(rb't="e"')
_UNSAVED_FORMULA = re.compile(rb"f>(?:<v ?/>|<v></v>|</c>)")


@dataclass
class Marks:
    hidden_rows: list[int] = field(default_factory=list)  # counted from 1
    hidden_columns: list[int] = field(default_factory=list)  # from 0, as are the faults' places
    faults: list[tuple[int, int, str]] = field(default_factory=list)

    def add(self, xml: bytes) -> None:
        for tag, text in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
            found = _attributes(text)
            if tag == b"row" and b"r" in found:
                self.hidden_rows.append(int(found[b"r"]))
            elif tag == b"col" and len(self.hidden_columns) < _LAST_COLUMN:
                last = min(int(found[b"max"]), _LAST_COLUMN)
                self.hidden_columns += range(max(int(found[b"min"]) - 1, 0), last)
        patterns = [_ERROR] * (b't="e"' in xml) + [_UNSAVED_FORMULA] * (b"f" in xml)
        for hit in (hit for pattern in patterns for hit in pattern.finditer(xml)):
            start = xml.rfind(b"<c ", max(hit.start() - 10_000, 0), hit.start())
            if start >= 0 and (cell := _FAULT.match(xml, start)):
                self._add_fault(_attributes(cell[1]), cell[3])

    def _add_fault(self, attributes: dict[bytes, bytes], value: bytes | None) -> None:
        place = re.fullmatch(rb"([A-Z]{1,3})(\d{1,8})", attributes.get(b"r", b""))
        if place and attributes.get(b"t") != b"str":  # a formula whose value is ""
            column = sum((c - 64) * 26**k for k, c in enumerate(reversed(place[1])))
            word = value.decode(errors="replace") if value else "=formula"
            self.faults.append((int(place[2]) - 1, column - 1, word))


def _attributes(text: bytes) -> dict[bytes, bytes]:
    return dict(re.findall(rb"(\w+)=[\"']([^\"']*)", text))


class Package:
    """An xlsx, to be packed anew. That also mends archives that calamine cannot open."""

    def __init__(self, archive: zipfile.ZipFile, book: str, relations: str) -> None:
        self._archive = archive
        folder = posixpath.dirname(book)
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
            for link in ElementTree.fromstring(archive.read(relations))
        }
        members = {name.replace("\\", "/").casefold(): name for name in archive.namelist()}
        self._sheets = {
            sheet.get("name"): members.get(targets[link].lstrip("/").casefold())
            for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }
        self._shared = {
            name: archive.read(name)
            for name in archive.namelist()
            if name.endswith(".rels") or name == book or re.search("(?i)(strings|styles).xml", name)
        }

    @classmethod
    def of(cls, data: bytes) -> Self | None:
        """None for the other kinds of workbook."""
        if not data.startswith(b"PK"):
            return None
        archive = zipfile.ZipFile(io.BytesIO(data))
        found = (
            next((n for n in archive.namelist() if re.fullmatch(rf"(.*[/\\])?{name}", n)), None)
            for name in ("workbook.xml", "workbook.xml.rels")
        )
        book, relations = found
        return cls(archive, book, relations) if book and relations else None

    def with_sheet(self, member: str = "", *xml: bytes) -> bytes:
        """The workbook with no cells but these."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in self._shared.items():
                archive.writestr(name, content)
            if member:
                archive.writestr(member, b"".join(xml))
        return packed.getvalue()

    def slices(self, sheet: str, marks: Marks) -> Iterator[bytes]:
        """Workbooks that each hold some of the sheet's rows. `marks` is filled on the way."""
        member = self._sheets[sheet] or ""
        # Each slice has all shared strings. It outweighs them, so that the time stays linear.
        size = max(_SLICE, 4 * sum(map(len, self._shared.values())))
        with self._archive.open(member) as stream:
            xml, opening = stream.read(size), b""
            start = _DATA_START.search(xml)
            while start and (more := stream.read(size)):
                prefix = start[1]
                cut = xml.rfind(b'<%brow r="' % prefix)  # without its number, a row loses its place
                if cut > (0 if opening else start.end()):
                    marks.add(rows := xml[:cut])
                    ending = b"</%bsheetData></%bworksheet>" % (prefix, prefix)
                    yield self.with_sheet(member, opening, rows, ending)
                    xml, opening = xml[cut:], b"<%bworksheet>%b" % (prefix, start[0])
                else:
                    size *= 2
                xml += more
            marks.add(xml := xml + stream.read())
            yield self.with_sheet(member, opening, xml)
