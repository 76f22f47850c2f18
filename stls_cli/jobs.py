"""`stls jobs`."""

import argparse
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager

import stls_client
from service.viewing import result_view
from stls_cli.batch_report import report_batch, save_batch
from stls_cli.exits import CommandError, Exit
from stls_cli.report import check_outputs, report, save, warn
from stls_cli.summary import job_lines, job_table, summary
from stls_cli.terminal import progress_line, progress_text, show, tell
from stls_client import Client, Record, StlsError
from stls_client.batch import BatchResult
from stls_engine.applications.views.parts import View

_CODES: dict[type[StlsError], Exit] = {
    stls_client.InvalidProblemError: Exit.BAD_INPUT,
    stls_client.JobFailedError: Exit.FAILED,
    stls_client.JobCancelledError: Exit.STOPPED_EARLY,
    stls_client.JobNotFoundError: Exit.NO_SUCH_JOB,
    stls_client.WaitTimeoutError: Exit.TIMED_OUT,
}


@contextmanager
def connected(url: str | None) -> Iterator[Client]:
    """A client whose errors end the command."""
    try:
        with Client(url) as client:
            yield client
    except StlsError as error:
        if isinstance(error, stls_client.InvalidProblemError) and error.faults:
            raise CommandError.in_fields(error.faults) from None
        lines = str(error).split("\n")
        if error.status == 401:
            lines.append("Put the key in STLS_API_KEY.")
        raise CommandError(*lines, code=_CODES.get(type(error), Exit.NO_SERVICE)) from None
    except OSError as error:
        if error.filename is None:
            raise
        raise CommandError.unreadable(error) from None


def run_jobs(arguments: argparse.Namespace) -> Exit:
    actions = {"list": _list, "show": _show, "wait": _wait, "cancel": _cancel, "delete": _delete}
    if "out" in arguments:
        check_outputs(arguments, inputs=[])
    with connected(arguments.url) as client:
        return actions[arguments.action or "list"](client, arguments)


def _list(client: Client, arguments: argparse.Namespace) -> Exit:
    jobs = list(itertools.islice(client.jobs(arguments.status), arguments.limit + 1))
    listed = jobs[: arguments.limit]
    if arguments.json:
        show(json.dumps([job.json for job in listed]))
    elif listed:
        show(*job_table(listed))
    if not jobs:
        tell("No jobs.")
    elif len(jobs) > len(listed):
        tell("There are older jobs; raise --limit to see them.")
    return Exit.OK


def _show(client: Client, arguments: argparse.Namespace) -> Exit:
    job = client.job(arguments.id)
    result = job.result
    if isinstance(result, BatchResult):
        if arguments.json:
            save_batch(result, arguments, [str(number) for number in range(result.total)])
            show(json.dumps(job.json))
        else:
            show(*job_lines(job), "")
            report_batch(result, arguments)
        return Exit.OK
    view = result_view(job.kind, result.json) if result else View({}, [])
    try:
        if result is not None:
            save(result, view, arguments)
        elif arguments.out or arguments.plot:
            raise CommandError(
                f"The job is {job.status}, with no result to save.", code=Exit.FAILED
            )
    finally:
        if arguments.json:
            show(json.dumps(job.json))
        else:
            show(*job_lines(job))
            if result is not None:
                show("", *summary(result, view))
                warn(result)
    return Exit.OK


def _wait(client: Client, arguments: argparse.Namespace) -> Exit:
    job = client.job(arguments.id)
    with progress_line(job.status.capitalize()) as update:
        result = job.wait(arguments.timeout, lambda progress: update(progress_text(progress)))
    return _report(job.kind, result, arguments)


def _cancel(client: Client, arguments: argparse.Namespace) -> Exit:
    job = client.job(arguments.id)
    with progress_line("Stopping"):
        result = job.cancel()
    if job.status != "cancelled":
        tell(f"The job had already {job.status}.")
    elif result is None:
        tell("Cancelled, with no result.")
    if result is not None:
        _report(job.kind, result, arguments)
    elif arguments.json:
        show("null")
    return Exit.OK


def _report(kind: str, result: Record, arguments: argparse.Namespace) -> Exit:
    if isinstance(result, BatchResult):
        return report_batch(result, arguments)
    return report(kind, result, arguments)


def _delete(client: Client, arguments: argparse.Namespace) -> Exit:
    code = Exit.OK
    for job_id in arguments.ids:
        try:
            client.job(job_id).delete()
        except stls_client.JobNotFoundError as error:
            tell(f"stls: {job_id}: {error}")
            code = Exit.NO_SUCH_JOB
    return code
