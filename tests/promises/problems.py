"""Well-posed problems of every kind. Their answers are frozen: add problems, and change none."""

import numpy as np
from scipy.signal import lfilter

import stls_engine
from stls_engine.applications.doa import DoaProblem
from stls_engine.applications.identify import IdentifyProblem
from stls_engine.applications.regression import RegressionProblem
from stls_engine.applications.spectrum import PathLoss, SpectrumProblem

CLASSES = {
    "solve": stls_engine.Problem,
    "doa": DoaProblem,
    "spectrum-sensing": SpectrumProblem,
    "regression": RegressionProblem,
    "identify": IdentifyProblem,
}
CLIENT_METHODS = {"spectrum-sensing": "spectrum_sensing", "regression": "regress"}
PARTS = {
    "noise": stls_engine.Noise,
    "options": stls_engine.Options,
    "path_loss": PathLoss,
    "penalty": stls_engine.Penalty,
    "select": stls_engine.Selection,
    "structure": stls_engine.Structure,
}
X = np.array([1.0, 0.0, -0.7, 0.0])
ANGLES_DEG = [-20.3, 14.6]
TRANSMITTER = [330.0, 610.0]


def _problems():
    normal = np.random.RandomState(0).standard_normal  # numpy never changes this stream

    def measured(A, x=X):
        y = A @ x
        return {"A": A + 0.02 * normal(A.shape), "y": y + 0.02 * normal(y.shape)}

    A = normal((16, 4))
    data = measured(A)
    plain = data | {"lambda_": 0.1}
    toeplitz = normal(19)[3 + np.arange(16)[:, None] - np.arange(4)]
    series = {"A": toeplitz, "y": toeplitz @ X + 0.02 * normal(16), "lambda_": 0.1}
    regressions = {
        "descent": plain,
        "alternating": plain | {"solver": "alternating"},
        "branch_and_bound": plain | {"solver": "branch_and_bound"},
        "bisection": data | {"mu": 1.5, "solver": "bisection"},
        "mu": data | {"mu": 1.5},
        "classical": data | {"lambda_": 0.0},
        "cross-validated": data | {"select": {"lambdas": [0.05, 3.0, 6.0]}},
        "intercept": plain | {"y": data["y"] + 5, "intercept": True, "refit": True},
        "nonnegative": measured(A, abs(X)) | {"lambda_": 0.1, "nonnegative": True},
        "noise": data
        | {"lambda_": 200.0, "noise": {"A_std": [0.02, 0, 0.03, 0.02], "y_std": 0.02}},
        "groups": plain | {"penalty": {"groups": [0, 1, 0, 1]}},
        "log": plain | {"penalty": {"kind": "log", "delta": 0.5}},
        "toeplitz": series | {"structure": {"kind": "toeplitz"}},
        "complex": measured(A + 1j * normal(A.shape), X * (0.6 + 0.8j)) | {"lambda_": 0.1},
        "snapshots": measured(A, np.c_[X, X * [-0.5, 0, 2, 0]]) | {"lambda_": 0.1},
    }

    steering = np.exp(-1j * np.pi * np.outer(np.arange(10), np.sin(np.radians(ANGLES_DEG))))
    signals = np.exp(3j * normal((2, 20)))
    snapshots = steering @ signals + 0.01 * (normal((10, 20)) + 1j * normal((10, 20)))

    receivers = np.array([(x, y) for x in range(0, 1001, 250) for y in range(0, 1001, 250)], float)
    gains = 100.0**2 / (((receivers - TRANSMITTER) ** 2).sum(axis=1) + 100.0**2)
    psd = (np.outer(gains, [0, 50, 0]) + 1) * (1 + 0.002 * normal((25, 3)))
    law = {"reference_distance": 100.0, "height": 100.0}
    spectra = {"receivers": receivers, "psd": psd, "noise_floor": 1.0, "path_loss": law}

    table = measured(normal((200, 4))) | {"A_std": 0.02}
    drive = normal(400)
    output = lfilter([0, 0, 0.8], [1, -0.6], drive + 0.01 * normal(400))
    system = {"output": output, "inputs": drive, "output_lags": 2, "input_lags": 4}

    turns = np.arange(8) * np.pi / 4
    circle = 0.6 * np.c_[np.cos(turns), np.sin(turns)]
    wave = np.exp(2j * np.pi * circle @ [0.3, 0.7])
    sky = {"covariance": np.outer(wave, wave.conj()) + 0.01 * np.eye(8), "positions": circle}

    by_row = {"A_std": 0.02 * np.linspace(1, 2, 16)[:, None], "y_std": 0.02}
    regressions["proof by row"] = regressions["noise"] | {
        "noise": by_row,
        "solver": "branch_and_bound",
    }

    return {name: ("solve", fields) for name, fields in regressions.items()} | {
        "regression": ("regression", table),
        "identify": ("identify", system),
        "covariance": ("doa", sky),
        "doa": ("doa", {"snapshots": snapshots, "spacing": 0.5}),
        "spectrum-sensing": ("spectrum-sensing", spectra),
    }


PROBLEMS = _problems()
# It passes every check, but total least squares has no solution: Golub and Van Loan's example.
UNSOLVABLE = {"A": [[1.0, 0.0], [0.0, 0.0], [0.0, 0.0]], "y": [1.0, 1.0, 1.0], "lambda_": 0.0}


def solved(name):
    kind, fields = PROBLEMS[name]
    parts = {key: PARTS[key](**value) for key, value in fields.items() if key in PARTS}
    return stls_engine.solve(CLASSES[kind](**fields | parts))


def answer(name, result):
    """What must stay of a result, be it the engine's or the client's."""
    match PROBLEMS[name][0]:
        case "doa":
            numbers = {"angles_deg": result.angles_deg, "powers": result.powers}
            if name == "covariance":
                numbers["elevations_deg"] = result.elevations_deg
        case "regression":
            numbers = {"x": result.x, "support": result.support}
        case "identify":
            numbers = {"a": result.a, "b": result.b, "poles": result.poles}
        case "spectrum-sensing":
            fields = ("position", "band", "power")
            numbers = {key: [getattr(source, key) for source in result.sources] for key in fields}
        case _:
            fields = ("x", "support", "objective", "lambda_", "intercept")
            numbers = {key: getattr(result, key) for key in fields}
            numbers["refit"] = result.refit and result.refit.x
    flat = {key: _flat(value) for key, value in numbers.items() if value is not None}
    return {"termination": result.termination} | flat


def _flat(value):
    array = np.ravel(value)
    return [float(f"{v:.7g}") for v in (array.view(float) if np.iscomplexobj(array) else array)]
