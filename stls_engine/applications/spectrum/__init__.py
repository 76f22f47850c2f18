"""Transmitters' positions, bands and powers, from the spectra that receivers measure."""

from stls_engine.applications.spectrum.path_loss import PathLoss
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.applications.spectrum.result import SpectrumResult
from stls_engine.applications.spectrum.simulation import example as example

__all__ = ["PathLoss", "SpectrumProblem", "SpectrumResult"]
