"""The paper's test cases on a few seeded draws."""

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import optimize
from sklearn.metrics import roc_curve

from experiments import angle_grid, directions, figures, optimum, recovery, sensing
from experiments.__main__ import main


def test_case_1_solvers_reach_the_optimum_and_the_genie_never_beats_it():
    measured = optimum.measure(range(3), epsilons=(0.1, 0.02))
    best = measured.optimum[0]
    for epsilon, result in zip(measured.epsilons, measured.bisection, strict=True):
        assert result.lower_bound <= best <= result.fit * 1.001 <= best + epsilon
    assert measured.alternating == pytest.approx(measured.optimum, rel=0.01)
    assert (measured.genie >= 0.999 * measured.optimum).all()
    assert len(figures.attained_cost(measured).axes[0].lines) == 4


def test_the_genie_matches_a_search_of_its_edges():
    A, y = optimum.draw(0)
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 20_001))
    points = optimum.MU * turns / (abs(turns.real) + abs(turns.imag))
    least = min(optimum.fit(A[:, :2], y, np.array([p.real, p.imag])) for p in points)
    assert optimum.genie(A, y) == pytest.approx(least, rel=1e-4)


def test_case_2_sparsity_finds_the_support_better_than_tls():
    measured = recovery.measure(range(8))
    rate = {name: recovery.detection_rate(measured, name, 0.02) for name in measured.sizes}
    assert min(rate["S-TLS"], rate["Lasso"]) > rate["Regularised TLS"] > rate["TLS"]
    moderate = (recovery.LAMBDAS > 0.02) & (recovery.LAMBDAS < 0.2)
    support = {name: errors.mean(axis=0)[moderate, 2] for name, errors in measured.errors.items()}
    assert (support["S-TLS"] < support["Lasso"]).all()
    assert len(figures.recovery_errors(measured).axes[3].lines) == 4


def test_the_peers_of_case_2_match_other_libraries():
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((5, 5)), rng.standard_normal(5)
    ball = {"type": "ineq", "fun": lambda x: 0.04 - x @ x}
    other = optimize.minimize(
        lambda x: np.sum((y - A @ x) ** 2), 0 * y, constraints=ball, tol=1e-12
    )
    assert recovery.least_squares_in_ball(A, y, 0.2) == pytest.approx(other.x, abs=1e-5)
    sizes, is_active = rng.random(30), rng.random(30) < 0.3
    curve = np.array(roc_curve(is_active, sizes, drop_intermediate=False))[:2, 1:]
    assert np.array(recovery.roc(sizes, is_active)) == pytest.approx(curve)


def test_case_3_the_lasso_lights_four_points_and_stls_one():
    measured = sensing.measure(range(1))
    for found in measured.expected.values():
        assert found["Lasso"].points == 4
        assert found["WSS-TLS"].points < 4
        assert found["stls"].error(sensing.SOURCE) < 1e-5
        assert all(estimate.bands == {sensing.BAND} for estimate in found.values())
    assert sum(len(axes.images) for axes in figures.power_maps(measured).axes) == 6


def test_simulated_spectra_scatter_around_their_mean():
    law, rng = sensing.LAWS["exp(−d/2)"], np.random.default_rng(0)
    ratios = sensing.spectra(law, sensing.SOURCE, rng) / sensing.spectra(law, sensing.SOURCE, None)
    assert (ratios.mean(), ratios.std()) == pytest.approx((1, 199**-0.5), abs=0.01)


def test_case_4_wss_tls_leaves_the_grid():
    measured = directions.measure(range(3))
    at_30_db = directions.SNRS_DB.index(30)
    variance = {name: measured.variances(name)[at_30_db] for name in measured.errors_deg}
    assert max(variance["WSS-TLS"], variance["stls"]) < variance["Lasso"] / 4


def test_the_bound_matches_its_closed_form():
    elements = len(directions.POSITIONS)
    variance = 6 * 0.1**2 / (elements * (elements**2 - 1) * (np.pi * np.cos(np.radians(40))) ** 2)
    bound = angle_grid.cramer_rao_deg(directions.POSITIONS, [40], np.ones(1), 0.1)
    assert bound == pytest.approx([np.degrees(np.sqrt(variance))])


def test_the_command_prints_a_table_and_draws_a_figure(tmp_path, capsys):
    main(["--cases", "4", "--runs", "1", "--out", str(tmp_path)])
    assert "WSS-TLS" in capsys.readouterr().out
    assert imread(tmp_path / "figure5.png").std() > 0.05
