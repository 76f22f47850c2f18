"""An identified model, simulated by the client and by `stls predict`."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from stls_cli.main import main
from stls_client import Client

RNG = np.random.default_rng(0)
VALVE, NEW = RNG.standard_normal((2, 600))
SYSTEM = [0, 0, 1.5], [1, -0.6]
FLOW = lfilter(*SYSTEM, VALVE) + 0.01 * RNG.standard_normal(600)


def test_the_client_simulates_new_inputs(service):
    with Client(service.url) as client:
        result = client.identify(FLOW, pd.DataFrame({"valve": VALVE}), output_lags=2, input_lags=4)
    predicted = result.predict(pd.DataFrame({"time": np.arange(600), "valve": NEW}))
    np.testing.assert_allclose(predicted[20:], lfilter(*SYSTEM, NEW)[20:], atol=0.02)


def test_the_command_simulates_and_forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wave = np.cos(0.3 * np.arange(610))
    pd.DataFrame({"flow": FLOW, "valve": VALVE, "wave": wave[:600]}).to_csv("log.csv", index=False)
    pd.DataFrame({"valve": NEW}).to_csv("new.csv", index=False)
    for flags, rows, expected in (
        ("--output flow --inputs valve --input-lags 4", "new.csv", lfilter(*SYSTEM, NEW)[20:]),
        ("--output wave --lambda 0", "--steps 10", wave[600:]),
    ):
        assert main(f"identify log.csv {flags} --output-lags 2 --out fit.json".split()) == 0
        assert main(f"predict fit.json {rows} --out y.csv".split()) == 0
        assert pd.read_csv("y.csv").y[-len(expected) :].tolist() == pytest.approx(
            expected, abs=0.02
        )
    assert main(["predict", "fit.json", "new.csv"]) == 2
