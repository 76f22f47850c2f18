"""Each application's command, in this process or on a service."""

import argparse
import json
from pathlib import Path
from typing import Any

from stls_cli.exits import CommandError, Exit
from stls_cli.flags import flag_fields
from stls_cli.inputs import MOST_ENTRIES, or_stdin, read_file, read_uploads, uploads_among
from stls_cli.jobs import connected
from stls_cli.report import check_outputs, report
from stls_cli.terminal import gentle_interrupt, progress_line, progress_text, show, tell
from stls_client import Job, Record
from stls_client.results import RESULT_TYPES

# Ctrl-C is noticed between polls.
POLL_SECONDS = 0.2


def run_solve(arguments: argparse.Namespace) -> Exit:
    files, fields = request_of(arguments)
    check_outputs(arguments, inputs=[*arguments.files, *uploads_among(fields).values()])
    if arguments.detach:
        return _detach(arguments, files, fields)
    if arguments.url is None:
        result, interrupted = _solve_here(arguments.kind, files, fields)
    else:
        result, interrupted = _solve_there(arguments.url, arguments.kind, files, fields)
    code = report(arguments.kind, result, arguments)
    return Exit.INTERRUPTED if interrupted else code


def request_of(arguments: argparse.Namespace) -> tuple[list[Path], dict[str, Any]]:
    """The data files, and the fields: those of .json files, overridden by the flags."""
    files: list[Path] = []
    fields: dict[str, Any] = {}
    for path in arguments.files:
        if path.suffix.lower() == ".json":
            fields |= _json_fields(path)
        else:
            files.append(or_stdin(path))
    flags = flag_fields(arguments)
    for name in flags:
        # A flag replaces whichever of its alternatives a .json file holds.
        for replaced in next((names for names in arguments.alternatives if name in names), [name]):
            _forget(fields, replaced)
    return files, fields | flags


def _json_fields(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(read_file(path))
    except (ValueError, RecursionError) as error:
        raise CommandError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise CommandError(f'{path} must hold a request\'s fields, such as {{"A": ..., "y": ...}}')
    return fields


def _forget(fields: Any, dotted_name: str) -> None:
    name, _, inner = dotted_name.partition(".")
    if not isinstance(fields, dict):
        return
    if inner:
        _forget(fields.get(name), inner)
    else:
        fields.pop(name, None)


def read_submission(kind: str, files: list[Path], fields: dict[str, Any]) -> Any:
    from service.decoding import from_files
    from service.intake import Limits
    from worker.failures import Failure

    uploads, given = read_uploads(fields)
    parts = [*((None, path.name, read_file(path)) for path in files), *uploads]
    try:
        return from_files(kind, parts, given, Limits(entries=MOST_ENTRIES))
    except Failure as error:
        raise CommandError.of(error) from None


def _solve_here(kind: str, files: list[Path], fields: dict[str, Any]) -> tuple[Record, bool]:
    with progress_line("Reading") as update:
        from stls_engine import ProblemError, solve
        from worker.failures import Failure, explain
        from worker.forms.results import to_json

        try:
            submission = read_submission(kind, files, fields)
            update("Loading the solvers (the first run compiles them, which takes a minute)")
            load_solver(kind, submission.problem.solver)
            update("Solving")
            with gentle_interrupt(update) as interrupt:
                result = solve(
                    submission.problem,
                    on_progress=lambda progress: update(progress_text(progress)),
                    should_stop=interrupt.is_set,
                )
        except (Failure, ProblemError) as error:
            raise CommandError.of(explain(error)) from None
    public = json.loads(to_json(result, submission.notes))
    return RESULT_TYPES.get(kind, Record)(public), interrupt.is_set()


def load_solver(kind: str, name: str) -> None:
    """Before the solve, so that compiling counts against no time limit."""
    from stls_engine import warm_up
    from stls_engine.spec.solvers import SOLVERS

    warm_up(local_only=not SOLVERS[name].is_global, kind=kind)


def _solve_there(
    url: str, kind: Any, files: list[Path], fields: dict[str, Any]
) -> tuple[Record, bool]:
    with (
        connected(url) as client,
        progress_line("Solving") as update,
        gentle_interrupt(update) as interrupt,
    ):
        job: Job[Record] = client.submit(kind, files=files, queue=False, **_keywords(fields))
        if not job.done:
            tell(f"Job {job.id}")
        while not job.done and not interrupt.is_set():
            update(progress_text(job.progress) if job.progress else job.status.capitalize())
            job.refresh(wait=POLL_SECONDS)
        if not job.done and job.cancel() is None:
            raise CommandError("Cancelled, with no result.", code=Exit.INTERRUPTED)
        return job.wait(), interrupt.is_set()


def _keywords(fields: dict[str, Any]) -> dict[str, Any]:
    """Spelt as `lambda_` is, so that no field is taken for one of `submit`'s own arguments."""
    return {f"{name}_": value for name, value in fields.items()}


def check_detach(arguments: argparse.Namespace) -> None:
    if arguments.url is None:
        raise CommandError("--detach leaves the job on a service, so it needs --url")
    if arguments.out or arguments.plot:
        raise CommandError("--detach has no result to save; give that flag to `stls jobs wait`")


def _detach(arguments: argparse.Namespace, files: list[Path], fields: dict[str, Any]) -> Exit:
    check_detach(arguments)
    with connected(arguments.url) as client:
        job = client.submit(arguments.kind, files=files, **_keywords(fields))
    show(json.dumps(job.json) if arguments.json else job.id)
    return Exit.OK
