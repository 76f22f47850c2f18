"""The answer to a spectrum-sensing problem."""

from dataclasses import dataclass
from typing import Annotated

from stls_engine.spec.arrays import RealMatrix, RealVector
from stls_engine.spec.result import Termination, TracePoint


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """One transmitter in one band."""

    position: Annotated[RealVector, "Its x and y, off the grid."]
    position_std: Annotated[float, "The standard error of that position, as a distance."]
    band: Annotated[int, "Its band, counted from 0."]
    frequency: Annotated[float, "The mean frequency of that band's columns."]
    power: Annotated[float, "Its spectral density in the units of `psd`, where the gain is 1."]
    power_db: Annotated[float | None, "With `unit` dB: the same in dB; `power` is linear."] = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerMap:
    """The spectral density that the sources cause across the region, without the noise floor."""

    x: Annotated[RealVector, "The x of each column."]
    y: Annotated[RealVector, "The y of each row."]
    total: Annotated[RealMatrix, "The sum over the bands."]
    bands: Annotated[tuple[int, ...], "The occupied bands, ascending."]
    power: Annotated[tuple[RealMatrix, ...], "A map for each occupied band."]


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumResult:
    """The answer to a `SpectrumProblem`."""

    sources: Annotated[tuple[Source, ...], "By band, and the strongest first within a band."]
    power_map: Annotated[PowerMap, "The power that they cause across the region."]
    receivers: Annotated[RealMatrix, "The present receivers' positions, for drawing on the map."]
    absent_receivers: Annotated[tuple[int, ...], "Those left out for missing values, from 0."] = ()
    noise_floor: Annotated[RealVector, "For each present receiver, given or estimated; linear."]
    objective: Annotated[
        float, "The share of the squared band powers, above the floor, that is left unexplained."
    ]
    termination: Annotated[
        Termination, "`converged`, or the limit or cancel after which these are the best sources."
    ]
    trace: Annotated[tuple[TracePoint, ...], "The objective over time."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Steps of the refinement."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
