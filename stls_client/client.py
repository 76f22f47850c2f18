"""The client."""

import contextlib
import os
import re
import string
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, cast
from urllib.parse import quote

from numpy.typing import ArrayLike

from stls_client.batch import BatchProgress, BatchResult, Fields, batch_parts
from stls_client.encoding import FilePath, Part, multipart
from stls_client.errors import StlsError
from stls_client.frames import with_names
from stls_client.job import Job, R, Status, job_path
from stls_client.results import (
    DoaResult,
    Progress,
    Record,
    RegressionResult,
    Result,
    SpectrumResult,
)
from stls_client.systems import IdentifyResult
from stls_client.transport import Transport

DEFAULT_URL = "http://127.0.0.1:8000"

OnProgress = Callable[[Progress], object] | None


class Client:
    """A connection to an stls service, which threads may share.

    `url` and `api_key` default to `STLS_URL` and `STLS_API_KEY`. `timeout` is how many seconds one
    request may go without an answer, and `retry_for` how long a failing one is tried again.

    A problem's fields are keyword arguments with the API's names, `lambda` being `lambda_`. Their
    values may be arrays, scipy sparse arrays, lists, dicts of these, or a `Path` to upload.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = 120.0,
        retry_for: float = 60.0,
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("STLS_URL") or DEFAULT_URL,
            api_key or os.environ.get("STLS_API_KEY"),
            timeout,
            retry_for,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def solve(
        self, A: ArrayLike, y: ArrayLike, *, on_progress: OnProgress = None, **fields: Any
    ) -> Result:
        """Solves an S-TLS problem and waits for the result, however long it takes."""
        return _awaited(self.submit("solve", queue=False, A=A, y=y, **fields), on_progress)

    def regress(
        self, A: ArrayLike, y: ArrayLike, *, on_progress: OnProgress = None, **fields: Any
    ) -> RegressionResult:
        """Finds which columns act on y. NaN is a missing cell; a frame's text is a category."""
        return _awaited(self.submit("regression", queue=False, A=A, y=y, **fields), on_progress)

    def identify(
        self,
        output: ArrayLike,
        inputs: ArrayLike | None = None,
        *,
        on_progress: OnProgress = None,
        **fields: Any,
    ) -> IdentifyResult:
        """Finds a system's terms from its series. Needs `input_lags`, `output_lags` or both."""
        job = self.submit("identify", queue=False, output=output, inputs=inputs, **fields)
        return _awaited(job, on_progress)

    def doa(
        self, snapshots: ArrayLike | None = None, *, on_progress: OnProgress = None, **fields: Any
    ) -> DoaResult:
        """Finds directions of arrival, from `snapshots`, a `covariance` or wideband `signals`.

        Needs `spacing` or `positions`: in wavelengths, or for `signals` in metres. For a WAV file:
        `doa(files="talkers.wav", spacing=0.03)`.
        """
        job = self.submit("doa", queue=False, snapshots=snapshots, **fields)
        return _awaited(job, on_progress)

    def spectrum_sensing(
        self, receivers: ArrayLike, psd: ArrayLike, *, on_progress: OnProgress = None, **fields: Any
    ) -> SpectrumResult:
        """Finds transmitters from the receivers' positions and power spectra."""
        job = self.submit("spectrum-sensing", queue=False, receivers=receivers, psd=psd, **fields)
        return _awaited(job, on_progress)

    def submit(
        self,
        kind: str = "solve",
        /,
        *,
        files: FilePath | Iterable[FilePath] = (),
        queue: bool = True,
        idempotency_key: str | None = None,
        **fields: Any,
    ) -> Job[Any]:
        """Starts a job and returns its handle: `submit(A=A, y=y, mu=2)`, `submit("doa", ...)`.

        `files` are uploaded for the service to find the arrays in. With `queue=False`, a quick
        problem is solved before the call returns. Your own `idempotency_key` makes the call safe
        to repeat from another run of your program.
        """
        if not isinstance(kind, str) or not re.fullmatch("[a-z-]+", kind):
            raise TypeError("submit takes arrays by name: submit(A=A, y=y) or submit('doa', ...)")
        fields = with_names(kind, fields)
        parts = multipart(fields, [files] if isinstance(files, str | os.PathLike) else files)
        return self._post(kind, parts, queue, idempotency_key)

    def batch(
        self,
        problems: Iterable[Fields | FilePath] | None = None,
        *,
        kind: str = "solve",
        common: Fields | None = None,
        stacked: Fields | None = None,
        on_progress: Callable[[BatchProgress], object] | None = None,
    ) -> BatchResult:
        """Solves many problems on all the workers: `batch(common={"A": A}, stacked={"y": Y})`.

        Each of `problems` is a dict of fields that go on top of `common`, or a file. `stacked`
        has, in their place, fields whose first axis runs over the problems.
        """
        job = self.submit_batch(problems, kind=kind, common=common, stacked=stacked)
        return _awaited(job, cast(OnProgress, on_progress))

    def submit_batch(
        self,
        problems: Iterable[Fields | FilePath] | None = None,
        *,
        kind: str = "solve",
        common: Fields | None = None,
        stacked: Fields | None = None,
        idempotency_key: str | None = None,
    ) -> Job[BatchResult]:
        """Starts a `batch` and returns its handle."""
        return self._post(
            "batch", batch_parts(kind, problems, common, stacked), True, idempotency_key
        )

    def _post(
        self, kind: str, parts: list[Part], queue: bool, idempotency_key: str | None
    ) -> Job[Any]:
        key = quote(idempotency_key or uuid.uuid4().hex, safe=string.punctuation)
        headers = {"Idempotency-Key": key}
        if queue:
            headers["Prefer"] = "respond-async"
        reply = self._transport.request("POST", f"/v1/{kind}", headers=headers, files=parts)
        return Job(self._transport, reply)

    def inspect(self, *files: FilePath, **options: Any) -> Record:
        """What the service reads from these files, with these reading options. Solves nothing."""
        parts = multipart(options, files)
        return Record(self._transport.request("POST", "/v1/inspect", files=parts))

    def job(self, job_id: str) -> Job[Any]:
        """The handle of an existing job."""
        return Job(self._transport, self._transport.request("GET", job_path(job_id)))

    def jobs(self, status: Status | None = None) -> Iterator[Job[Any]]:
        """Your jobs, newest first, fetched a page at a time and without their results."""
        query: dict[str, str] = {"status": status} if status else {}
        while True:
            page = self._transport.request("GET", "/v1/jobs", params=query)
            yield from (Job(self._transport, job) for job in page["jobs"])
            if not page["next"]:
                return
            query["cursor"] = page["next"]


def _awaited(job: Job[R], on_progress: OnProgress) -> R:
    try:
        return job.wait(on_progress=on_progress)
    except StlsError as error:
        error.add_note(f"The job's id is {job.id}.")
        raise
    except BaseException:
        # The caller has no handle, so an interrupted job would hold a worker for nobody.
        with contextlib.suppress(StlsError):
            job._request_cancel(retry=False)
        raise
