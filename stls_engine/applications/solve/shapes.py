"""Restores the axes that encoders drop, where only the other fields' shapes can tell."""

from typing import Any

import numpy as np

from stls_engine.spec.arrays import shape_text
from stls_engine.spec.errors import wrong_shape


def settle_shapes(values: dict[str, Any], sent: dict[str, Any]) -> None:
    for name in ("A", "y"):
        if sent[name].size == 0:
            raise wrong_shape(name, "is empty")
    if sent["A"].ndim == 1 and len(sent["A"]) == len(values["y"]):
        values["A"] = sent["A"][:, np.newaxis]
    if values["A"].ndim != 2:
        return
    m, n = values["A"].shape
    if sent["A"].ndim == 1 and 1 != values["y"].shape[0] != m and sent["y"].ndim == 1:
        raise wrong_shape(
            "A",
            f"is a flat list of {shape_text(sent['A'].shape)}, which is neither a column for the "
            f"{len(sent['y'])} of y nor a row; send a list of rows, or add a shape",
        )
    if m == 1 and sent["y"].ndim == 2 and len(sent["y"]) == 1 < sent["y"].size:
        values["y"] = sent["y"]
    if n == 1 and values["y"].ndim == 2 and "x0" in values:
        values["x0"] = np.atleast_2d(values["x0"])
    if "structure" in values:
        _settle_structure(values["structure"], sent["structure"], m, n)
        return
    if "W" in sent and m > 1 and sent["W"].shape == (m, n + values["y"].size // m):
        values["W"] = sent["W"].ravel(order="F")  # a weight for each entry of [A y]
    if (A_std := sent.get("noise", {}).get("A_std")) is not None:
        per_row = A_std.shape == (m, 1) or (n == 1 and A_std.shape == (m,))
        if per_row:
            values["noise"]["A_std"] = A_std.reshape(m, 1)


def _settle_structure(values: dict[str, Any], sent: dict[str, Any], m: int, n: int) -> None:
    def like_A(array: Any) -> Any:
        lost_an_axis = array.ndim < 2 and 1 in (m, n) and array.size == m * n
        return array.reshape(m, n) if lost_an_axis else array

    if "directions" in sent:
        values["directions"] = like_A(sent["directions"])
    if "y_atoms" in sent and sent["y_atoms"].shape == (m,):
        values["y_atoms"] = sent["y_atoms"][:, np.newaxis]
    if not (atoms := tuple(map(like_A, sent.get("A_atoms", ())))):
        return
    if len(atoms) == m and all(atom.shape == (n,) for atom in atoms):
        atoms = (np.stack(atoms),)  # one atom, sent without the list around it
    elif len(atoms) == m != n and atoms[0].shape[:-1] == (n,) and atoms[0].shape != (n, m):
        raise wrong_shape(
            "structure.A_atoms",
            f"is {m}×{shape_text(atoms[0].shape)}, with the atoms along its last axis; "
            f"send a list of {m}×{n} arrays (in MATLAB a cell array, in R a list)",
        )
    values["A_atoms"] = atoms
