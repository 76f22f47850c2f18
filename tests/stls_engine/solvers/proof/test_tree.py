"""No rule may cut off a point below the level. This holds at sizes that cannot be enumerated."""

import numpy as np
import pytest

from stls_engine import Noise, Options, Penalty, Problem
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof import tree
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.synthetic import gaussian_sample


class BlindBracket(PlainBracket):
    """Learns nothing from the search, so its level stays above a known point."""

    def offer(self, x):
        return False

    def descend_from(self, x):
        pass

    def explore(self):
        pass


def medium_problem(rng):
    m, n = rng.choice([(12, 20), (40, 30), (30, 70), (60, 130)])
    sample = gaussian_sample(m, n, 5, snr_db=rng.choice([5, 15, 26, 50]), seed=rng.integers(1e9))
    A, scale = sample.A, 10.0 ** rng.choice([-8, 0, 0, 8])
    if rng.random() < 0.3:
        A = A + 0.7 * np.roll(A, 1, axis=1)
    fields = {"A": scale * A, "y": scale * sample.y, "nonnegative": bool(rng.random() < 0.2)}
    if rng.random() < 0.3:
        fields["noise"] = Noise(A_std=rng.choice([0.0, 0.3, 1.0, 1.5], n))
    if rng.random() < 0.4:
        weights = rng.uniform(0.3, 2, n)
        weights[: rng.choice([0, 2])] = 0.0
        fields["penalty"] = Penalty(weights=weights)
    if rng.random() < 0.5:
        return Problem(mu=rng.uniform(0.3, 1.1) * np.abs(sample.x).sum(), **fields)
    return Problem(lambda_=rng.uniform(1, 8) * scale**2 * sample.moderate_lambda(), **fields)


def holds(box, plain, x):
    q = np.maximum(-x, 0.0) * (plain.weights > 0)
    z = np.concatenate((x + q, q, [plain.norm(x)]))
    slack = 1e-12 * np.abs(z).max()
    inside = (box.lower - slack <= z).all() and (z <= box.upper + slack).all()
    return inside and box.least_variance <= plain.variance(x) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_a_point_just_below_the_level_stays_in_an_open_box(seed, monkeypatch):
    if seed % 3 == 0:  # as on thousands of columns
        monkeypatch.setattr(tree, "CROWDED", 0.0)
    rng = np.random.default_rng(seed)
    plain, options = Model.of(medium_problem(rng)).plain, Options()
    x = PlainBracket(Model.of_plain(plain, options), Monitor(options)).x
    if seed % 2:
        nudged = (x != 0) | (rng.random(len(x)) < 0.03)
        x = plain.feasible(x + nudged * rng.standard_normal(len(x)) * 10 ** rng.uniform(-4, -1.5))
    bracket = BlindBracket(Model.of_plain(plain, options), Monitor(options))
    bracket.x, bracket.level = x, plain.objective(x) * (1 + 1e-8)
    space = SearchSpace(bracket)
    assert space.first_bound() <= plain.objective(x)
    list(space.prepare())
    search, x, checked = tree.PlainTree(space), space.best_x(), 0
    for _ in search.steps():
        if search.nodes > checked:
            checked = search.nodes
            search.boxes[:] = [box for box in search.boxes if holds(box, space.plain, x)]
            assert search.boxes
            if checked == 30:
                break
    assert checked == 30
