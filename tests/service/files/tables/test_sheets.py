"""Laboratory sheets: no row or column is fitted by mistake, and no sample is lost."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.inputs import npy, refusal, table, upload
from tests.service.files.tables.habits import as_text, dressed
from tests.service.files.tables.lookalikes import LOOKALIKES

VALUES = np.random.default_rng(3).normal([3, 5, 8, 17], 1, (8, 4)).round(2)
NAMES, ROWS = ["a", "b", "c", "y"], VALUES.tolist()
MEAN, SD = VALUES.mean(axis=0).round(3).tolist(), VALUES.std(axis=0, ddof=1).round(4).tolist()
BANDS = [940, 1200, 1450, 1680, 1940, 2100]
SPECTRA = np.c_[np.random.default_rng(0).uniform(0.1, 0.9, (8, 6)).round(3), VALUES[:, 3]]


def beside(name, labels, rows=ROWS, names=NAMES):
    return [[name, *names], *([label, *row] for label, row in zip(labels, rows, strict=True))]


HEADER, *SAMPLES = LABELLED = beside("name", [f"S{k}" for k in range(8)])
AXIS, *SCANS = beside("nm", [f"S{k}" for k in range(8)], SPECTRA.tolist(), [*BANDS, "y"])
HALVES = VALUES[:4].mean(axis=0).tolist(), VALUES[4:].mean(axis=0).tolist()

# Each with what its notes must name.
SHEETS = {
    "mean and SD": ([*LABELLED, ["Mean", *MEAN], ["SD", *SD]], "rows 10 to 11"),
    "above": ([HEADER, ["Moyenne", *MEAN], *SAMPLES], "row 2"),
    "bare sum": ([NAMES, *ROWS, VALUES.sum(axis=0).tolist()], "the sum"),
    "one total": ([NAMES, *ROWS, ["", "", "", VALUES[:, 3].sum()]], "the sum"),
    "extremes": ([NAMES, *ROWS, VALUES.min(axis=0), VALUES.max(axis=0)], "minimum, maximum"),
    "coarse": ([*LABELLED, ["Gem.", *np.round(MEAN, 1)]], "the mean"),
    "sums and means": ([*LABELLED, ["Yht.", *VALUES.sum(axis=0)[:2], *MEAN[2:]]], "sum or mean"),
    "wells": (beside("well", ["1a", "2g", "3h", "4b", "5m", "6s", "7l", "8c"]), "'well'"),
    "subtotals": ([NAMES, *ROWS[:4], HALVES[0], *ROWS[4:], HALVES[1], MEAN], "rows 6, 11 to 12"),
    "and a limit": ([*LABELLED, ["n", *[8] * 4], ["Avg", *MEAN], ["LOD", *[0.1] * 4]], "10 to 12"),
    "a second table": ([NAMES, *ROWS, [], list("pqrs"), [1, 2, 3, 4.5]], "rows 11 to 12"),
    "a table beside": ([[*NAMES, "", "R2"], [*ROWS[0], "", 0.9], *ROWS[1:]], "after the last"),
    "dashes": ([NAMES, ["-"] * 4, *ROWS], "row 2"),
    "a form": ([*beside("No.", range(1, 9)), [9, *[""] * 4]], "row 10"),
    "an empty column": ([[*NAMES, "pH"], *([*row, ""] for row in ROWS)], "'pH'"),
    "id last": ([[*row[1:], row[0]] for row in beside("SampleID", range(9, 1, -1))], "'SampleID'"),
    "shuffled runs": (beside("Run", [3, 5, 1, 4, 2, 8, 7, 6]), "keep_columns=Run"),
    "dates as numbers": (beside("Date", range(20240301, 20240309)), "'Date'"),
    "R's subset": (table([NAMES, *beside("", [2, 5, 6, 9, 11, 12, 20, 31])[1:]], " "), "column 1"),
    "NIST": ("Model: y = b x\n\n  B1  1.5  0.01\n\nData:  " + table([NAMES, *ROWS], " "), "rows 1"),
    "wrapped": ("".join("{} {} {}\n {}\n".format(*row) for row in [NAMES, *ROWS]), "wrap"),
    "people": (beside("who", ["Ann", "Bo", "Min", "Eve", "Jo", "Sue", "SD", "Max"]), "'who'"),
    "grades": (beside("grade", ["Good", "Average"] * 4), "'grade'"),
}


def read(sheet, **fields):
    submission = upload(sheet if isinstance(sheet, str | bytes) else table(sheet), **fields)
    problem = submission.problem
    return np.c_[problem.A, problem.y], problem.column_names, " ".join(submission.notes)


@pytest.mark.parametrize("name", SHEETS)
def test_what_is_no_sample_or_predictor_is_left_out_by_name(name):
    values, names, notes = read(SHEETS[name][0], target="y")
    assert_array_equal(values, VALUES)
    assert names == ("a", "b", "c")
    assert SHEETS[name][1] in notes


def test_a_table_dressed_in_any_habits_reads_like_the_clean_one():
    for seed in range(120):
        sheet = dressed(rng := np.random.default_rng(seed))
        values, names, _ = read(as_text(rng, sheet.rows), target="y")
        assert_array_equal(values, sheet.values, f"seed {seed}")
        assert list(names) == sheet.names


@pytest.mark.parametrize("name", LOOKALIKES)
def test_no_sample_is_taken_for_a_summary(name):
    for seed in range(12):
        clean = LOOKALIKES[name](np.random.default_rng(seed))
        assert_array_equal(read(clean.tolist(), target="-1", decimal=".")[0], clean, f"seed {seed}")


def test_a_centre_point_stays_even_if_its_response_is_the_mean():
    design = [[20, 8.5, 61.8819], [20, 13.5, 53.3792], [30, 8.5, 73.1235], [30, 13.5, 64.6338]]
    design.append([25, 11, 63.2546])
    assert_array_equal(read(design, target="-1")[0], design)


@pytest.mark.parametrize("name", ["dose", "Year", "NO", "ID (mm)", "Mach number"])
def test_whole_numbers_in_order_may_be_a_predictor(name):
    assert read(beside(name, [1, 2, 3, 5, 8, 9, 10, 11]), target="y")[1:] == ((name, *"abc"), "")


@pytest.mark.parametrize(
    ("sheet", "advice"),
    [
        (beside("Näyte", range(101, 109)), "ignore=Näyte"),
        ([NAMES, *ROWS, VALUES[1:].sum(axis=0)], "ignore_rows=10"),
        ([*LABELLED, [], ["LOD", *[0.1] * 4]], "ignore_rows=11"),
        ([[*NAMES, "Total"], *([*row, round(sum(row[:3]), 2)] for row in ROWS)], "ignore=Total"),
    ],
)
def test_a_doubt_is_told_with_a_remedy_that_works(sheet, advice):
    assert advice in read(sheet, target="y")[2]
    assert_array_equal(read(sheet, target="y", **dict([advice.split("=")]))[0], VALUES)


def test_a_total_is_still_found_when_a_sample_is_ignored():
    sheet = [NAMES, *ROWS, VALUES.sum(axis=0)]
    assert_array_equal(read(sheet, target="y", ignore_rows="2-3")[0], VALUES[2:])


def test_what_was_left_out_can_be_brought_back():
    sheet = [*beside("ID", range(101, 109)), [104.5, *MEAN]]
    values, names, _ = read(sheet, target="y", keep_rows="10", keep_columns="ID")
    assert_array_equal(values, sheet[1:])
    assert names == ("ID", *"abc")


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ([*LABELLED, ["Mean", 9.11, 1.22, 3.33, 40.5], ["SD", *MEAN[::-1]]], "ignore_rows=10-11"),
        ([NAMES, *ROWS[:4], [], NAMES[::-1], *ROWS[4:]], "different headers"),
        ([HEADER, ["S9", "n.d.", "<0.1", "x", 1], *SAMPLES], "row 2, column 2"),
        ([*LABELLED[:4], ["S9", *[""] * 4], *LABELLED[4:]], "row 5, column 2"),
        ([[*NAMES, "note"], [3, 19, *ROWS[0][1:], "ok"], *([*r, "ok"] for r in ROWS)], "6 cells"),
    ],
)
def test_what_cannot_be_told_is_refused(sheet, cause):
    assert cause in refusal(read, sheet, target="y").detail


def test_text_columns_may_outnumber_the_others():
    names = ["sample", "date", "shift", "a", "y", "remark"]
    rows = [[f"S{k}", "2024-03-01", "day shift", *r[2:], "-"] for k, r in enumerate(ROWS)]
    rows[0][-1] = rows[1][-1] = "new lamp"
    assert_array_equal(read([names, *rows], target="y")[0], VALUES[:, 2:])


@pytest.mark.parametrize(
    "heading",
    [
        [AXIS, ["cm-1", *(round(1e7 / band) for band in BANDS), 0]],
        [["channel", *range(1, 7), ""], AXIS],
        [["sample", "absorbance", *[""] * 5, "y"], ["", *BANDS, ""]],
    ],
)
def test_headings_of_two_rows(heading):
    values, names, _ = read([*heading, *SCANS], target="y")
    assert_array_equal(values, SPECTRA)
    assert names == tuple(map(str, BANDS))


def test_uneven_wavelengths_are_names_if_the_lengths_say_so():
    content = table([BANDS, *SPECTRA[:, :-1].tolist()]).encode()
    for y, names in ((range(8), tuple(map(str, BANDS))), (range(9), None)):
        assert upload(A=content, y=npy(np.array(y))).problem.column_names == names


def test_a_summary_in_one_file_of_two():
    files = {"A": table([*ROWS, MEAN]).encode(), "y": table([[k % 3] for k in range(9)]).encode()}
    assert "ignore_rows=9" in refusal(upload, **files).detail
    assert len(upload(**files, ignore_rows="9").problem.y) == 8
    assert len(upload(**files, keep_rows="9").problem.y) == 9


def test_an_element_at_the_centre_of_the_others_stays():
    receivers = np.r_[VALUES[:, :2], [MEAN[:2]]]
    sent = upload(kind="spectrum-sensing", receivers=table(receivers).encode(), psd=np.ones((9, 4)))
    assert_array_equal(sent.problem.receivers, receivers)


@pytest.mark.parametrize(
    ("fields", "bands"),
    [
        ({"columns": "1-4"}, BANDS[:3]),
        ({"columns": "1-8"}, BANDS),
        ({"columns": "1200:1680,2100"}, [1200, 1450, 1680, 2100]),
        ({"ignore": "1000-2000"}, [940, 2100]),
    ],
)
def test_ranges_of_columns(fields, bands):
    assert read([AXIS, *SCANS], target="y", **fields)[1] == tuple(map(str, bands))


def test_true_and_false_are_one_and_zero():
    values = read(beside("wet", ["True", "False", "TRUE", "FALSCH"] * 2), target="y")[0]
    assert values[:, 0].tolist() == [1, 0] * 4
