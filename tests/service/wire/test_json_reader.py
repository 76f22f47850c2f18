import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.intake import Intake
from service.wire import json_reader
from service.wire.json_reader import read_json
from service.wire.values import LongText
from tests.inputs import LIMITS, A, body, from_json, refusal


def random_value(rng, depth):
    kind = rng.integers(8 if depth else 4)
    size = rng.integers(6)
    if kind == 0:
        return float(rng.normal() * 10.0 ** rng.integers(-30, 30))
    if kind == 1:
        return int(rng.integers(-1000, 1000))
    if kind == 2:
        return "".join(rng.choice(list('a]}[,"\\/é\n1 '), size))
    if kind == 3:
        return rng.normal(size=(size, 3)[: rng.integers(1, 3)]).tolist()
    if kind < 6:
        return [random_value(rng, depth - 1) for _ in range(size)]
    return {f"k{k}": random_value(rng, depth - 1) for k in range(size)}


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, LongText):
        return b"".join(value.pieces).decode()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@pytest.mark.parametrize("window", [17, 100, json_reader.WINDOW])
def test_it_agrees_with_the_standard_library_wherever_windows_end(window, monkeypatch):
    monkeypatch.setattr(json_reader, "WINDOW", window)
    rng = np.random.default_rng(window)
    for k in range(400):
        value = random_value(rng, 3)
        text = json.dumps(value, indent=[None, 1][k % 2], ensure_ascii=k % 3 == 0)
        assert plain(read_json(text.encode(), Intake(LIMITS))) == value, text


@pytest.mark.parametrize("shape", [(300, 200), (2, 40_000)])
def test_large_matrices_keep_every_bit(shape):
    matrix = np.random.default_rng(0).normal(size=shape)
    assert_array_equal(from_json(body(A=matrix.tolist(), y=[1] * shape[0])).A, matrix)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_that_windows_tools_write(encoding):
    text = json.dumps(body(column_names=["é", "б", "光"]), ensure_ascii=False)
    problem = from_json(text.encode(encoding))
    assert problem.column_names == ("é", "б", "光")
    assert_array_equal(problem.A, A)


def test_broken_json_is_located():
    error = refusal(from_json, '{"A": [[1, 2],\n [3 4]]}')
    assert error.status == 400
    assert error.detail == "A[1][0]: is not valid JSON at line 2, column 5: expected ',' or ']'"
