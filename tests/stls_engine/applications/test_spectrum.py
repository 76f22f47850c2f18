import re
from dataclasses import replace

import numpy as np
import pytest

from experiments.sensing import square_grid
from stls_engine import ProblemError, solve
from stls_engine.applications.doa.simulation import circle
from stls_engine.applications.spectrum import PathLoss, SpectrumProblem, example
from stls_engine.applications.spectrum.simulation import averaged_periodogram, channel_gains
from tests.data import real_data

LAW = PathLoss(height=0.05)


def spectra(receivers, sources, law=LAW):
    """Over a floor of 1, in 6 bands of 4 columns. A source is (x, y, band, power)."""
    sources = np.array(sources, float).reshape(-1, 4)
    powers = sources[:, 3:] * (sources[:, 2:3] == np.arange(24) // 4)
    return 1 + channel_gains(law, receivers, sources[:, :2]) @ powers


def sense(receivers, psd, **fields):
    fields = {"bands": 6, "noise_floor": 1.0, "path_loss": LAW} | fields
    return solve(SpectrumProblem(receivers=receivers, psd=psd, **fields))


def rows(result):
    return np.array([(*source.position, source.band, source.power) for source in result.sources])


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("per_side", "sources", "law"),
    [
        (2, [(0.4, 0.6, 5, 2)], PathLoss(kind="exponential", exponent=0.5)),
        (2, [(0.23, 0.81, 0, 3), (0.7, 0.3, 4, 0.5)], PathLoss(exponent=0.5)),
        (4, [(0.2, 0.7, 1, 3), (0.8, 0.25, 1, 2), (0.6, 0.8, 1, 1)], LAW),
        (3, [(0.5006, 0.4993, 2, 3)], PathLoss()),
        (3, [(1.3, -0.2, 2, 3)], PathLoss(exponent=3.5)),
    ],
    ids=["the paper's", "two bands", "three in a band", "beside a receiver", "outside"],
)
def test_noiseless_sources_are_exact(per_side, sources, law):
    receivers = square_grid(0, 1, per_side)
    result = sense(receivers, spectra(receivers, sources, law), path_loss=law)
    assert result.termination == "converged"
    assert rows(result) == pytest.approx(np.array(sources), abs=1e-5)


@pytest.mark.parametrize("given", [{}, {"sources": 3}, {"noise_floor": None}, {"gain_std": 0.0}])
@pytest.mark.parametrize("count", [25, 200])
def test_noisy_sources_lie_within_their_standard_errors(rng, count, given):
    receivers = rng.random((count, 2))
    sources = np.array([(0.2, 0.7, 1, 3), (0.8, 0.25, 1, 1.5), (0.5, 0.5, 4, 1)])
    result = sense(receivers, averaged_periodogram(rng, spectra(receivers, sources), 200), **given)
    assert rows(result) == pytest.approx(sources, abs=0.03, rel=0.2)
    errors = np.linalg.norm(rows(result)[:, :2] - sources[:, :2], axis=1)
    assert (errors < [5 * source.position_std for source in result.sources]).all()


def test_shadowing_does_not_become_sources(rng):
    receivers, counts = square_grid(0, 1, 5), []
    for _ in range(15):
        signal = spectra(receivers, [(*rng.random(2), 2, 3)]) - 1
        psd = averaged_periodogram(rng, 1 + signal * rng.lognormal(0, 0.4, (25, 1)), 200)
        counts.append(len(sense(receivers, psd).sources))
    assert counts.count(1) >= 14


@pytest.mark.parametrize("noise_floor", [1.0, None])
def test_noise_seldom_becomes_a_source(rng, noise_floor):
    draws = (averaged_periodogram(rng, np.ones((9, 24)), 50) for _ in range(150))
    results = [sense(square_grid(0, 1, 3), psd, noise_floor=noise_floor) for psd in draws]
    assert sum(bool(result.sources) for result in results) <= 5


@pytest.mark.parametrize("level", [0.0, 0.5, 1.0])
def test_spectra_at_or_below_the_floor_have_no_sources(level):
    result = sense(square_grid(0, 1, 2), np.full((4, 24), level))
    assert result.sources == ()
    assert not result.power_map.total.any()
    assert warns(result, "No source")


@pytest.mark.parametrize(("metre", "watt", "origin"), [(1e-3, 1e-15, 0), (100, 1e9, 5e8)])
def test_units_and_origin_change_nothing_else(metre, watt, origin):
    problem = example()
    law = PathLoss(reference_distance=100 * metre, height=30 * metre)
    receivers, psd = origin + metre * problem.receivers, watt * problem.psd
    moved = replace(problem, receivers=receivers, psd=psd, noise_floor=watt, path_loss=law)
    restored = (rows(solve(moved)) - [origin, origin, 0, 0]) / [metre, metre, 1, watt]
    assert restored == pytest.approx(rows(solve(problem)), rel=1e-4)


def test_the_map_is_the_power_that_a_receiver_would_measure():
    receivers, sources = square_grid(0, 1, 3), [(0.2, 0.7, 1, 3), (0.8, 0.25, 4, 1)]
    law = PathLoss(kind="exponential", exponent=2)
    power_map = sense(receivers, spectra(receivers, sources, law), path_loss=law).power_map
    measured = spectra(np.array([[power_map.x[5], power_map.y[30]]]), sources, law)[0, ::4] - 1
    assert power_map.bands == (1, 4)
    assert [band[30, 5] for band in power_map.power] == pytest.approx(measured[[1, 4]], rel=1e-5)
    assert power_map.total[30, 5] == pytest.approx(measured.sum(), rel=1e-5)


def test_decibels_and_absent_receivers_change_nothing_else():
    problem = example()
    receivers = np.vstack([[np.nan, np.nan], problem.receivers, [5, 5], [9, 9]])
    levels = np.pad(10 * np.log10(problem.psd) - 90, [(1, 2), (0, 0)], constant_values=np.nan)
    levels[-1, 1:] = -20
    floor = np.where(np.isnan(levels[:, 0]), np.nan, -90)
    result = solve(replace(problem, receivers=receivers, psd=levels, noise_floor=floor, unit="dB"))
    plain = rows(solve(problem))
    assert rows(result) == pytest.approx(plain * [1, 1, 1, 1e-9], rel=1e-4)
    assert result.sources[0].power_db == pytest.approx(10 * np.log10(plain[0, 3]) - 90, abs=0.01)
    assert result.absent_receivers == (0, 17, 18)
    assert warns(result, "Receiver 18 (counted from 0) was left out")


def test_a_quiet_campus_needs_its_noise_floor():
    data = np.load(real_data("powder_rss.npz"))
    quiet = data["none_db"]
    fields = {"receivers": data["none_rx"][-1], "psd": quiet[-1], "unit": "dB"}
    assert warns(solve(SpectrumProblem(**fields)), "cannot tell whether anything is transmitting")
    floor = np.ma.median(np.ma.masked_invalid(quiet[:-1]), axis=0)
    assert solve(SpectrumProblem(**fields, noise_floor=floor)).sources == ()


@pytest.mark.parametrize("bands", [6, 100 + 4 * np.arange(7), [[108, 112], [100, 104]]])
def test_bands_in_each_form_and_columns_in_any_order(rng, bands):
    receivers, order = square_grid(0, 1, 2), rng.permutation(24)
    psd = spectra(receivers, [(0.3, 0.6, 2, 3)])[:, order]
    (source,) = sense(receivers, psd, bands=bands, frequencies=100 + order).sources
    assert (source.frequency, source.power) == pytest.approx((109.5, 3), rel=1e-5)


@pytest.mark.parametrize(
    ("receivers", "fields", "words"),
    [
        (np.column_stack([np.linspace(0, 1, 5), np.zeros(5)]), {}, "mirror image"),
        (square_grid(0, 1, 3), {"region": [[0.5, 1], [0, 1]]}, "edge of the search"),
    ],
)
def test_advice(receivers, fields, words):
    assert warns(sense(receivers, spectra(receivers, [(0.3, 0.2, 2, 3)]), **fields), words)


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"receivers": square_grid(0, 1, 2).T}, "receivers", "transposed"),
        ({"receivers": np.zeros((4, 2))}, "receivers", "different points"),
        ({"psd": np.ones((24, 4))}, "psd", "transposed"),
        ({"psd": np.full((4, 24), -90)}, "psd[0][0]", "dB"),
        ({"unit": "dBm"}, "unit", "linear, dB"),
        ({"psd": [1, 1, np.nan, np.nan]}, "receivers", "2 of the 4 have missing values"),
        ({"noise_floor": [1, 1, np.nan, 1]}, "noise_floor[2]", "is present"),
        ({"noise_floor": [1, 1]}, "noise_floor", "one per receiver"),
        ({"frequencies": [1, 2]}, "frequencies", "24 columns"),
        ({"bands": 25}, "bands", "from 1 to 24"),
        ({"bands": [15e6, 16e6]}, "bands[0]", "same unit"),
        ({"bands": [[0, 9], [5, 12]]}, "bands", "overlap"),
        ({"region": [[1, 0], [0, 1]]}, "region", "below its maximum"),
        ({"grid": np.ones((5, 3))}, "grid", "a row"),
        ({"sources": 7}, "sources", "three receivers"),
        (
            {"path_loss": PathLoss(kind="exponential", exponent=1e4)},
            "path_loss.reference_distance",
            "units",
        ),
    ],
)
def test_bad_input_names_the_field_and_cause(change, field, words):
    with pytest.raises(ProblemError, match=words) as caught:
        sense(**{"receivers": square_grid(0, 1, 2), "psd": np.ones((4, 24))} | change)
    assert caught.value.field == field


@pytest.mark.parametrize("place", [(0.39, 0.11), (0.85, 0.22), (0.77, 0.86)])
def test_a_ring_of_receivers_reports_the_inner_place_and_names_its_image(rng, place):
    ring, law = 0.5 + circle(9, 0.5), PathLoss()
    psd = averaged_periodogram(rng, spectra(ring, [(*place, 1, 5)], law), 10**6)
    result = sense(ring, psd, path_loss=law)
    assert rows(result)[:, :2] == pytest.approx(np.array([place]), abs=0.003)
    named = re.search(r"from \((\S+), (\S+)\)", " ".join(result.warnings))
    arm = np.subtract(place, 0.5)
    assert np.array(named.groups(), float) == pytest.approx(0.5 + arm / 4 / (arm @ arm), abs=0.01)
    ring[0] = 0.5
    assert not sense(ring, spectra(ring, [(*place, 1, 5)], law), path_loss=law).warnings


def test_a_spur_in_one_receiver_is_doubted(rng):
    receivers = rng.random((12, 2))
    psd = averaged_periodogram(rng, spectra(receivers, [(0.4, 0.6, 1, 3)]), 200)
    psd[0] = np.nan
    assert not warns(sense(receivers, psd, path_loss=PathLoss()), "alone")
    psd[7, 16:20] *= 3
    assert warns(sense(receivers, psd, path_loss=PathLoss()), "in band 4 by receiver 7")
