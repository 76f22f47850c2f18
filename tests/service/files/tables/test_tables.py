import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.files.numbers import parse_cell
from tests.inputs import A, Y, refusal, table, upload

NAMES = ["débit", "b", "c", "y"]
ROWS = np.c_[A, Y].tolist()
CSV = table([NAMES, *ROWS])
CONTINENTAL = table([NAMES, *ROWS], ";").replace(".", ",")


def indexed(corner, labels):
    return [[*corner, *NAMES], *([label, *row] for label, row in zip(labels, ROWS, strict=True))]


def in_fortran(rows):
    return table([[f"{v:14.6E}".replace("E", "D") for v in row] for row in rows], "")


WITH_NAMES = {
    **{e: CSV.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "CR CR LF": CSV.replace("\n", "\r\r\n"),
    "no last end": CSV.rstrip(),
    "Ctrl-Z": CSV + "\x1a",
    "gzip": gzip.compress(CSV.encode()),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "bars": CSV.replace(",", " | "),
    "padded": CSV.replace(",", " , "),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": CONTINENTAL,
    "decimal commas, tabs": CONTINENTAL.replace(";", "\t"),
    "decimal commas, spaces": CONTINENTAL.replace(";", " "),
    "decimal commas, quoted": table([f'"{c}"' for c in r.split(";")] for r in CONTINENTAL.split()),
    "thousands": CONTINENTAL.replace("1250,5", "1.250,5"),
    "quoted thousands": CSV.replace("1250.5", '"1,250.5"'),
    "minus signs": CSV.replace("-", "−"),
    "sep line": "sep=;\n" + CONTINENTAL,
    "title": "Trial 3, 12 May 2024\n\n" + CSV,
    "title as wide as the table": "Run 7, lab A, May, Bo\n" + CSV,
    "settings above": "gain,2,offset,3\n\n" + CSV,
    "padded title": "Trial 3,,,\n,,,\n" + CSV,
    "title, spaces": "Made on the rig\n" + CSV.replace(",", " "),
    "title with a comma": "Rig 2, left\n" + CSV.replace(",", " "),
    "comments": "# made by rig 2\n" + CSV + "# end\n",
    "numpy header": "# " + CSV.replace(",", " "),
    "units": table([NAMES, ["l/s", "K", "m", "%"], *ROWS]),
    "blank rows": CSV.replace("\n", "\n\n,,,\n"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "blank first column": table(indexed([""], [""] * 4)),
    "pandas index": table(indexed([""], range(4))),
    "pandas index, twice saved": table(indexed(["Unnamed: 0"], [7, 3, 9, 1])),
    "R index": table(indexed(['""'], (f'"{k}"' for k in range(1, 5)))),
    "R table": table(indexed([], range(1, 5)), " "),
    "labels": table(indexed(["sample"], ["a 1", "b 2", "c 3", "d 4"])),
    "dates": table(indexed(["day"], (f"2024-05-0{k}" for k in range(1, 5)))),
    "remarks": table([[*NAMES, "remark"], [*ROWS[0], "odd"], *([*row, ""] for row in ROWS[1:])]),
}
WITHOUT_NAMES = {
    "plain": table(ROWS),
    "mark": table(ROWS).encode("utf-8-sig"),
    "title": "Results\n" + table(ROWS),
    "Fortran": in_fortran(ROWS),
    "size line": "4 4\n" + in_fortran(ROWS),
    "size lines": " FOUR WORDS OF TITLE\n 4 3 1 B\n 0.0\n" + in_fortran(ROWS),
    "decimal commas": table(ROWS, ";").replace(".", ","),
}


def values(submission):
    return np.c_[submission.problem.A, submission.problem.y]


@pytest.mark.parametrize("name", WITH_NAMES)
def test_tables_with_names_read_alike(name):
    submission = upload(WITH_NAMES[name], target="y")
    assert_array_equal(values(submission), ROWS)
    assert submission.problem.column_names == tuple(NAMES[:3])


@pytest.mark.parametrize("name", WITHOUT_NAMES)
def test_tables_without_names_read_alike(name):
    submission = upload(WITHOUT_NAMES[name], target="-1")
    assert_array_equal(values(submission), ROWS)
    assert submission.problem.column_names is None


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (WITH_NAMES["cp1252"], "Windows-1252"),
        (WITH_NAMES["title"], "in row 1"),
        (WITH_NAMES["units"], "in row 2"),
        (WITH_NAMES["pandas index"], "column 1 labels the rows"),
        (WITH_NAMES["remarks"], "only text: column 5 ('remark')"),
        ("2 3\na b y\n1 2 3\n4 5 6\n", "up to row 1"),
        ("a\ty\n1\t2.000\n4\t12.000\n", "thousands"),
    ],
)
def test_what_is_left_out_or_assumed_is_noted(text, note):
    assert note in " ".join(upload(text, target="y").notes)


def test_a_clean_table_gets_no_note():
    assert upload(CSV, target="y").notes == ()


def test_another_code_page():
    text = CSV.replace("débit", "расход").encode("cp1251")
    assert upload(text, target="y", encoding="cp1251").problem.column_names[0] == "расход"


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1D-3", 1e-3),
        ("0.5-100", 0.5e-100),
        ("+.5", 0.5),
        ("1+2i", 1 + 2j),
        ("(1e-1-2j)", 0.1 - 2j),
        ("1 - 2im", 1 - 2j),
        ("1+-2i", 1 - 2j),
        ("3j", 3j),
        ("(1,2)", 1 + 2j),
        *((cell, None) for cell in ("1_0", "0x10", "1e999", "nan", "i", "1-2", "1,234", "(3)")),
    ],
)
def test_cells(cell, number):
    assert parse_cell(cell) == number


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_a_complex_cell_far_down(delimiter):
    rows = [[k + 0.5, 1.5] for k in range(300)]
    rows[250][0] = "1 + 2i"
    problem = upload(table(rows, delimiter), target="2").problem
    assert problem.A[249:252, 0].tolist() == [249.5, 1 + 2j, 251.5]
    assert problem.y.dtype == float


@pytest.mark.parametrize("cell", ["", "NA", "nan", "inf", "#DIV/0!", "about 5", "5%", "1O", "-"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("header", [[], [NAMES]], ids=["bare", "named"])
def test_a_bad_cell_is_reported_wherever_it_is(cell, delimiter, header):
    for i, j in np.ndindex(4, 4):
        rows = [list(row) for row in ROWS]
        rows[i][j] = cell
        detail = refusal(upload, table(header + rows, delimiter), target="4").detail
        assert f"row {i + 1 + len(header)}, column {j + 1}" in detail, (i, j)


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("header", [[], [NAMES]], ids=["bare", "named"])
@pytest.mark.parametrize("length", [1, 3, 5])
def test_a_ragged_row_is_reported_wherever_it_is(delimiter, header, length):
    for i in range(4):
        rows = [*ROWS[:i], [1.5] * length, *ROWS[i + 1 :]]
        detail = refusal(upload, table(header + rows, delimiter), target="1").detail
        assert f"row {i + 1 + len(header)} has {length} cell" in detail


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("s,y\n1A,2\n2B,4\n", "no data were found in column 1 ('s')"),
        ("s,y\n1%,2\n2%,4\n", "no unit or other sign; set ignore"),
        ("1.0e0-2 3\n1 2 3\n4 5 6\n", "row 1 has 2 cells"),
        ("a,b,y\n5,1,2\n,3,4\n", "row 3, column 1 ('a') is empty"),
        ("a,b,y\n5,1,2\nu,3,4\n", "row 3, column 1 ('a') is text"),
        ("a,b,y\n", "no numbers"),
        ("a\ty\n1\t2,000\n4\t5\n", "decimals or thousands"),
        ("a;y\n1,5;2\n4.5;5\n", "decimal mark"),
        ("a,y,y\n1,2,3\n4,5,6\n", "both called 'y'"),
        ("n,a,y\nu,1.5,2.5\nv,3.5,4.5\nTotal,19.5,0.25\n", "labelled 'Total'"),
        ('a,y\n1,"2\n3,4\n', "quote"),
        ("a b y\nabout 1 2 3\n4 5 6\n7 8 9\n", "row 2 has 4 cells"),
    ],
)
def test_faults(text, cause):
    assert cause in refusal(upload, text, target="y").detail


def test_a_bad_cell_in_an_ignored_column_is_no_fault():
    assert upload("a,b,y\n1,NA,2\n3,4,5\n", target="y", ignore="b").problem.A.tolist() == [[1], [3]]


def test_a_missing_value_in_one_column_as_pandas_writes_it():
    error = refusal(upload, A=table(A).encode(), y=b'y\n1\n""\n3\n4\n')
    assert "row 3, column 1 ('y') is empty" in error.detail


def test_names_that_start_with_a_number():
    text = "900 nm\t902 nm\ty\n1\t2\t3\n4\t5\t6\n"
    assert upload(text, target="y").problem.column_names == ("900 nm", "902 nm")


def test_numbers_as_names():
    spectra = np.random.default_rng(0).normal(size=(4, 6)).tolist()
    wavelengths = list(range(900, 912, 2))
    labelled = table([["y", *wavelengths], *np.c_[Y, spectra].tolist()])
    assert upload(labelled, target="y").problem.column_names == tuple(map(str, wavelengths))

    bare = table([wavelengths, *spectra])
    assert "header=true" in refusal(upload, bare, target="1").detail
    assert len(upload(bare, target="1", header="true").problem.A) == 4
    assert len(upload(bare, target="1", header="false").problem.A) == 5
    assert_array_equal(upload(A=bare.encode(), y=table(Y[:, None]).encode()).problem.A, spectra)


def test_pandas_defaults_in_two_files():
    frame = table([["", 0, 1, 2], *([k, *row] for k, row in enumerate(A.tolist()))])
    series = table([["", 0], *enumerate(Y.tolist())])
    assert_array_equal(values(upload(A=frame.encode(), y=series.encode())), ROWS)


def test_one_column_with_decimal_commas():
    column = table(Y[:, None]).replace(".", ",").encode()
    assert_array_equal(upload(A=table(A).encode(), y=column).problem.y, Y)


@pytest.mark.parametrize("units", [[], [["", "RON", *["AU"] * 6]]])
@pytest.mark.parametrize(
    "labels", [["G1", "G2", "G3", "G4"], [1007, 1003, 1010, 1011], ["24-001", "24-002", "7b", 8]]
)
@pytest.mark.parametrize("target", ["octane", "Octane (RON)", "2"])
def test_a_laboratory_table(units, labels, target):
    spectra, wavelengths = np.c_[A, 3 * A], tuple(map(str, range(900, 912, 2)))
    rows = [[label, *row] for label, row in zip(labels, np.c_[Y, spectra].tolist(), strict=True)]
    text = table([["NIR, March"], ["Sample ID", "Octane (RON)", *wavelengths], *units, *rows], ";")
    problem = upload(text, target=target).problem
    assert problem.column_names == wavelengths
    assert_array_equal(problem.A, spectra)
    assert_array_equal(problem.y, Y)
