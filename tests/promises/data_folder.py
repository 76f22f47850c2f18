"""A data folder as `stls serve` leaves it, with jobs of every kind in every state."""

import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from stls_client import Client
from tests.promises.problems import PROBLEMS, UNSOLVABLE
from tests.stack import running_stack, wait_until
from worker.settings import WorkerSettings
from worker.store import Connection, Leases

KEY = "owner"
ONE_OF_EACH_KIND = ("descent", "doa", "spectrum-sensing", "regression", "identify")
BATCH = ("descent", "mu")
# The longest that the setting allows, 31 years: the store drops a job at the time written with it.
SETTINGS = {"api_keys": KEY, "result_ttl": 10**9, "max_attempts": 1}


def write_data_folder(archive):
    """Zips `data/`, and `jobs.json`: the jobs as last served, and the waiting ones' problems."""
    with tempfile.TemporaryDirectory() as folder:
        with running_stack(folder, **SETTINGS) as stack, Client(stack.url, api_key=KEY) as client:
            _end_jobs(client)
        with (
            running_stack(folder, workers=0, **SETTINGS) as stack,
            Client(stack.url, api_key=KEY) as client,
        ):
            waiting = _leave_jobs(client, stack.redis_url)
            jobs = [job.refresh().json for job in client.jobs()]
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            zipped.writestr("jobs.json", json.dumps({"jobs": jobs, "waiting": waiting}))
            for path in sorted(Path(folder).glob("data/store/appendonlydir/*")):
                zipped.write(path, path.relative_to(folder))


def read_data_folder(archive, folder):
    shutil.unpack_archive(archive, folder)
    return json.loads((folder / "jobs.json").read_text(encoding="utf-8"))


def _submit(client, name, **options):
    kind, fields = PROBLEMS[name]
    return client.submit(kind, **fields, **options)


def _end_jobs(client):
    for name in (*ONE_OF_EACH_KIND, "complex", "cross-validated"):
        _submit(client, name, queue=False).wait()
    for name in (*ONE_OF_EACH_KIND, "branch_and_bound"):
        _submit(client, name).wait()
    _submit(client, "branch_and_bound", include=["certificate"]).wait()
    client.batch([*(PROBLEMS[name][1] for name in BATCH), UNSOLVABLE])
    failing = client.submit(**UNSOLVABLE)
    wait_until(lambda: failing.refresh().done)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (60, 61))  # no proof ends; zips well
    endless = client.submit(A=signs[:, 1:], y=signs[:, 0], mu=3, solver="branch_and_bound")
    wait_until(lambda: endless.refresh().progress)
    endless.cancel()


def _leave_jobs(client, redis_url):
    """There is no worker, so this plays one that dies."""
    connection = Connection(redis_url)
    leases = Leases(connection, WorkerSettings(result_ttl=SETTINGS["result_ttl"], max_attempts=1))
    for name in ONE_OF_EACH_KIND:
        _submit(client, name).cancel()
        _submit(client, name)
        leases.abandon(leases.claim("run").run, "died")
    waiting = {_submit(client, name).id: name for name in (*ONE_OF_EACH_KIND, *PROBLEMS)}
    for name in ONE_OF_EACH_KIND:
        leases.claim(name)  # These stay `running`, as after a power cut.
    connection.close()
    waiting[client.submit_batch([PROBLEMS[name][1] for name in BATCH]).id] = BATCH
    return waiting
