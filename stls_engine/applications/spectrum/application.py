"""What `/v1/spectrum-sensing` is made of."""

from stls_engine.applications.declaration import Application, Example, Reading
from stls_engine.applications.spectrum import SpectrumProblem, SpectrumResult
from stls_engine.applications.spectrum.simulation import example
from stls_engine.applications.spectrum.view import view

_ABOUT = "Three transmitters, two of them in one band, heard by 16 receivers."

APPLICATION = Application(
    package=__package__,
    problem=SpectrumProblem,
    result=SpectrumResult,
    runner=".estimation",
    view=view,
    examples={"spectrum-sensing": Example("Spectrum sensing", _ABOUT, example)},
    reading=Reading(places=("receivers",)),
)
