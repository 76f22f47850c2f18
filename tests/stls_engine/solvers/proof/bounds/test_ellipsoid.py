import numpy as np
import pytest
from scipy import optimize

from stls_engine import Noise, Options, Problem
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.synthetic import gaussian_sample


@pytest.mark.parametrize("seed", range(3))
def test_the_root_box_just_holds_all_points_below_the_level(seed):
    sample, noise = gaussian_sample(30, 3, 2, snr_db=15, seed=seed), Noise(A_std=[0.0, 0.5, 1.0])
    plain = Model.of(Problem(A=sample.A * [1, 2, 3], y=sample.y, mu=1e6, noise=noise)).plain
    space = SearchSpace(PlainBracket(Model.of_plain(plain, Options()), Monitor(Options())))
    list(space.prepare())
    level = 2 * space.bracket.objective
    box = space.root(level)
    below = {"type": "ineq", "fun": lambda x: 1 - plain.fit(x) / level}
    for j in range(3):
        least, most = (
            optimize.minimize(np.dot, space.bracket.x, (direction,), constraints=below).x[j]
            for direction in (np.eye(3)[j], -np.eye(3)[j])
        )
        assert 0 < least - (box.lower[j] - box.upper[3 + j]) < 0.1 * (most - least)
        assert 0 < (box.upper[j] - box.lower[3 + j]) - most < 0.1 * (most - least)
