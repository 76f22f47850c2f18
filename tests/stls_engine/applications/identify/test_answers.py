"""Answers against the truth and published values, and the warnings that go with them."""

import numpy as np
import pytest

from stls_engine import solve
from stls_engine.applications.identify import IdentifyProblem, SeriesNoise
from tests.data import real_data
from tests.series import normal, simulate

LAGS = {"output_lags": 4, "input_lags": 6}
A, B = [1.2, -0.6, 0, 0], [0, 0, 1, 0, 0.5, 0]


def identify(**fields):
    return solve(IdentifyProblem(**fields))


def table(name):
    return np.loadtxt(real_data(name), delimiter=",", skiprows=1)


def says(result, words):
    return any(words in warning for warning in result.warnings)


def assert_true_terms(result, gain=1.0):
    found, truth = np.append(result.a, result.b[0] / gain), np.append(A, B)
    assert ((found != 0) == (truth != 0)).all()
    assert (abs(found - truth) <= 4 * np.append(result.a_std, result.b_std[0] / gain)).all()
    assert found == pytest.approx(truth, abs=0.15)


def test_the_slra_series_gets_its_optimum():
    noise = SeriesNoise(output_std=1)
    result = identify(output=table("slra_test1.csv"), output_lags=2, intercept=False, noise=noise)
    assert result.a == pytest.approx([1.937431, -1.005485], abs=1e-6)
    assert result.fit == pytest.approx(0.6308388, abs=1e-7)


@pytest.mark.parametrize("noise", [None, SeriesNoise(equation_std=1)])
def test_sunspots_are_driven_by_noise(noise):
    result = identify(output=table("sunspots.csv")[:, 1], output_lags=13, noise=noise)
    assert list(np.flatnonzero(result.a) + 1) == [1, 2, 9]
    assert result.a[[0, 1, 8]] == pytest.approx([1.2116, -0.5168, 0.2035], abs=1e-4)


def test_the_gas_furnace_responds_after_three_samples():
    gas, co2 = table("gas_furnace.csv").T
    result = identify(output=co2, inputs=gas, output_lags=4, input_lags=8)
    assert np.flatnonzero(result.b[0])[0] == 3
    predicted = np.convolve(co2, [0, *result.a])[7:296] + np.convolve(gas, result.b[0])[7:296]
    assert np.sqrt(np.mean((co2[7:] - predicted - result.intercept) ** 2)) < 0.25


@pytest.mark.parametrize("stds", [(0.3, 0.3, 0), (0, 0, 0.3), (0, 0.3, 0), (0, 0.5, 0.3)])
def test_the_terms_and_the_kind_of_noise_are_found(stds):
    result = identify(**simulate(0, 2000, stds=stds), **LAGS)
    assert_true_terms(result)
    noise = result.noise
    assert (*noise.input_std, noise.output_std, noise.equation_std) == pytest.approx(stds, rel=0.2)
    assert not says(result, "poor")


def test_units_offsets_gaps_and_experiments_change_nothing():
    parts = [simulate(seed, 200) for seed in range(3)]
    y, u = (np.concatenate([part[name][20:] for part in parts]) for name in ("output", "inputs"))
    y[100:130] = y[::23] = u[5::41] = np.nan
    labels = np.repeat(["cold", "warm", "cold again"], 180)
    plain = identify(output=y, inputs=u, experiments=labels, **LAGS)
    scaled = identify(output=1e9 * (y + 300), inputs=1e-6 * (u - 40), experiments=labels, **LAGS)
    assert_true_terms(scaled, 1e15)
    assert scaled.a == pytest.approx(plain.a, abs=1e-5)
    assert scaled.noise.output_std == pytest.approx(1e9 * plain.noise.output_std, rel=1e-4)


def test_exact_data_give_the_exact_model():
    result = identify(**simulate(0, 100, stds=(0, 0, 0)), **LAGS)
    assert np.append(result.a, result.b) == pytest.approx(A + B, abs=1e-8)
    assert (result.termination, np.count_nonzero(result.a)) == ("converged", 2)


@pytest.mark.parametrize("is_complex", [False, True])
def test_damped_sinusoids_give_their_poles(is_complex):
    poles = np.array([0.99 * np.exp(0.6j), 0.97 * np.exp(1.4j)])
    series = (poles ** np.arange(100)[:, None]).sum(axis=1)
    series += 0.1 * normal(np.random.default_rng(0), 100, is_complex=True)
    result = identify(output=series if is_complex else series.real, output_lags=8)
    assert len(result.poles) == (2 if is_complex else 4)
    assert abs(result.poles[:, None] - poles).min(axis=0) == pytest.approx([0, 0], abs=0.01)


def test_a_long_filter_with_two_inputs():
    first, second = (
        simulate(lag, 30_000, a=(), b=np.eye(150)[[lag, 149 - lag]].T @ [1, 0.5]) for lag in (3, 90)
    )
    result = identify(
        output=first["output"] + second["output"],
        inputs=np.c_[first["inputs"], second["inputs"]],
        input_lags=150,
    )
    assert np.argwhere(result.b).tolist() == [[0, 3], [0, 146], [1, 59], [1, 90]]
    assert result.b[result.b != 0] == pytest.approx([1, 0.5, 0.5, 1], abs=0.04)  # not 0.92 of them


@pytest.mark.parametrize("u", [np.sin(0.4 * np.arange(300)), np.arange(300) // 150])
@pytest.mark.parametrize("std", [0, 0.05])
def test_a_poor_input_is_pointed_out(u, std):
    result = identify(**simulate(0, 300, a=(), stds=(std, 0.05, 0), u=u), input_lags=8)
    assert says(result, "too poor")


def test_an_unstable_model_is_pointed_out():
    result = identify(**simulate(0, 100, a=(1.03,), stds=(0, 0, 0.1)), output_lags=1, input_lags=5)
    assert result.poles == pytest.approx([1.03], abs=0.005)
    assert says(result, "unstable")


def test_a_lone_lag_cannot_show_input_noise_and_says_so():
    data = simulate(0, a=(), b=(0, 1), stds=(0.5, 0.3, 0))
    assumed = identify(**data, input_lags=3)
    assert says(assumed, "taken as exact")
    assert assumed.b[0, 1] == pytest.approx(0.8, abs=0.06)
    told = identify(**data, input_lags=3, noise=SeriesNoise(input_std=0.5))
    assert (told.b[0, 1], told.warnings) == (pytest.approx(1, abs=0.08), ())


def test_a_spike_is_pointed_out_and_marking_it_missing_mends_the_model():
    data = simulate(0)
    data["output"][123] += 40
    assert says(identify(**data, **LAGS), "sample 123")
    data["output"][123] = np.nan
    assert_true_terms(identify(**data, **LAGS))


def test_too_few_lags_show_in_the_errors():
    assert says(identify(**simulate(0, stds=(0, 0, 1)), input_lags=6), "errors are correlated")


def test_the_bias_of_a_stated_mixture_is_pointed_out():
    y = simulate(0, 3000, a=(0.7,), b=(0,), stds=(0, 1, 1))["output"]
    fields = {"output": y, "output_lags": 1, "noise": SeriesNoise(output_std=1, equation_std=1)}
    assert says(identify(**fields, lambda_=0), "biased")
    assert identify(**fields).a == pytest.approx([0.7], abs=0.04)


def test_an_input_that_is_logged_twice_is_pointed_out():
    data = simulate(0, 200, a=(), stds=(0, 0.1, 0))
    twice = {"inputs": np.c_[data["inputs"], 4 + 0.16 * data["inputs"]], "input_names": ("%", "mA")}
    assert says(identify(**data | twice, input_lags=6), "% and mA move together")


@pytest.mark.parametrize("std", [0, 0.05])
def test_more_lags_than_modes_are_pointed_out_and_fewer_mend_it(std):
    pole = 0.97 * np.exp(0.6j)
    series = (pole ** np.arange(100)).real + std * np.random.default_rng(0).standard_normal(100)
    fields = {"output": series, "lambda_": 0, "noise": SeriesNoise(equation_std=0)}
    assert says(identify(**fields, output_lags=4), "Set output_lags to 2")
    mended = identify(**fields, output_lags=2)
    assert (mended.poles[0], mended.warnings) == (pytest.approx(pole, abs=0.01), ())


def test_every_other_sample_cannot_show_the_sign_of_a_pole_and_says_so():
    series = simulate(0, 200, a=(-0.8,), b=(0,), stds=(0, 0, 1))["output"]
    series[::2] = np.nan
    assert says(identify(output=series, output_lags=1), "adjacent")
    assert identify(output=series[1::2], output_lags=1).a == pytest.approx([0.64], abs=0.15)


def test_one_sinusoid_cannot_settle_three_lags_and_says_so():
    data = simulate(0, 200, a=(), b=(1, 1, 1), stds=(0, 0.01, 0), u=np.sin(np.arange(200)))
    assert says(identify(**data, input_lags=3), "too poor")


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_that_runs_away_stays_finite_and_has_not_converged(seed):
    rng, noise = np.random.default_rng(seed), {"input_std": 1, "output_std": 0, "equation_std": 0}
    fields = {"output": 1 - 0.5 ** np.arange(40), "inputs": rng.standard_normal(40)}
    result = identify(**fields, output_lags=2, input_lags=2, noise=SeriesNoise(**noise))
    assert np.isfinite([*result.a_std, *result.b_std[0], result.excerpt.explained]).all()
    assert abs(result.a).max() < 1e15 or result.termination != "converged"
