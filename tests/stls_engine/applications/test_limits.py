"""Both applications stop when told to, and say so."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from stls_engine import Options, solve
from stls_engine.applications import doa, spectrum

pytestmark = pytest.mark.parametrize(
    "problem",
    [
        doa.example(),
        replace(doa.example(), sources=2, gain_std=0.05),
        spectrum.example(),
        replace(spectrum.example(), sources=3),
    ],
    ids=["doa", "doa, calibrating", "spectrum", "spectrum, counted"],
)


@pytest.mark.parametrize(
    ("options", "termination"),
    [(Options(time_limit=1e-9), "time_limit"), (Options(max_iterations=2), "iteration_limit")],
)
def test_limits_are_reported(problem, options, termination):
    result = solve(replace(problem, options=options))
    assert result.termination == termination
    assert result.iterations <= 2


def test_a_cancel_at_any_moment_keeps_an_answer(problem):
    polls = count()
    finished = solve(problem, should_stop=lambda: next(polls) < 0)
    assert finished.termination == "converged"
    for moment in np.linspace(0, next(polls) - 1, 6).astype(int):
        polls = count(-moment)
        result = solve(problem, should_stop=lambda polls=polls: next(polls) >= 0)
        objectives = [point.objective for point in result.trace]
        assert result.termination == "cancelled"
        assert objectives == sorted(objectives, reverse=True)
        assert objectives[-1] == result.objective
    assert result.objective == pytest.approx(finished.objective, rel=0.01)
