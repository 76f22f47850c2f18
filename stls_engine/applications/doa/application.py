"""What `/v1/doa` is made of."""

from stls_engine.applications.declaration import Application, Example, Reading
from stls_engine.applications.doa import DoaProblem, DoaResult
from stls_engine.applications.doa.simulation import example
from stls_engine.applications.doa.view import view

_ABOUT = "One snapshot of eight elements, with sources at −9° and 1°: closer than the beam is wide."

APPLICATION = Application(
    package=__package__,
    problem=DoaProblem,
    result=DoaResult,
    runner=".estimation",
    view=view,
    examples={"doa": Example("Directions of arrival", _ABOUT, example)},
    reading=Reading(
        main="complex",
        first=("snapshots", "covariance", "signals"),
        places=("positions",),
        taken=("spacing",),
        units={
            "wavelength": ("spacing", "positions"),
            "snapshot_count": ("covariance",),
            "sample_rate": ("signals",),
            "speed": ("signals",),
            "band": ("signals",),
            "channels": (),  # a saved one is more likely their count, or counts from 1
        },
    ),
)
