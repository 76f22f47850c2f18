import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from service.files.unpack import Allowance, workbook
from service.files.unpack import xlsx as slicing
from tests.inputs import A, Y, refusal, saved, upload, xlsx, zipped

ROWS = [["a", "b", "c", "y"], *np.c_[A, Y].tolist()]


def edited(content, edit):
    book = openpyxl.load_workbook(io.BytesIO(content))
    edit(book.worksheets[0])
    return saved(book.save)


def members(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def test_a_laboratory_workbook():
    def edit(sheet):
        sheet.insert_cols(1)
        for k in range(2, 6):
            sheet[f"A{k}"] = datetime.date(2024, 3, k)
        sheet["A1"], sheet["H3"], sheet["B2"] = "day", "ask Bo", " 1,5"
        sheet.append([None, *np.c_[A, Y].sum(axis=0)])
        sheet.row_dimensions[4].hidden = sheet.column_dimensions["C"].hidden = True

    submission = upload(edited(xlsx(data=ROWS), edit), target="-1")
    assert_array_equal(np.c_[submission.problem.A, submission.problem.y], ROWS[1:])
    notes = " ".join(submission.notes)
    for told in ("row 6", "row 4 is hidden", "read: column 3 ('b')", "beside the table: column 8"):
        assert told in notes


def test_errors_and_formulas_with_no_value_are_named():
    def edit(sheet):
        sheet["B3"], sheet["C4"] = "#DIV/0!", "=A1/2"

    error, formula = refusal(upload, edited(xlsx(data=ROWS), edit), target="y").errors
    assert "row 3, column 2 ('b') holds the spreadsheet's error #DIV/0!" in error.message
    assert "row 4, column 3 ('c') is a formula with no saved value" in formula.message


def test_a_password_is_named():
    content = b"\xd0\xcf\x11\xe0".ljust(600, b"\0") + "EncryptedPackage".encode("utf-16-le")
    assert "password" in refusal(upload, content).detail


def test_an_archive_with_no_xl_folder():
    moved = {
        name.removeprefix("xl/"): text.replace(b'"xl/', b'"').replace(b"/xl/", b"/")
        for name, text in members(xlsx(data=ROWS)).items()
    }
    assert_array_equal(upload(zipped(**moved), target="y").problem.A, A)


@pytest.mark.parametrize("numbered", [True, False])
def test_slices_of_a_sheet_add_up_to_it(monkeypatch, numbered):
    values = np.random.default_rng(0).normal(size=(900, 3)).round(6)
    parts = members(xlsx(data=[["p", "q", "r"], *values.tolist()]))
    if not numbered:
        sheet = "xl/worksheets/sheet1.xml"
        parts[sheet] = re.sub(rb' r="\w+"', b"", parts[sheet])
    monkeypatch.setattr(slicing, "_SLICE", 1)
    content = zipped(**parts)
    assert (len(list(slicing.Package.of(content).slices("data", slicing.Marks()))) > 2) == numbered
    assert_array_equal(dict(workbook.read(content, Allowance(10**4)))["sheet:data"][1:], values)


def test_an_open_document_sheet():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}">'

    rows = ("".join(f"{cell(value)}</table:table-cell>" for value in row) for row in ROWS)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="s">{body}</table:table>',
    }
    assert_array_equal(upload(zipped(**parts), target="y").problem.A, A)
