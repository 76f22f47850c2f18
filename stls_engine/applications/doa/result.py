"""The answer to a direction-finding problem."""

from dataclasses import dataclass
from typing import Annotated

from stls_engine.spec.arrays import RealVector, VectorOrMatrix
from stls_engine.spec.result import Termination, TracePoint


@dataclass(frozen=True, eq=False, kw_only=True)
class AngularSpectrum:
    """Power against angle, in the squared units of the snapshots."""

    grid_deg: Annotated[RealVector, "The candidate angles, ascending."]
    power: Annotated[RealVector, "The sparse estimate on that grid, before merging and refining."]
    beamformer: Annotated[RealVector, "The conventional beamformer's power, for comparison."]


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaResult:
    """The answer to a `DoaProblem`."""

    angles_deg: Annotated[RealVector, "The sources' directions from broadside, ascending."]
    angle_std_deg: Annotated[RealVector, "Their standard errors, from the curvature of the fit."]
    amplitudes: Annotated[
        VectorOrMatrix,
        "Each source's complex amplitude at position 0; a column per snapshot if there are many.",
    ]
    powers: Annotated[RealVector, "Each source's mean squared amplitude."]
    spectrum: Annotated[AngularSpectrum, "Power against angle."]
    noise_std: Annotated[float, "As given or estimated."]
    lambda_: Annotated[float, "As given or chosen."]
    element_gains: Annotated[
        VectorOrMatrix | None, "With `gain_std` or `phase_std_deg`: each element's complex gain."
    ] = None
    objective: Annotated[float, "The share of the snapshots' energy that is left unexplained."]
    termination: Annotated[
        Termination, "`converged`, or the limit or cancel after which these are the best sources."
    ]
    trace: Annotated[tuple[TracePoint, ...], "The objective over time."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Steps of the refinement."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
