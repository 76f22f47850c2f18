"""Requests and files as users make them, and short ways to decode them."""

import base64
import io
import json
import shutil
import subprocess
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from service.decoding import decode, from_files
from service.intake import Limits
from worker.failures import Failure

LIMITS = Limits()
A = np.array([[1.5, -2.25, 0.001], [4.0, 0.0, 1250.5], [-7.125, 8.0, 9.0], [0.25, 3.0, -1.0]])
Y = np.array([0.5, -1.5, 2.0, 3.75])


def body(**fields):
    return {"A": A.tolist(), "y": Y.tolist(), "lambda": 0.1} | fields


def from_json(value, kind="solve", limits=LIMITS):
    """The problem in a body, given as text or as values."""
    text = value if isinstance(value, bytes | str) else json.dumps(value)
    return decode(kind, text.encode() if isinstance(text, str) else text, None, limits).problem


def upload(*contents, kind="solve", limits=LIMITS, **fields):
    """The submission of files. A keyword whose value is bytes is a file for that field."""
    files = [(None, "data", c.encode() if isinstance(c, str) else c) for c in contents]
    files += [(name, name, value) for name, value in fields.items() if isinstance(value, bytes)]
    rest = {name: value for name, value in fields.items() if not isinstance(value, bytes)}
    return from_files(kind, files, ({"lambda": "0.1"} if kind == "solve" else {}) | rest, limits)


def refusal(read, *arguments, **keywords):
    with pytest.raises(Failure) as caught:
        read(*arguments, **keywords)
    return caught.value


def peak_memory(action):
    """The result of `action()`, and the most bytes that it held."""
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_program(*command, **keywords):
    """Its output. Skips the test where the language is not installed."""
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **keywords)
    if "there is no package called" in done.stderr:
        pytest.skip("R lacks the package jsonlite or curl")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def flat(array, order="row"):
    data = array.ravel("C" if order == "row" else "F").tolist()
    return {"shape": array.shape, "order": order, "data": data}


def binary(array, order="row"):
    text = base64.b64encode(array.tobytes("C" if order == "row" else "F")).decode()
    return {"shape": array.shape, "dtype": array.dtype.name, "order": order, "base64": text}


def coordinates(array):
    matrix = array.reshape(len(array), -1)
    rows, cols = matrix.nonzero()
    places = {"rows": rows.tolist(), "cols": cols.tolist()}
    return {"shape": matrix.shape, **places, "values": matrix[rows, cols].tolist()}


def saved(save, *arguments, **keywords):
    """What `save(file, ...)` writes."""
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def npz(**arrays):
    return saved(np.savez, **arrays)


def mat(**variables):
    return saved(scipy.io.savemat, variables)


def mat73(fill=None, **arrays):
    """As MATLAB lays it out: a 512-byte header, reversed axes, complex numbers as records."""
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(np.atleast_2d(array.T))
            if stored.dtype.kind == "c":
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            file.create_dataset(name, data=stored, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        if fill:
            fill(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def table(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)
