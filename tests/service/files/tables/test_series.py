"""A log's clock and its marks for missing values."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.inputs import refusal, upload

VALUES = np.random.default_rng(0).standard_normal(40).round(3)
LOGGED = np.delete(np.arange(40), [5, 20, 21, 22])
EXPECTED = np.where(np.isin(np.arange(40), LOGGED), VALUES, np.nan)
# Across midnight and the end of a month, where day and month could be either way round.
MOMENTS = pd.date_range("2026-02-28 23:50", periods=40, freq="30s")
DAYS = pd.date_range("2026-02-20", periods=40)


def log(times, name="when", rows=LOGGED):
    return pd.DataFrame({name: times, "flow": VALUES}).iloc[rows]


def read(frame, **fields):
    text = frame if isinstance(frame, bytes | str) else frame.to_csv(index=False)
    return upload(text, kind="identify", output="flow", output_lags="1", **fields)


CLOCKS = {
    "ISO": log(MOMENTS),
    "with a zone": log(MOMENTS.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "day first": log(MOMENTS.strftime("%d/%m/%Y %H:%M:%S")),
    "month first": log(MOMENTS.strftime("%m/%d/%Y %I:%M:%S %p")),
    "time of day": log(MOMENTS.strftime("%H:%M:%S")),
    "date beside time": log(MOMENTS.strftime("%H:%M:%S")).assign(day=MOMENTS.date[LOGGED]),
    "days": log(DAYS.strftime("%d.%m.%Y")),
    "a spreadsheet's day numbers": log(46073 + np.arange(40), "Date"),
    "days without marks": log(DAYS.strftime("%Y%m%d"), "date"),
    "moments without marks": log(MOMENTS.strftime("%Y%m%d%H%M%S"), "timestamp"),
    "a count that starts like a date": log(20260101 + np.arange(40), "time"),
    "months": log(pd.date_range("2020-01-01", periods=40, freq="MS")),
    "seconds with jitter": log(0.1 * np.arange(40) + 0.003 * VALUES, "Time [s]"),
    "newest first": log(MOMENTS, rows=LOGGED[::-1]),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_samples_that_the_clock_skips_are_missing(name):
    submission = read(CLOCKS[name])
    np.testing.assert_array_equal(submission.problem.output, EXPECTED)
    assert "skips 4 samples" in " ".join(submission.notes)


@pytest.mark.parametrize("save", ["to_excel", "to_parquet"])
def test_typed_dates_are_a_clock_too(save):
    getattr(log(MOMENTS), save)(file := io.BytesIO(), index=False)
    np.testing.assert_array_equal(read(file.getvalue()).problem.output, EXPECTED)


def test_the_clock_can_be_named_or_set_aside():
    frame = log(np.arange(40), "tick")
    np.testing.assert_array_equal(read(frame, time="tick").problem.output, EXPECTED)
    for submission in (read(frame), read(log(MOMENTS), time="none")):
        np.testing.assert_array_equal(submission.problem.output, VALUES[LOGGED])
    assert "later time in each row" in refusal(read, log(np.ones(40)), time="when").detail


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (np.exp(VALUES).cumsum(), "unevenly spaced"),
        (np.arange(40) % 30, "goes back in row 28"),
        (MOMENTS.strftime("%H:%M:%S o'clock"), "could not be read as times"),
        (np.where(np.arange(40) == 9, np.nan, np.arange(40)), "could not be read as times"),
    ],
)
def test_a_clock_that_cannot_be_followed_gets_a_warning(times, said):
    assert said in " ".join(read(log(times, "time")).notes)


def test_a_temperature_called_T_is_no_clock():
    submission = read(log(20 + VALUES[::-1], "T"))
    np.testing.assert_array_equal(submission.problem.output, VALUES[LOGGED])
    assert "'T'" not in " ".join(submission.notes)


def test_a_long_pause_is_shortened():
    assert len(read(log(np.arange(40) + 1e12 * (np.arange(40) > 9), "t")).problem.output) == 1040


@pytest.mark.parametrize("mark", ["Bad", "I/O Timeout", "n.d.", "-999"])
def test_a_mark_for_missing_values_is_offered_and_followed(mark):
    cells = [mark if np.isnan(value) else value for value in EXPECTED]
    frame = pd.DataFrame({"valve": VALUES[::-1], "flow": cells})
    np.testing.assert_array_equal(read(frame, missing=mark).problem.output, EXPECTED)
    if mark != "-999":
        remedy = refusal(read, frame).errors[0].remedy
        assert (remedy.field, remedy.value) == ("missing", mark)


def test_a_workbook_says_why_its_sheet_could_not_be_read():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        rows = pd.DataFrame({"name": [*(f"S{k}" for k in range(39)), "Mean"], "flow": VALUES})
        rows.assign(valve=VALUES**2).to_excel(book, sheet_name="Log", index=False)
        pd.DataFrame({"note": ["none"]}).to_excel(book, sheet_name="Notes", index=False)
    assert "labelled 'Mean'" in refusal(read, file.getvalue()).detail
    assert len(read(file.getvalue(), ignore_rows="41").problem.output) == 39
