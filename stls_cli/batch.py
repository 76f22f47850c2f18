"""`stls batch`: a problem in each of many files, solved in this process or by a service."""

import argparse
import json
import threading
import time
from collections.abc import Callable
from typing import Any

from stls_cli.batch_report import report_batch
from stls_cli.exits import CommandError, Exit
from stls_cli.flags import BATCH_FORMATS, flag_fields
from stls_cli.inputs import MOST_ENTRIES, read_file, read_uploads, uploads_among
from stls_cli.jobs import connected
from stls_cli.report import check_output
from stls_cli.solving import POLL_SECONDS, check_detach, load_solver
from stls_cli.terminal import gentle_interrupt, progress_line, progress_text, show, tell
from stls_client.batch import BatchProgress, BatchResult


def run_batch(arguments: argparse.Namespace) -> Exit:
    fields, files = flag_fields(arguments), arguments.files
    if arguments.out:
        shared = uploads_among(fields).values()
        check_output("--out", arguments.out, BATCH_FORMATS, [*files, *shared])
    if arguments.detach:
        check_detach(arguments)
        with connected(arguments.url) as client:
            job = client.submit_batch(files, kind=arguments.kind, common=fields)
        show(json.dumps(job.json) if arguments.json else job.id)
        return Exit.OK
    with progress_line("Reading") as update, gentle_interrupt(update) as interrupt:
        solve = _solve_here if arguments.url is None else _solve_there
        result = solve(arguments, fields, update, interrupt)
    code = report_batch(result, arguments, [str(path) for path in files])
    return Exit.INTERRUPTED if interrupt.is_set() else code


def _solve_there(
    arguments: argparse.Namespace,
    fields: dict[str, Any],
    update: Callable[[str], None],
    interrupt: threading.Event,
) -> BatchResult:
    with connected(arguments.url) as client:
        job = client.submit_batch(arguments.files, kind=arguments.kind, common=fields)
        tell(f"Job {job.id}")
        while not job.done and not interrupt.is_set():
            update(progress_text(job.progress))
            job.refresh(wait=POLL_SECONDS)
        if not job.done:
            job.cancel()
        return job.wait()


def _solve_here(
    arguments: argparse.Namespace,
    fields: dict[str, Any],
    update: Callable[[str], None],
    interrupt: threading.Event,
) -> BatchResult:
    from service.decoding import from_files
    from service.intake import Limits
    from stls_engine import ProblemError, solve
    from worker.failures import Failure, NotSolved, explain
    from worker.forms.batch import outcome_json
    from worker.forms.results import to_json

    shared, given = read_uploads(fields)
    for path in arguments.files:
        if not path.exists():
            raise CommandError(f"cannot read {path}: No such file or directory")
    tally = {"kind": arguments.kind, "total": len(arguments.files), "solved": 0, "failed": 0}
    start, items = time.monotonic(), []
    for path in arguments.files:
        if interrupt.is_set():
            items.append(outcome_json(error=NotSolved("The batch was cancelled first.").to_json()))
            continue
        update(progress_text(BatchProgress(tally)))
        files = [(None, path.name, read_file(path)), *shared]
        try:
            read = from_files(arguments.kind, files, given, Limits(entries=MOST_ENTRIES))
            if not tally["solved"]:
                load_solver(arguments.kind, read.problem.solver)
            result = solve(read.problem, should_stop=interrupt.is_set)
            items.append(outcome_json(to_json(result, read.notes)))
            tally["solved"] += 1
        except (Failure, ProblemError) as error:
            items.append(outcome_json(error=explain(error).to_json()))
            tally["failed"] += 1
    ending = "cancelled" if interrupt.is_set() else "completed"
    tally |= {"seconds": time.monotonic() - start, "termination": ending, "warnings": []}
    return BatchResult(tally | {"results": [json.loads(item) for item in items]})
