"""Arrays and noise that are not as the model has them."""

import re

import numpy as np
import pytest

from stls_engine import solve
from stls_engine.applications.doa import DoaProblem
from stls_engine.applications.doa.simulation import complex_noise, steering
from tests.data import real_data


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def find(snapshots, spacing=0.5, **fields):
    return solve(DoaProblem(snapshots=snapshots, spacing=spacing, **fields))


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def received(rng, wavefronts, count=200, noise=0.1):
    clean = wavefronts @ complex_noise(rng, wavefronts.shape[1], count)
    return clean + noise * complex_noise(rng, *clean.shape)


def ideal(elements, angles, spacing=0.5):
    return steering(spacing * np.arange(elements), angles)


def miscalibrated(rng, wavefronts):
    errors = rng.standard_normal((len(wavefronts), 2)) @ [[0.1], [1j * np.radians(8)]]
    return np.exp(errors) * wavefronts


@pytest.mark.parametrize(
    ("elements", "angles", "count", "factor", "noise", "words"),
    [
        (5, [25], 500, 0, 0.1, "holds only noise"),
        (12, [25], 1, 0, 0.1, "holds only noise"),
        (8, [-20, 25], 200, 0, 0, "is silent"),
        (8, [-20, 25], 200, -1, 0, "inverted"),
        (8, [-20, 25], 200, 1, 1, "noisier"),
    ],
)
def test_a_bad_element_is_left_out_and_named(rng, elements, angles, count, factor, noise, words):
    Y = received(rng, ideal(elements, angles), count, noise=0.1 if count > 1 else 0.03)
    if count == 1:  # its one amplitude may have been drawn small
        Y /= np.abs(Y).mean()
    Y[2] = factor * Y[2] + noise * complex_noise(rng, count)
    result = find(Y)
    assert result.angles_deg == pytest.approx(angles, abs=0.3 if count > 1 else 1)
    assert result.bad_elements == (2,)
    assert warns(result, "Element 2")
    assert warns(result, words)


def test_swapped_cables_are_named(rng):
    result = find(received(rng, ideal(8, [-30, 35]))[[0, 1, 3, 2, 4, 5, 6, 7]])
    assert result.angles_deg == pytest.approx([-30, 35], abs=0.1)
    assert result.bad_elements == (2, 3)


def test_an_element_in_a_null_of_coherent_sources_is_sound(rng):
    wavefronts = ideal(8, [-20, 25])
    result = find(received(rng, wavefronts @ (np.array([[1], [-1]]) / wavefronts[3, :, None])))
    assert result.angles_deg == pytest.approx([-20, 25], abs=0.1)
    assert result.bad_elements == ()


def test_calibration_errors_widen_the_error_bars_and_add_no_source(rng):
    results = [find(received(rng, miscalibrated(rng, ideal(8, [25])))) for _ in range(10)]
    assert [len(result.angles_deg) for result in results] == [1] * 10
    scores = [(result.angles_deg - 25) / result.angle_std_deg for result in results]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5
    size = np.hypot(0.1, np.radians(8))
    assert np.mean([result.model_error for result in results]) == pytest.approx(size, rel=0.2)


def test_a_source_weaker_than_the_calibration_errors_is_still_found(rng):
    wavefronts = miscalibrated(rng, ideal(8, [-10, 35])) * [1, 0.06]
    assert find(received(rng, wavefronts, noise=0.03)).angles_deg == pytest.approx([-10, 35], abs=2)


@pytest.mark.parametrize(("elements", "angles"), [(8, []), (8, [30]), (4, [30])])
def test_diffuse_noise_is_no_row_of_sources(rng, elements, angles):
    places = 0.3 * np.arange(elements)
    field = np.linalg.cholesky(np.sinc(2 * (places - places[:, None])))
    Y = received(rng, ideal(elements, angles, 0.3)) + 0.6 * field @ complex_noise(
        rng, elements, 200
    )
    assert find(Y, 0.3).angles_deg == pytest.approx(angles, abs=1.5)


def test_a_near_source_is_one_source(rng):
    places = 0.5 * np.arange(-7.5, 8)
    paths = np.abs(30 * np.exp(1j * np.radians(90 - 20)) - places)[:, None]
    result = find(received(rng, np.exp(-2j * np.pi * paths) * 30 / paths), phase_sign=1)
    assert result.angles_deg == pytest.approx([20], abs=0.05)
    (distance,) = re.findall(r"about (\S+) wavelengths away", " ".join(result.warnings))
    assert float(distance) == pytest.approx(30, rel=0.02)


def test_surplus_sources_do_not_cancel_with_huge_amplitudes(rng):
    Y = received(rng, ideal(8, [10]) * np.linspace(0.2, 1.8, 8)[:, None] ** 2, noise=0.3)
    Y += received(rng, miscalibrated(rng, ideal(8, [10])), noise=0)
    assert find(Y, sources=4).powers.max() <= 2 * np.mean(np.abs(Y) ** 2)


@pytest.mark.parametrize("sources", [None, 5])
def test_one_frequency_of_a_talker_in_a_room(sources):
    Y = np.load(real_data("room_4khz.npz"))["snapshots"]
    result = find(Y, 0.03, wavelength=0.08575, phase_sign=1, sources=sources)
    assert len(result.powers) == (sources or 1)
    assert result.powers.max() <= 2 * np.mean(np.abs(Y) ** 2)
    assert sources or abs(result.angles_deg[0] + 2.1) < min(3, 3 * result.angle_std_deg[0])
