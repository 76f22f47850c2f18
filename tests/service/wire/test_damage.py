"""Whatever is sent, decoding gives a problem or a `Failure`; anything else would be a 500."""

import copy
import json
import random

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from service.intake import Limits
from service.wire.specs import record_of
from stls_engine.applications.registry import APPLICATIONS
from tests.inputs import (
    A,
    Y,
    binary,
    body,
    coordinates,
    flat,
    from_json,
    mat,
    npy,
    npz,
    saved,
    table,
    upload,
    zipped,
)
from worker.failures import Failure

ROUNDS = 300
LIMITS = Limits(entries=100_000)
SOUND = {
    "solve": body(),
    "regression": {"A": A.tolist(), "y": Y.tolist()},
    "identify": {
        "output": [1, 3, 2, 5, 4, 4, 1, 2],
        "inputs": [1, 0, 2, 1, 3, 0, 1, 1],
        "input_lags": 2,
    },
    "doa": {"snapshots": A.tolist(), "spacing": 0.5},
    "spectrum-sensing": {"receivers": A[:, :2].tolist(), "psd": abs(A).tolist()},
}
ODD_VALUES = [
    *(None, True, 0, -1, 1, 2, 0.5, 1e308, 10**30, "", "a", "1+2i", "columns", "log", "A", "y"),
    *([], {}, [[]], [{}], [1], ["a"], [1, "a"], [1, 2, 3], [[1], [2]], [[[1]]], [[[[1, 2]]]]),
    *(A.tolist(), A.T.tolist(), Y.tolist(), [A.tolist()], flat(A), binary(A * 1j), coordinates(A)),
    *({"re": 1, "im": 2}, {"shape": [], "data": [1]}, binary(np.ones((2, 2, 2))), coordinates(Y)),
    {"re": coordinates(A), "im": coordinates(A)},
]
FILES = {
    "csv": table([["", "a", "b", "c", "y"], *np.c_[range(4), A, Y]]).encode(),
    "semicolons": table(np.c_[A, Y], ";").replace(".", ",").encode("utf-16"),
    "spaces": b"title\n4 4\n" + table((A + 1j).tolist(), " ").encode(),
    "sheet": table(
        [["Run 3"], ["id", *"abcy"], *np.c_[range(4), A, Y], ["Sum", *sum(np.c_[A, Y])]]
    ).encode(),
    "zip": zipped(**{"t.csv": table(np.c_[A, Y])}),
    "wav": saved(scipy.io.wavfile.write, 8000, (9 * A).astype("i2")),
    "npy": npy(A),
    "npz": npz(A=A),
    "sparse npz": saved(sparse.save_npz, sparse.csr_array(A), compressed=False),
    "mat": mat(A=A * 1j, S=sparse.csc_array(A), s={"c": np.array(["u", "v"], object)}),
    "sparse mat": mat(A=sparse.csc_array(A)),
    "packed mat": saved(scipy.io.savemat, {"A": A}, do_compression=True),
    "mtx": saved(scipy.io.mmwrite, sparse.coo_array(A)),
    "octave": b"# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n",
}


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content))
        new = rng.choice([rng.randbytes(1), bytes([rng.choice(b'\0\1\xff09,;"\n -.[]{}#\t')])])
        content[at : at + rng.choice([0, 1, 1, 1, 1, 9])] = new
    return bytes(content)


def is_refused(read, *arguments, **keywords):
    try:
        read(*arguments, limits=LIMITS, **keywords)
    except Failure as error:
        error.detail.encode()
        return True
    return False


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(name):
    rng = random.Random(name)
    refused = [is_refused(upload, damaged(FILES[name], rng), target="-1") for _ in range(ROUNDS)]
    assert any(refused)


def test_damaged_json():
    rng = random.Random(0)
    text = json.dumps(body(x0=binary(A[0]), structure={"A_atoms": [coordinates(A)]})).encode()
    assert {is_refused(from_json, damaged(text, rng)) for _ in range(5 * ROUNDS)} == {True, False}


@pytest.mark.parametrize("kind", APPLICATIONS)
def test_odd_values_in_any_field(kind):
    rng = random.Random(kind)
    paths = list(record_of(APPLICATIONS[kind].problem).paths)
    outcomes = set()
    for _ in range(5 * ROUNDS):
        fields = dict(SOUND[kind])
        for path in rng.sample(paths, rng.randint(1, 3)):
            outer, _, inner = path.partition(".")
            value = copy.deepcopy(rng.choice(ODD_VALUES))
            before = fields.get(outer) if isinstance(fields.get(outer), dict) else {}
            fields[outer] = before | {inner: value} if inner else value
        outcomes.add(is_refused(from_json, fields, kind))
    assert outcomes == {True, False}


def test_odd_form_fields_beside_any_file():
    rng = random.Random(0)
    paths = [
        *record_of(APPLICATIONS["solve"].problem).paths,
        "target",
        "columns",
        "ignore",
        "sheet",
    ]
    paths += ["A", "y", "target", "transpose", "header", "skip_rows", "encoding"] * 3
    texts = ["A", "y", "a", "S", "s.c", "1", "-1", "1,2", "true", "utf-16", "hex", "[1]", "{}", ""]
    contents = [*FILES.values(), npy(Y), npy(np.array("a")), npy(np.ones((0, 2))), npz(A=A, y=Y)]
    outcomes = set()
    for _ in range(3 * ROUNDS):
        fields = {p: rng.choice(rng.choice([texts, contents])) for p in rng.sample(paths, 2)}
        outcomes.add(is_refused(upload, *rng.sample(contents, rng.randint(0, 2)), **fields))
    assert outcomes == {True, False}
