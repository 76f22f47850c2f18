import re

import numpy as np

from stls_engine import Noise, Problem, solve
from stls_engine.synthetic import gaussian_sample

SAMPLE = gaussian_sample(10, 20, 3)


def warnings_of(y=SAMPLE.y, **fields):
    return " ".join(solve(Problem(A=SAMPLE.A, y=y, **fields)).warnings)


def test_an_ordinary_problem_gets_no_advice():
    assert warnings_of(lambda_=SAMPLE.moderate_lambda()) == ""


def test_a_lambda_that_zeroes_everything_is_told_the_threshold():
    threshold = float(re.search(r"below ([\d.]+)", warnings_of(lambda_=1e3))[1])
    assert np.isclose(threshold, 2 * np.abs(SAMPLE.y @ SAMPLE.A).max(), rtol=1e-3)


def test_an_exact_fit_blames_mu():
    assert "mu is too large" in warnings_of(mu=100)
    assert "mu is too large" not in warnings_of(y=1e8 * SAMPLE.y, mu=0.5e8 * abs(SAMPLE.x).sum())


def test_unequal_scales_ask_for_noise_until_it_is_given():
    assert "noise.A_std" in warnings_of(y=1e4 * SAMPLE.y, lambda_=1e-4)
    assert warnings_of(y=1e4 * SAMPLE.y, lambda_=100, noise=Noise(A_std=1e-4)) == ""
