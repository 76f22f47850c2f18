"""The `stls` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys

from stls_cli.arguments import parse
from stls_cli.exits import CommandError, Exit
from stls_cli.terminal import tell


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has a λ
    try:
        try:
            return _run(parse(sys.argv[1:] if argv is None else argv))
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except CommandError as error:
        tell(*(f"stls: {line}" for line in error.lines))
        return error.code
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return Exit.CLOSED_PIPE
    except (OSError, MemoryError) as error:  # such as a full disk behind `>`
        tell(f"stls: {str(error) or 'out of memory'}")
        _discard_output()
        return Exit.FAILED


def _discard_output() -> None:
    """Python flushes both streams once more on its way out, and would fail again."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        os.dup2(nowhere, stream.fileno())


def _run(arguments: argparse.Namespace) -> int:
    if arguments.command == "serve":
        from stls_cli.serve import serve

        flags = ("host", "port", "data_dir", "workers", "api_processes")
        return serve(**{name: getattr(arguments, name) for name in flags})
    if arguments.command == "worker":
        from stls_cli.serve import work

        return work(arguments.concurrency)
    if arguments.command == "jobs":
        from stls_cli.jobs import run_jobs

        return run_jobs(arguments)
    if arguments.command == "inspect":
        from stls_cli.inspection import run_inspect

        return run_inspect(arguments)
    if arguments.command == "verify":
        from stls_cli.verify import run_verify

        return run_verify(arguments)
    if arguments.command == "predict":
        from stls_cli.predict import run_predict

        return run_predict(arguments)
    if arguments.command == "samples":
        from stls_cli.samples import write_samples

        return write_samples(arguments.folder)
    if arguments.command == "batch":
        from stls_cli.batch import run_batch

        return run_batch(arguments)
    from stls_cli.solving import run_solve

    return run_solve(arguments)
