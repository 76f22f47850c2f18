"""The Python client of the stls service. It needs only httpx and numpy."""

from stls_client.batch import BatchProgress, BatchResult, Outcome
from stls_client.checker.claims import Verified, verify
from stls_client.checker.errors import CertificateError
from stls_client.client import Client
from stls_client.errors import (
    AccessError,
    InvalidProblemError,
    JobCancelledError,
    JobFailedError,
    JobNotFoundError,
    StlsError,
    UnavailableError,
    WaitTimeoutError,
)
from stls_client.job import Job
from stls_client.results import (
    DoaResult,
    Progress,
    Record,
    RegressionResult,
    Result,
    SpectrumResult,
)
from stls_client.systems import IdentifyResult

__all__ = [
    "AccessError",
    "BatchProgress",
    "BatchResult",
    "CertificateError",
    "Client",
    "DoaResult",
    "IdentifyResult",
    "InvalidProblemError",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "JobNotFoundError",
    "Outcome",
    "Progress",
    "Record",
    "RegressionResult",
    "Result",
    "SpectrumResult",
    "StlsError",
    "UnavailableError",
    "Verified",
    "WaitTimeoutError",
    "verify",
]
