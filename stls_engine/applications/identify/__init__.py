"""A system's terms and poles, from noisy series of its output and inputs."""

from stls_engine.applications.identify.problem import IdentifyProblem, SeriesNoise
from stls_engine.applications.identify.result import IdentifyResult

__all__ = ["IdentifyProblem", "IdentifyResult", "SeriesNoise"]
