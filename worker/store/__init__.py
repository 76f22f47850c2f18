"""The job store. A job's record in Redis is the truth; every change to it is one Lua call.

`Jobs` is the API's side of it, `Leases` the workers'. lua/common.lua lists the keys.
"""

from worker.store.connection import Connection, StoreFull, StoreUnavailable
from worker.store.jobs import IdempotencyConflict, Jobs, QueueFull, Remains, Submitter
from worker.store.leases import Beat, Claim, Leases
from worker.store.record import Job, Status

__all__ = [
    "Beat",
    "Claim",
    "Connection",
    "IdempotencyConflict",
    "Job",
    "Jobs",
    "Leases",
    "QueueFull",
    "Remains",
    "Status",
    "StoreFull",
    "StoreUnavailable",
    "Submitter",
]
