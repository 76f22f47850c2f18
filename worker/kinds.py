"""The kinds of problem, each named after its route."""

from dataclasses import dataclass

from stls_engine import Problem, Result
from stls_engine.applications.doa import DoaProblem, DoaResult
from stls_engine.applications.spectrum import SpectrumProblem, SpectrumResult


@dataclass(frozen=True)
class Kind:
    problem: type
    result: type


KINDS = {
    "solve": Kind(Problem, Result),
    "doa": Kind(DoaProblem, DoaResult),
    "spectrum-sensing": Kind(SpectrumProblem, SpectrumResult),
}
