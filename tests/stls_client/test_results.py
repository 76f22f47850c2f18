import pytest

from stls_client import Result

RESULT = Result({"x": [2.0, -1.0], "intercept": 10.0, "column_names": ["900", "b"]})


def test_predict_takes_rows_or_one_row():
    assert RESULT.predict([[3, 1], [5, 2]]).tolist() == [15, 18]
    assert RESULT.predict([3, 1]) == 15
    with pytest.raises(ValueError, match="needs 2 columns"):
        RESULT.predict([1, 2, 3])


def test_predict_takes_a_frames_columns_by_name():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"b": [1.0, 2.0], "note": ["u", "v"], 900: [3.0, 5.0]})
    assert RESULT.predict(frame).tolist() == [15, 18]
    with pytest.raises(ValueError, match="no column 'b'"):
        RESULT.predict(frame[[900]])
