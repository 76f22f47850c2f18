"""Simulated systems, and their fit computed densely from its definition."""

import numpy as np
from scipy import linalg, signal


def normal(random, *shape, is_complex=False):
    values = random.standard_normal(shape)
    return values + 1j * random.standard_normal(shape) if is_complex else values


def simulate(seed, length=500, a=(1.2, -0.6), b=(0, 0, 1, 0, 0.5), stds=(0.3, 0.3, 0), u=None):
    """`stds` are those of the input, the output and the equation."""
    white, w, on_u, on_y = np.random.default_rng(seed).standard_normal((4, length))
    u = white if u is None else u
    y = signal.lfilter([1], np.append(1, np.negative(a)), signal.lfilter(b, 1, u) + stds[2] * w)
    return {"output": y + stds[1] * on_y, "inputs": u + stds[0] * on_u}


def dense_fit(problem, a, b, intercept, noise):
    """The least sum of squared corrections, each over its std. A missing sample moves freely."""
    series = np.column_stack(
        [problem.output, *(() if problem.inputs is None else problem.inputs.T)]
    )
    length, reach = len(series), max(len(a), np.shape(b)[1] - 1)
    labels = problem.experiments or [0] * length
    times = [t for t in range(reach, length) if len(set(labels[t - reach : t + 1])) == 1]
    blocks = [
        sum(tap * np.eye(length, k=-lag) for lag, tap in enumerate(taps))[times]
        for taps in (np.append(1, -a), *np.negative(b))
    ]
    equations, samples = np.hstack(blocks), series.T.ravel()
    is_missing = np.isnan(samples)
    stds = np.repeat([noise.output_std, *noise.input_std], length)
    effects = np.c_[equations * stds * ~is_missing, noise.equation_std * np.eye(len(times))]
    rest = linalg.null_space(equations[:, is_missing].conj().T).conj().T
    residual = equations @ np.nan_to_num(samples) - intercept
    return np.linalg.norm(np.linalg.lstsq(rest @ effects, rest @ residual)[0]) ** 2
