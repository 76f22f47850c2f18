"""`/v1/identify` against the truth and beside its peers: python -m benchmarks.identify [PART...]

The parts are speed, terms, intervals, kinds, sinusoids and echo. `--draws` and `--seed` choose
the systems.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg, signal

from benchmarks.timing import milliseconds, print_table
from stls_engine import Problem, Structure, solve
from stls_engine.applications.identify import IdentifyProblem, IdentifyResult, SeriesNoise
from stls_engine.spec.arrays import Array
from tests.data import FOLDER

Row = list[object]
LAGS = np.arange(1, 11)


def identify(**fields: Any) -> IdentifyResult:
    return solve(IdentifyProblem(**fields))


def lagged(series: Array, lags: Array, first: int) -> Array:
    return np.column_stack([series[first - lag : len(series) - lag] for lag in lags])


def lasso(A: Array, y: Array) -> Array:
    from sklearn.linear_model import LassoCV

    return LassoCV(cv=5, alphas=30, tol=1e-3).fit(A, y).coef_


def random_system(random: np.random.Generator) -> Array:
    """Two output terms and two input terms among ten lags each. Half are resonances."""
    x = np.zeros(20)
    x[10 + random.choice(10, 2, replace=False)] = 1, random.choice([-0.5, 0.5])
    if random.random() < 0.5:
        radius, angle = random.uniform(0.6, 0.9), random.uniform(0.3, 1.2)
        x[:2] = 2 * radius * np.cos(angle), -(radius**2)
        return x
    while not x[:10].any() or np.abs(np.roots(np.append(1, -x[:10]))).max() > 0.97:
        x[:10] = 0
        x[random.choice(10, 2, replace=False)] = random.uniform(0.3, 0.7, 2) * random.choice(
            [-1, 1], 2
        )
    return x


def record(
    x: Array, random: np.random.Generator, stds: tuple[float, ...], colour: float, gaps: float
) -> dict[str, Array]:
    """500 samples. `stds` are those of the input, the output and the equation."""
    u, w, on_u, on_y = random.standard_normal((4, 700))
    u = signal.lfilter([np.sqrt(1 - colour**2)], [1, -colour], u)
    drive = signal.lfilter(np.append(0, x[10:]), 1, u) + stds[2] * w
    y = signal.lfilter([1], np.append(1, -x[:10]), drive)
    series = np.array([y + stds[1] * on_y, u + stds[0] * on_u])[:, 200:]
    series[random.random(series.shape) < gaps] = np.nan
    return {"output": series[0], "inputs": series[1]}


def terms_of(a: Array | None, b: Array | None) -> Array:
    assert a is not None
    assert b is not None
    return np.append(np.pad(a, (0, 10 - len(a))), np.pad(b[0, 1:], (0, 11 - b.shape[1])))


def trial_row(
    draws: int, seed: int, stds: tuple[float, ...], told: bool, colour: float = 0, gaps: float = 0
) -> Row:
    truth = SeriesNoise(input_std=stds[0], output_std=stds[1], equation_std=stds[2])
    exact, right_kind, covered, errors, seconds = 0, 0, [], [], []
    for draw in range(draws):
        random = np.random.default_rng([seed, draw])
        x = random_system(random)
        data, own, driven = record(x, random, stds, colour, gaps), x[:10] != 0, x[10:] != 0
        start = time.process_time()
        found = identify(**data, output_lags=10, input_lags=LAGS, noise=truth if told else None)
        seconds.append(time.process_time() - start)
        known = identify(
            **data, output_lags=LAGS[own], input_lags=LAGS[driven], noise=truth, lambda_=0
        )
        estimate, levels = terms_of(found.a, found.b), found.noise
        exact += np.array_equal(estimate != 0, x != 0)
        seen = [levels.input_std[0], levels.output_std, levels.equation_std]
        right_kind += np.array_equal(np.sign(seen), np.sign(stds))
        covered += list((np.abs(estimate - x) <= 1.96 * terms_of(found.a_std, found.b_std))[x != 0])
        rows = np.c_[lagged(data["output"], np.arange(11), 10), lagged(data["inputs"], LAGS, 10)]
        rows = rows[~np.isnan(rows).any(axis=1)]
        plain = np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0]
        rivals = estimate, terms_of(known.a, known.b), plain, lasso(rows[:, 1:], rows[:, 0])
        errors.append([np.linalg.norm(rival - x) / np.linalg.norm(x) for rival in rivals])
    shares = [
        f"{100 * share:.1f}%" for share in (exact / draws, right_kind / draws, np.mean(covered))
    ]
    medians = [f"{error:.4f}" for error in np.median(errors, axis=0)]
    return [*shares, *medians, milliseconds(float(np.median(seconds)))]


_TRIAL_COLUMNS = [
    *("Exact terms", "Right kind of noise", "Covered"),
    *("Error", "Least fit on the true terms", "Least squares", "Lasso", "Time"),
]


def terms(draws: int, seed: int) -> None:
    cases = {"Noise given": True, "No noise given": False}
    rows = ([name, *trial_row(draws, seed, (0.3, 0.3, 0), told)] for name, told in cases.items())
    print_table(["Noise 0.3 on both series", *_TRIAL_COLUMNS], rows)


def intervals(draws: int, seed: int) -> None:
    """A hundred systems leave a coverage uncertain by two points. Known lags allow many more."""
    noise, covered = SeriesNoise(input_std=0.3, output_std=0.3, equation_std=0), []
    for draw in range(10 * draws):
        random = np.random.default_rng([seed, draw])
        x = random_system(random)
        lags = {"output_lags": LAGS[x[:10] != 0], "input_lags": LAGS[x[10:] != 0]}
        found = identify(**record(x, random, (0.3, 0.3, 0), 0, 0), **lags, noise=noise, lambda_=0)
        errors = np.abs(terms_of(found.a, found.b) - x)
        covered.append((errors <= 1.96 * terms_of(found.a_std, found.b_std))[x != 0])
    print_table(["Systems", "Covered"], [[len(covered), f"{100 * np.mean(covered):.1f}%"]])


def kinds(draws: int, seed: int) -> None:
    cases = {
        "Equation 0.3": ((0, 0, 0.3), 0.0, 0.0),
        "Output 0.3": ((0, 0.3, 0), 0.0, 0.0),
        "Equation and output": ((0, 0.3, 0.3), 0.0, 0.0),
        "All three": ((0.3, 0.3, 0.3), 0.0, 0.0),
        "Both series, coloured input": ((0.3, 0.3, 0), 0.7, 0.0),
        "Both series, 5% missing": ((0.3, 0.3, 0), 0.0, 0.05),
    }
    rows = (
        [name, *trial_row(draws, seed, stds, False, colour, gaps)]
        for name, (stds, colour, gaps) in cases.items()
    )
    print_table(["No noise given", *_TRIAL_COLUMNS], rows)


def esprit(series: Array, order: int, window: int) -> Array:
    basis = np.linalg.svd(linalg.hankel(series[:window], series[window - 1 :]))[0][:, :order]
    return np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])


def sinusoid_row(draws: int, seed: int, std: float, is_complex: bool) -> Row:
    errors, order = [], 2 if is_complex else 4
    for draw in range(draws):
        random = np.random.default_rng([seed, draw])
        angles = random.uniform(0.3, 1.5) + np.array([0, random.uniform(0.2, 1.2)])
        poles = random.uniform(0.96, 0.995, 2) * np.exp(1j * angles)
        series = poles ** np.arange(100)[:, None] @ np.exp(2j * np.pi * random.random(2))
        series += std * random.standard_normal((100, 2)) @ [1, 1j]
        data = {"output": series if is_complex else series.real, "intercept": False}
        estimates = [
            identify(**data, output_lags=order, lambda_=0, noise=SeriesNoise(output_std=std)).poles,
            identify(**data, output_lags=10).poles,
            *(esprit(data["output"], order, window) for window in (33, 50)),
        ]
        misses = [
            np.abs(np.append(np.asarray(found), 0)[:, None] - poles).min(axis=0)
            for found in estimates
        ]
        errors.append(np.mean(np.square(misses), axis=1))
    pairs = zip(np.mean(errors, axis=0) ** 0.5, np.median(errors, axis=0) ** 0.5, strict=True)
    return [
        f"{'Complex' if is_complex else 'Real'}, {std}",
        *(f"{a:.5f}, {b:.5f}" for a, b in pairs),
    ]


def sinusoids(draws: int, seed: int) -> None:
    header = ["Poles' error: RMS, median", "Told the order and noise", "Told nothing, 10 lags"]
    cases = (0.05, False), (0.2, False), (0.4, False), (0.2, True)
    rows = (sinusoid_row(draws, seed, *case) for case in cases)
    print_table([*header, "ESPRIT, window 33", "ESPRIT, window 50"], rows)


def echo_rows(seed: int) -> Iterator[Row]:
    paths = np.load(FOLDER / "g168_echo_paths.npz")
    for length, std, colour in ((2000, 0.1, 0), (8000, 0.1, 0), (8000, 0.3, 0), (8000, 0.3, 0.8)):
        errors = []
        for number, path in enumerate(paths.values()):
            random = np.random.default_rng([seed, number])
            taps = np.roll(np.pad(path, (0, 512 - len(path))), random.integers(20, 360))
            taps = taps / np.linalg.norm(taps)
            u = signal.lfilter(
                [np.sqrt(1 - colour**2)], [1, -colour], random.standard_normal(length)
            )
            y, u = [signal.lfilter(taps, 1, u), u] + std * random.standard_normal((2, length))
            data: dict[str, Any] = {"output": y, "inputs": u, "input_lags": 512}
            A = lagged(u, np.arange(512), 511)
            estimates = [
                identify(**data, noise=SeriesNoise(input_std=std, output_std=std)).b[0],
                identify(**data).b[0],
                np.linalg.solve(A.T @ A, A.T @ y[511:]),
                lasso(A, y[511:]),
            ]
            errors.append(10 * np.log10(np.sum((estimates - taps) ** 2, axis=1)))
        name = f"{length:,} samples, noise {std}, {'coloured' if colour else 'white'}"
        yield [name, *(f"{error:.1f}" for error in np.mean(errors, axis=0))]


def echo(_draws: int, seed: int) -> None:
    if not (FOLDER / "g168_echo_paths.npz").exists():
        print("\nThe G.168 echo paths are third-party data; set STLS_TEST_DATA to their folder.")
        return
    header = ["Misalignment in dB", "Noise given", "No noise given", "Least squares", "Lasso"]
    print_table(header, echo_rows(seed))


def long_filter(length: int, count: int, seed: int) -> tuple[Array, dict[str, Any]]:
    random = np.random.default_rng(seed)
    taps = np.zeros(count)
    taps[random.choice(count, 8, replace=False)] = random.standard_normal(8)
    u = random.standard_normal(length)
    y = signal.oaconvolve(u, taps)[:length] + 0.1 * random.standard_normal(length)
    return taps, {
        "output": y,
        "inputs": u + 0.1 * random.standard_normal(length),
        "input_lags": count,
    }


def timed(problem: Any) -> tuple[Any, float]:
    start = time.process_time()
    return solve(problem), time.process_time() - start


def selection_rows(seed: int) -> Iterator[Row]:
    for length in (10_000, 100_000, 1_000_000):
        taps, data = long_filter(length, 1024, seed)
        for noise in (SeriesNoise(input_std=0.1, output_std=0.1), None):
            result, seconds = timed(IdentifyProblem(**data, noise=noise))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            name = f"{length:,}, {'noise' if noise else 'no noise'} given"
            error = np.linalg.norm(result.b[0] - taps) / np.linalg.norm(taps)
            yield [
                name,
                f"{seconds:.2f} s",
                f"{peak:.0f} MB",
                np.count_nonzero(result.b),
                f"{error:.2g}",
            ]


def penalised_rows(seed: int) -> Iterator[Row]:
    for length, count in ((5000, 256), (50_000, 512)):
        taps, data = long_filter(length, count, seed)
        lambda_ = 0.02 * length * np.abs(taps).max() / (1 + taps @ taps)
        noise = SeriesNoise(input_std=1, output_std=1)
        series = IdentifyProblem(**data, lambda_=lambda_, noise=noise, intercept=False)
        A, y = lagged(data["inputs"], np.arange(count), count - 1), data["output"][count - 1 :]
        built = Problem(A=A, y=y, lambda_=lambda_, structure=Structure(kind="toeplitz"))
        runs = [[timed(problem) for problem in (series, built)] for _ in range(3)]
        times = np.median([[seconds for _, seconds in run] for run in runs], axis=0)
        apart = abs(runs[0][0][0].objective / runs[0][1][0].objective - 1)
        yield [f"{length:,} × {count}", *map(milliseconds, times), f"{apart:.0e}"]


def speed(_draws: int, seed: int) -> None:
    identify(**long_filter(500, 10, seed)[1])  # loads the kernels
    header = ["Samples, 1,024 taps", "Time", "Peak memory so far", "Terms of 8", "Error"]
    print_table(header, selection_rows(seed))
    header = ["At a given λ", "From the series", "`toeplitz` on the built A", "Objectives apart"]
    print_table(header, penalised_rows(seed))


def main() -> None:
    parts = {part.__name__: part for part in (speed, terms, intervals, kinds, sinusoids, echo)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.draws, arguments.seed)


if __name__ == "__main__":
    main()
