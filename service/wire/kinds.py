"""The kinds of problem, each named after its route."""

from dataclasses import dataclass

from stls_engine import Problem, Result


@dataclass(frozen=True)
class Kind:
    problem: type
    result: type


KINDS = {
    "solve": Kind(Problem, Result),
}
