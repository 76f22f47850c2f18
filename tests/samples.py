"""Problems that the tests of the client, the command line and the page share."""

from contextlib import contextmanager

import numpy as np

from stls_client import Client
from stls_engine.synthetic import gaussian_sample
from tests.stack import wait_until

SMALL = gaussian_sample(20, 40, 4, seed=1)
SMALL_LAMBDA = SMALL.moderate_lambda()

# Names that a terminal, a spreadsheet, a page or a plotting library might act on.
AWKWARD_NAMES = ["=1;=2", "<b>bold</b>", "\x1b[31mred", "$\\frac$", 'a,"b"', "[bold]温度"]


def endless_problem():
    """A global solve that stays open for far longer than any test waits."""
    sample = gaussian_sample(100, 300, 30, snr_db=0, seed=2)
    return {
        "A": sample.A,
        "y": sample.y,
        "mu": float(np.abs(sample.x).sum()),
        "solver": "branch_and_bound",
        "options": {"time_limit": 100, "gap": 1e-9},
    }


@contextmanager
def endless_job_on(service):
    """Running, and deleted afterwards, so that it holds the shared worker for one test only."""
    with Client(service.url) as client:
        job = client.submit(**endless_problem())
        try:
            wait_until(lambda: job.refresh().progress and job.progress.gap)
            yield job
        finally:
            job.delete()


def named_problem():
    """A problem whose every column is in the support."""
    rng = np.random.default_rng(3)
    A = rng.standard_normal((30, len(AWKWARD_NAMES)))
    y = A @ [1, -2, 3, -1.5, 2, 1] + 5 + 0.01 * rng.standard_normal(30)
    fields = {"lambda": 0.001, "intercept": True, "refit": True, "column_names": AWKWARD_NAMES}
    return {"A": A.tolist(), "y": y.tolist(), **fields}


def two_source_snapshot(angles_deg=(-20, 15), elements=12):
    """From a half-wavelength array, at 40 dB."""
    rng = np.random.default_rng(4)
    phases = -np.pi * np.outer(np.arange(elements), np.sin(np.radians(angles_deg)))
    noise = rng.standard_normal(elements) + 1j * rng.standard_normal(elements)
    return np.exp(1j * phases).sum(axis=1) + 0.007 * noise


def fit(A, y, x):
    return np.linalg.norm(y - A @ x) ** 2 / (1 + np.linalg.norm(x) ** 2)
