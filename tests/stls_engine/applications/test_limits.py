"""Both applications stop when told to, and say so."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from stls_engine import Options, solve
from stls_engine.applications import doa, spectrum
from stls_engine.applications.doa.simulation import steering
from stls_engine.applications.spectrum.simulation import channel_gains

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


def unexplained(problem, result):
    """The objective, from nothing but the data and the sources that were returned."""
    if isinstance(problem, doa.DoaProblem):
        data = problem.snapshots
        gains = 1 if result.element_gains is None else result.element_gains
        model = gains * (steering(problem.element_positions, result.angles_deg) @ result.amplitudes)
    else:
        data = problem.psd.reshape(len(problem.psd), 8, -1).mean(axis=2) - problem.noise_floor
        model = np.zeros_like(data)
        for source in result.sources:
            gains = channel_gains(problem.path_loss, problem.receivers, [source.position])
            model[:, source.band] += source.power * gains[:, 0]
    return (np.linalg.norm(data - model) / np.linalg.norm(data)) ** 2


def test_a_cancel_at_any_moment_keeps_an_answer(problem):
    polls = count()
    finished = solve(problem, should_stop=lambda: next(polls) < 0)
    assert finished.termination == "converged"
    for moment in np.linspace(0, next(polls) - 1, 6).astype(int):
        polls = count(-moment)
        result = solve(problem, should_stop=lambda polls=polls: next(polls) >= 0)
        assert result.termination == "cancelled"
        assert result.objective == pytest.approx(unexplained(problem, result))
    assert result.objective == pytest.approx(finished.objective, rel=0.01)
