"""MATLAB's .mat files of version 4, through scipy."""

import io

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from service.files.unpack import MOST_MEMBERS, Allowance, Members, sparse_members


def read(data: bytes, allowance: Allowance) -> Members:
    members = Allowance(MOST_MEMBERS)
    for name, value in loadmat(io.BytesIO(data), spmatrix=False).items():
        members.spend(1)
        if sparse.issparse(value):
            allowance.spend(value.shape[1])
            matrix = value.tocsc()
            parts = {"values": matrix.data, "rows": matrix.indices, "starts": matrix.indptr}
            yield from sparse_members(name, parts | {"shape": np.array(matrix.shape)})
        else:
            yield f"array:{name}", np.char.strip(value) if value.dtype.kind == "U" else value
