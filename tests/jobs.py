"""Problems of known difficulty, and the steps of a job's life over HTTP."""

import numpy as np

from stls_engine.synthetic import gaussian_sample
from tests.inputs import binary
from tests.stack import wait_until

ENDED = ("succeeded", "failed", "cancelled")


def known_problem(case, **fields):
    """The problem of one of `REFERENCE_CASES`."""
    return {name: case[name] for name in ("A", "y", "mu", "lambda") if name in case} | fields


def small_problem(seed=0, **fields):
    """20×40, solved in under a millisecond."""
    sample = gaussian_sample(20, 40, 4, seed=seed)
    data = {"A": sample.A.tolist(), "y": sample.y.tolist()}
    return data | {"lambda": sample.moderate_lambda()} | fields


def endless_problem(**options):
    """Pure noise, so no proof ends: it runs until one of its `options` or a cancel stops it."""
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((150, 150)) / np.sqrt(150), rng.standard_normal(150)
    data = {"A": binary(A), "y": y.tolist()}
    return data | {"mu": 30, "solver": "branch_and_bound", "options": options}


def long_proof(length):
    """A proof that takes one worker about that long."""
    sizes = {"seconds": (30, 60, 7, 2, 1.35), "half a minute": (32, 64, 7, 2, 1.2)}
    m, n, k, seed, slack = sizes[length]
    sample = gaussian_sample(m, n, k, snr_db=0, seed=seed)
    data = {"A": sample.A.tolist(), "y": sample.y.tolist()}
    return data | {"mu": slack * float(np.abs(sample.x).sum()), "solver": "branch_and_bound"}


def crawling_problem(**options):
    """A local solve that would take minutes."""
    sample = gaussian_sample(100, 300, 20)
    data = {"A": binary(sample.A), "y": sample.y.tolist()}
    return data | {"lambda": 1e-7, "solver": "alternating", "options": options}


def fit(problem, x):
    residual = np.subtract(problem["y"], np.dot(problem["A"], x))
    return residual @ residual / (1 + np.dot(x, x))


def post(stack, problem, queue=False, route="/v1/solve"):
    reply = stack.http.post(
        route, json=problem, headers={"Prefer": "respond-async"} if queue else {}
    )
    assert reply.status_code in (200, 202), reply.text
    return reply.json()


def post_batch(stack, **batch):
    return post(stack, batch, route="/v1/batch")


def get(stack, job, **parameters):
    """The job now, or None while the store is away."""
    reply = stack.http.get(f"/v1/jobs/{job['id']}", params=parameters)
    assert reply.status_code in (200, 503), reply.text
    return reply.json() if reply.status_code == 200 else None


def wait_for(stack, job, condition, **parameters):
    return wait_until(
        lambda: (now := get(stack, job, **parameters)) and condition(now) and now, 120
    )


def finish(stack, job):
    return wait_for(stack, job, lambda now: now["status"] in ENDED, wait=10)


def in_progress(stack, job, attempts=1):
    """The job once that attempt runs and there is a best point."""
    wanted = ("running", attempts)
    return wait_for(stack, job, lambda j: (j["status"], j["attempts"]) == wanted and j["progress"])


def cancel(stack, job):
    stack.http.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status()
    return finish(stack, job)


def fault(reply):
    """The status, the short type and the first field of a problem document."""
    assert reply.headers["Content-Type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == reply.status_code
    field = body["errors"][0]["field"] if body["errors"] else None
    return reply.status_code, body["type"].removeprefix("urn:stls:error:"), field
