import numpy as np
import pytest
from scipy import io, optimize

from benchmarks.doa import one_source_ratio, pair_rate
from stls_engine import ProblemError, solve
from stls_engine.applications.doa import DoaProblem, example
from stls_engine.applications.doa.simulation import complex_noise, random_phases, simulate, steering
from tests.data import real_data


def uniform(count, spacing=0.5):
    return spacing * np.arange(count)


def find(snapshots, positions, **fields):
    return solve(DoaProblem(snapshots=snapshots, positions=positions, **fields))


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("snr_db", [10, 20, 30, 40])
def test_one_source_meets_the_cramer_rao_bound(snr_db):
    ratio, _ = one_source_ratio(snr_db, draws=80)
    assert 0.8 < ratio < 1.2


@pytest.mark.parametrize("in_phase", [True, False])
def test_the_papers_two_sources_are_found_and_no_third(in_phase):
    assert pair_rate(40, in_phase=in_phase) >= 0.9


@pytest.mark.parametrize(("elements", "tolerance"), [(86, 0.3), (10, 1.0)])
def test_radar_recording(elements, tolerance):
    snapshot = io.loadmat(real_data("radar86.mat"))["bv_final"].ravel()[:elements]
    result = solve(DoaProblem(snapshots=snapshot, spacing=0.5, phase_sign=1))
    assert result.angles_deg == pytest.approx([0, 7], abs=tolerance)


@pytest.mark.parametrize(
    ("positions", "angles", "snapshots", "snr_db"),
    [
        pytest.param(uniform(3), [20], 1, 40, id="three elements"),
        pytest.param(uniform(8), [-40, -10, 15, 50], 1, 50, id="half as many sources"),
        pytest.param(uniform(8), [-60, -35, -15, 0, 18, 37, 58], 200, 20, id="all but one"),
        pytest.param(uniform(8), [20], 300, -10, id="below the noise"),
        pytest.param(uniform(8), [0, 2], 200, 20, id="a seventh of a beam apart"),
        pytest.param(uniform(16, 0.25), [-87, 60], 1, 40, id="endfire"),
        pytest.param(np.array([0, 1, 4, 10, 12, 17]) / 2, [-20, 10], 50, 10, id="sparse"),
        pytest.param(
            1e3 + np.array([7.3, 0, 2.1, 9.9, 4.4, 0.6]), [-20, 10], 20, 20, id="unsorted"
        ),
        pytest.param(uniform(128), [-30, 0, 0.7, 45], 1, 20, id="long"),
        pytest.param(uniform(128), [-30, 0, 0.7, 45], 1000, 0, id="long, many snapshots"),
    ],
)
def test_angles_lie_within_their_standard_errors(rng, positions, angles, snapshots, snr_db):
    amplitudes = random_phases(rng, len(angles), snapshots)
    result = find(simulate(rng, positions, angles, amplitudes, snr_db), positions)
    assert result.termination == "converged"
    assert result.angles_deg == pytest.approx(angles, abs=2)
    assert (np.abs(result.angles_deg - angles) < 5 * result.angle_std_deg).all()


def test_standard_errors_match_the_scatter_below_the_noise(rng):
    errors = []
    for _ in range(40):
        Y = simulate(rng, uniform(8), [20], complex_noise(rng, 1, 200), -10)
        result = find(Y, uniform(8), sources=1)
        errors.append((result.angles_deg - 20) / result.angle_std_deg)
    assert 0.7 < np.std(errors) < 1.4


@pytest.mark.parametrize("snapshots", [1, 30])
@pytest.mark.parametrize("phase_sign", [-1, 1])
def test_noiseless_coherent_sources_are_exact(rng, snapshots, phase_sign):
    positions, angles = 3 + uniform(12), np.array([-9.3, -7.1, 30.4])
    amplitudes = np.array([[1], [-0.5j], [0.01]]) * complex_noise(rng, 1, snapshots)
    Y = np.exp(phase_sign * 2j * np.pi * np.outer(positions, np.sin(np.radians(angles))))
    result = find(Y @ amplitudes, positions, phase_sign=phase_sign)
    assert result.angles_deg == pytest.approx(angles, abs=1e-6)
    assert result.amplitudes == pytest.approx(amplitudes, abs=1e-6)


def test_the_answer_is_the_maximum_likelihood_fit(rng):
    positions = uniform(10)
    Y = simulate(rng, positions, [-25, 18], complex_noise(rng, 2, 5), 15)

    def unexplained(angles):
        return np.linalg.lstsq(steering(positions, angles), Y)[1].sum() / np.sum(abs(Y) ** 2)

    best = optimize.minimize(unexplained, [-25, 18], method="Nelder-Mead", tol=1e-10)
    result = find(Y, positions)
    assert result.angles_deg == pytest.approx(best.x, abs=0.005)
    assert result.objective == pytest.approx(unexplained(result.angles_deg))


def test_sidelobes_of_random_arrays_seldom_trap_the_search(rng):
    found, angles = 0, [-41, -3, 28]
    for _ in range(20):
        positions = rng.uniform(0, 12, 9)
        y = simulate(rng, positions, angles, random_phases(rng, 3), 40)
        found += np.abs(find(y, positions, sources=3).angles_deg - angles).max() < 0.2
    assert found >= 18


@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1e8, 1e30])
def test_scale_changes_only_the_units(scale):
    plain = solve(example())
    scaled = find(scale * example().snapshots, uniform(8))
    assert scaled.angles_deg == pytest.approx(plain.angles_deg, abs=1e-4)
    assert scaled.amplitudes / scale == pytest.approx(plain.amplitudes, rel=1e-4)
    assert scaled.noise_std / scale == pytest.approx(plain.noise_std, rel=1e-4)


def test_the_sparse_spectrum_lies_at_the_sources():
    spectrum = solve(example()).spectrum
    lit = spectrum.grid_deg[spectrum.power > 0]
    distances = np.abs(lit[:, None] - [-9, 1])
    assert distances.min(axis=0).max() < 2
    assert distances.min(axis=1).max() < 4


@pytest.mark.parametrize(("snapshots", "noise_std"), [(1, None), (5, None), (1, 1.0)])
def test_false_alarms_come_at_the_stated_rate(rng, snapshots, noise_std):
    draws = (complex_noise(rng, 6, snapshots) for _ in range(120))
    results = [find(Y, uniform(6), false_alarm=0.1, noise_std=noise_std) for Y in draws]
    assert 0.02 < np.mean([len(result.angles_deg) > 0 for result in results]) < 0.2


@pytest.mark.parametrize("sources", [None, 2])
def test_silence_has_no_sources(sources):
    result = find(np.zeros((8, 3)), uniform(8), sources=sources)
    assert len(result.angles_deg) == 0
    assert warns(result, "all zero")


def test_element_errors_are_estimated_or_warned_of(rng):
    positions, angles = uniform(12), [-20, 10]
    gains = np.exp(0.1 * rng.standard_normal(12) + 1j * np.radians(5) * rng.standard_normal(12))
    Y = gains[:, None] * simulate(rng, positions, angles, complex_noise(rng, 2, 100), np.inf)
    Y += 0.1 * complex_noise(rng, *Y.shape)
    assert warns(find(Y, positions), "gain_std")
    result = find(Y, positions, gain_std=0.1, phase_std_deg=5)
    assert result.angles_deg == pytest.approx(angles, abs=0.5)
    assert np.std(np.abs(result.element_gains / gains)) < 0.02


def test_aliasing_is_warned_of_and_a_sector_resolves_it(rng):
    y = simulate(rng, uniform(8, 1.0), [40], np.ones(1), 30)
    aliased = solve(DoaProblem(snapshots=y, spacing=1.0))
    assert warns(aliased, "aliases")
    assert np.sin(np.radians(aliased.angles_deg)) == pytest.approx([-0.357], abs=0.002)
    in_sector = solve(DoaProblem(snapshots=y, spacing=1.0, grid_deg=np.arange(20, 61)))
    assert in_sector.angles_deg == pytest.approx([40], abs=0.2)
    assert not in_sector.warnings


def test_a_coarse_grid_does_not_limit_accuracy(rng):
    y = simulate(rng, uniform(64), [-31, 12.4], np.ones(2), 20)
    assert find(y, uniform(64), grid_deg=5).angles_deg == pytest.approx([-31, 12.4], abs=0.05)


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"spacing": None}, "spacing", "or positions"),
        ({"positions": uniform(8)}, "positions", "not both"),
        ({"spacing": 5000}, "spacing", "in wavelengths"),
        ({"spacing": None, "positions": np.zeros(8)}, "positions", "0 wavelengths long"),
        ({"spacing": None, "positions": uniform(3)}, "snapshots", "transposed"),
        ({"snapshots": [1j]}, "snapshots", "2 to 1024"),
        ({"snapshots": [1, np.nan, 1]}, "snapshots[1]", "NaN"),
        ({"sources": 7}, "sources", "must not exceed 6"),
        ({"sources": 0}, "sources", "from 1"),
        ({"grid_deg": [0, 120]}, "grid_deg[1]", "broadside"),
        ({"grid_deg": 0}, "grid_deg", "step"),
        ({"phase_sign": 0}, "phase_sign", "-1 or 1"),
        ({"noise_std": -1}, "noise_std", "negative"),
        ({"gain_std": 10}, "gain_std", "10%"),
        ({"false_alarm": 5}, "false_alarm", "probability"),
    ],
)
def test_bad_input_names_the_field_and_cause(change, field, words):
    with pytest.raises(ProblemError, match=words) as caught:
        DoaProblem(**{"snapshots": np.ones((8, 3)), "spacing": 0.5} | change)
    assert caught.value.field == field


def test_metres_need_a_wavelength(rng):
    snapshot = steering(uniform(8), np.array([20.0]))[:, 0] + 0.01 * complex_noise(rng, 8)
    in_metres = find(snapshot, uniform(8, 0.002), wavelength=0.004, sources=1)
    assert in_metres.angles_deg == pytest.approx([20], abs=0.2)
    assert not warns(in_metres, "metres")
    assert warns(find(snapshot, uniform(8, 0.002), sources=1), "give wavelength")


@pytest.mark.parametrize(("elements", "count"), [(6, 60), (40, 6)])
def test_snapshots_the_wrong_way_round_are_noticed(rng, elements, count):
    snapshots = steering(uniform(elements), np.array([20.0])) @ complex_noise(rng, 1, count)
    tall = snapshots if elements > count else snapshots.T
    result = solve(DoaProblem(snapshots=tall, spacing=0.5, sources=1))
    assert warns(result, "transpose") == (elements < count)
