"""The main table of each kind of result, which the summary prints and --out saves as CSV."""

from typing import Any

import numpy as np

from stls_client import DoaResult, Record, Result

Columns = dict[str, Any]


def columns(result: Record) -> Columns:
    if isinstance(result, Result):
        return _coefficients(result)
    if isinstance(result, DoaResult):
        return {
            "angle_deg": result.angles_deg,
            "angle_std_deg": result.angle_std_deg,
            "power": result.powers,
            "amplitude": result.amplitudes,
        }
    sources = result.sources
    return {
        "x": np.array([source.position[0] for source in sources]),
        "y": np.array([source.position[1] for source in sources]),
        **{
            name: np.array([getattr(source, name) for source in sources])
            for name in ("position_std", "band", "frequency", "power")
        },
    }


def sizes(x: Any) -> Any:
    """The size of each row of x: its modulus, or its norm over the snapshots."""
    return np.linalg.norm(x.reshape(len(x), -1), axis=1)


def _coefficients(result: Result) -> Columns:
    table: Columns = {"column": np.arange(len(result.x))}
    if result.column_names is not None:
        table["name"] = np.array(result.column_names, dtype=object)
    table["x"] = result.x
    if result.refit is not None:
        table["refit"] = result.refit.x
    return table
