"""The `stls` command. Each subcommand imports what it needs only when it runs."""

import argparse
from pathlib import Path


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="stls")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve")
    serve.add_argument("--host")
    serve.add_argument("--port", type=int)
    serve.add_argument("--data-dir", type=Path)
    serve.add_argument("--workers", type=int)
    commands.add_parser("worker").add_argument("--concurrency", type=int)
    arguments = parser.parse_args(argv)

    from stls_cli import serve as stack

    if arguments.command == "worker":
        return stack.work(arguments.concurrency)
    return stack.serve(arguments.host, arguments.port, arguments.data_dir, arguments.workers)
