"""The commands, and which flags each takes. It imports nothing heavy, so that help is instant."""

import argparse
import re
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from stls_cli.exits import MEANINGS
from stls_cli.flags import (
    BATCH_FORMATS,
    IN_FORMATS,
    add_field,
    add_files,
    add_inputs,
    add_output,
    add_run,
    add_set,
    add_shared,
    count_value,
    number_value,
)

STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")

_BATCH_EXAMPLES = """examples:
  stls batch runs/*.csv --target y --lambda 0.1 --out all.csv
  stls batch draws/*.npy --set A=@A.npy --lambda 0.1 --url http://host:8000
  stls batch frames/*.npy --kind doa --spacing 0.5"""
_EXIT_CODES = "exit codes:\n" + "\n".join(f"  {code:>3}  {MEANINGS[code]}" for code in MEANINGS)

_ENGINE = Path(__file__).parents[1] / "stls_engine"


def parse(words: list[str]) -> argparse.Namespace:
    joined: list[str] = []
    for word in words:
        # argparse takes values such as -1,0,1 and -1e-3 for flags, unless they follow a `=`.
        if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    # A batch has the flags of its kind.
    kind = re.search(r"\0--kind[=\0]([^\0]*)", "\0".join(joined))
    return _build_parser(kind[1] if kind else "solve").parse_args(joined or ["--help"])


def _build_parser(batch_kind: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stls",
        description="Sparse total least squares: a sparse x with y + e = (A + E)x.",
        epilog=f"`stls COMMAND --help` lists a command's flags.\n\n{_EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(url=None, json=False, status=None, limit=20)
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    paths = _ENGINE.glob("applications/*/application.toml")
    applications = [tomllib.loads(path.read_text("utf-8")) for path in paths]
    for declared in sorted(applications, key=lambda declared: declared["order"]):
        _add_application(commands, declared)
    inspect = _command(commands, "inspect", "show what is read from files, and solve nothing")
    _add_inspect(inspect, [declared["kind"] for declared in applications])
    _add_predict(_command(commands, "predict", "apply a saved result to new rows of A"))
    _add_batch(commands, applications, batch_kind)
    _add_verify(commands, next(each for each in applications if each["kind"] == "solve"))
    samples = _command(commands, "samples", "write simulated files to try the commands on")
    samples.add_argument(
        "folder", nargs="?", default="samples", type=Path, help="samples by default"
    )
    _add_jobs(_command(commands, "jobs", "list, show, wait for, cancel and delete jobs"))
    _add_serve(_command(commands, "serve", "run the API, the web page, workers and their store"))
    worker = _command(commands, "worker", "run a worker alone, against STLS_REDIS_URL")
    worker.add_argument("--concurrency", type=count_value, metavar="N", help="jobs at a time")
    return parser


def _command(commands: Any, name: str, summary: str, examples: str | None = None) -> Any:
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        usage="%(prog)s FILE... [flags]" if examples else None,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _add_application(commands: Any, declared: dict[str, Any]) -> None:
    """`declared` is an application.toml, which stls_engine/applications/declaration.py explains."""
    summary = declared["summary"][0].lower() + declared["summary"][1:]
    usage = "examples:\n" + textwrap.indent(declared["usage"], "  ").replace("%", "%%")
    parser = _command(commands, declared["command"], summary, usage)
    add_files(parser, declared["files"])
    add_run(parser, add_inputs(parser, declared))
    add_output(parser, "the result object")


def _add_batch(commands: Any, applications: list[dict[str, Any]], kind: str) -> None:
    summary = "solve many files, each as a problem of its own"
    parser = _command(commands, "batch", summary, _BATCH_EXAMPLES)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one for each problem")
    kinds = {each[key]: each for each in applications for key in ("command", "kind")}
    names = ", ".join(sorted(each["command"] for each in applications))
    about = f"{names}; solve by default. With --help, it lists that kind's flags"
    parser.add_argument("--kind", dest="named_kind", choices=kinds, metavar="KIND", help=about)
    add_run(parser, add_inputs(parser, kinds.get(kind, kinds["solve"])))
    output = parser.add_argument_group("output")
    add_shared(output, "--json", action="store_true", help="print only the result object")
    output.add_argument("--out", type=Path, metavar="FILE", help=f"save: {' '.join(BATCH_FORMATS)}")
    parser.set_defaults(plot=None)


def _add_verify(commands: Any, declared: dict[str, Any]) -> None:
    parser = _command(commands, "verify", "check a result's certificate against the data")
    parser.epilog = "Give the flags that the solve had. It exits with 0 only if the proof holds."
    add_files(parser, declared["files"])
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .json with a certificate")
    add_set(add_inputs(parser, declared), "any field or reading option, by its dotted name")


def _add_inspect(parser: argparse.ArgumentParser, kinds: list[str]) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=IN_FORMATS)
    add_field(parser, "--target", "target", str, "COLUMN", "the table's column that is y")
    add_field(parser, "--sheet", "sheet", str, "NAME", "a hidden sheet to read too")
    add_field(parser, "--ignore", "ignore", str, "COLUMNS", "the table's columns to leave out of A")
    for_whom = f"read them as this route would: {', '.join(sorted(kinds))}; solve by default"
    add_field(parser, "--kind", "kind", str, "KIND", for_whom)
    add_set(parser, "any other reading option")
    add_shared(parser, "--json", action="store_true", help="print what POST /v1/inspect answers")


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .json that --out saved")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a row per new sample")
    parser.add_argument("--steps", type=count_value, metavar="N", help="forecast a series alone")
    add_field(parser, "--sheet", "sheet", str, "NAME", "the workbook's sheet that holds them")
    add_set(parser, "a reading option, or A=VARIABLE")
    parser.add_argument("--out", type=Path, metavar="FILE", help="save: .csv")


def _add_jobs(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    listing = _command(actions, "list", "list jobs, newest first (the default)")
    show = _command(actions, "show", "show a job as it is now")
    wait = _command(actions, "wait", "wait for a job, and show its result")
    cancel = _command(actions, "cancel", "stop a job, and show its best point")
    delete = _command(actions, "delete", "stop jobs and forget them")
    for each in (parser, listing, show, wait, cancel, delete):
        add_shared(each, "--url", help="the service; STLS_URL or http://127.0.0.1:8000 by default")
    for each in (parser, listing):
        add_shared(each, "--status", choices=STATUSES, metavar="S", help=", ".join(STATUSES))
        add_shared(
            each, "--limit", type=count_value, metavar="N", help="at most N jobs; 20 by default"
        )
        add_shared(each, "--json", action="store_true", help="print only a list of job objects")
    for each in (show, wait, cancel):
        each.add_argument("id", metavar="ID")
        add_output(each, "the job object" if each is show else "the result object")
    wait.add_argument("--timeout", type=number_value, metavar="SECONDS", help="wait no longer")
    delete.add_argument("ids", nargs="+", metavar="ID")


def _add_serve(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A flag that is left out takes its STLS_* setting, such as STLS_PORT."
    parser.add_argument("--host", help="the address to listen on; 127.0.0.1 by default")
    parser.add_argument("--port", type=int, help="8000 by default")
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="where jobs are kept")
    parser.add_argument("--workers", type=count_value, metavar="N", help="0 runs the API alone")
    parser.add_argument(
        "--api-processes",
        type=count_value,
        metavar="N",
        help="cores for inline solves; 1 by default",
    )


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"stls {version('stls')}")
        parser.exit()
