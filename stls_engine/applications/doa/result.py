"""The answer to a direction-finding problem."""

from dataclasses import dataclass
from typing import Annotated

from stls_engine.spec.arrays import RealMatrix, RealVector, VectorOrMatrix
from stls_engine.spec.result import Termination, TracePoint


@dataclass(frozen=True, eq=False, kw_only=True)
class AngularSpectrum:
    """Power against angle, in the squared units of the snapshots."""

    grid_deg: Annotated[
        RealVector, "The candidate angles, ascending; off a line, azimuths at their best elevation."
    ]
    power: Annotated[RealVector, "The sparse estimate on that grid, before merging and refining."]
    beamformer: Annotated[RealVector, "The conventional beamformer's power, for comparison."]


@dataclass(frozen=True, eq=False, kw_only=True)
class SkyMap:
    """The sky as seen from above, with the zenith at (0, 0) and the horizon 90° from it."""

    x_deg: Annotated[RealVector, "Of each column: the angle from the zenith, times cos(azimuth)."]
    y_deg: Annotated[RealVector, "Of each row: the same angle, times sin(azimuth)."]
    beamformer: Annotated[RealMatrix, "The conventional beamformer's power."]


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaResult:
    """The answer to a `DoaProblem`."""

    angles_deg: Annotated[
        RealVector,
        "For a line, the sources' directions from broadside, ascending. Otherwise their azimuths.",
    ]
    angle_std_deg: Annotated[RealVector, "Their standard errors, with the model's own error."]
    azimuths_deg: Annotated[
        RealVector | None,
        "With rows of positions: from +x towards +y, 0 to 360. The strongest source is first.",
    ] = None
    azimuth_std_deg: Annotated[RealVector | None, "Their standard errors."] = None
    elevations_deg: Annotated[RealVector | None, "Above the x–y plane."] = None
    elevation_std_deg: Annotated[RealVector | None, "Their standard errors."] = None
    amplitudes: Annotated[
        VectorOrMatrix,
        "Each source's complex amplitude at position 0; a column per snapshot if there are many. "
        "A covariance or a recording gives only the RMS magnitude.",
    ]
    powers: Annotated[
        RealVector,
        "Each source's mean squared amplitude, less the noise where many snapshots show over 5%.",
    ]
    spectrum: Annotated[AngularSpectrum, "Power against angle."]
    sky: Annotated[SkyMap | None, "With rows of positions: power against direction."] = None
    model_error: Annotated[
        float | None,
        "The RMS relative difference between the sources' wavefronts and plane waves on an ideal "
        "array, as far as it stands above the noise. One snapshot cannot show it.",
    ] = None
    bad_elements: Annotated[tuple[int, ...], "The elements that were left out, from 0."] = ()
    band: Annotated[RealVector | None, "With `signals`: the range of frequencies used."] = None
    noise_std: Annotated[float, "As given or estimated."]
    lambda_: Annotated[float, "As given or chosen."]
    element_gains: Annotated[
        VectorOrMatrix | None, "With `gain_std` or `phase_std_deg`: each element's complex gain."
    ] = None
    objective: Annotated[float, "The share of the data's energy that is left unexplained."]
    termination: Annotated[
        Termination, "`converged`, or the limit or cancel after which these are the best sources."
    ]
    trace: Annotated[tuple[TracePoint, ...], "The objective over time."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Steps of the refinement."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
