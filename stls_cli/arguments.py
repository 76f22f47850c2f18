"""The command line's grammar. It imports nothing heavy, so that help is instant."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

from stls_cli.exits import MEANINGS

SOLVERS = ("descent", "alternating", "branch_and_bound", "bisection")
STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
OUT_FORMATS = (".json", ".csv", ".npz", ".mat")
PLOT_FORMATS = (".png", ".svg", ".pdf")

# A flag whose destination starts with this sets the problem's field of that dotted name.
FIELD = "field:"

_EXIT_CODES = "exit codes:\n" + "\n".join(f"  {code:>3}  {MEANINGS[code]}" for code in MEANINGS)

_SOLVE_EXAMPLES = """examples:
  stls solve data.npz                            # choose λ by cross-validation
  stls solve A.csv y.csv --lambda 0.02 --out x.csv
  stls solve spectra.xlsx --target octane --intercept --A-std 0.01 --plot fit.png
  stls solve data.mat --mu 2 --solver branch_and_bound --time-limit 60
  stls solve data.npz --set W=@weights.csv --set penalty.kind=log --set penalty.delta=0.1"""

_DOA_EXAMPLES = """examples:
  stls doa snapshots.mat --spacing 0.5 --plot spectrum.png
  stls doa snapshots.npy --positions 0,0.5,2,3 --sources 2 --json
  stls doa workspace.mat --positions pos --wavelength lambda    # variables of the file
  stls doa time_by_element.mat --spacing 0.5 --set transpose=snapshots"""


def parse(words: list[str]) -> argparse.Namespace:
    joined: list[str] = []
    for word in words:
        # argparse takes values such as -1,0,1 and -1e-3 for flags, unless they follow a `=`.
        if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return _build_parser().parse_args(joined or ["--help"])


def flag_fields(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields that flags and --set give, by their dotted names."""
    return {
        name.removeprefix(FIELD): value
        for name, value in vars(arguments).items()
        if name.startswith(FIELD) and value is not None
    } | dict(arguments.set)


def _build_parser() -> argparse.ArgumentParser:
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
    _add_solve(_command(commands, "solve", "solve a problem from files", _SOLVE_EXAMPLES))
    _add_doa(_command(commands, "doa", "find directions of arrival", _DOA_EXAMPLES))
    _add_predict(_command(commands, "predict", "apply a saved result to new rows of A"))
    _add_jobs(_command(commands, "jobs", "list, show, wait for, cancel and delete jobs"))
    _add_serve(_command(commands, "serve", "run the API, the web page, workers and their store"))
    worker = _command(commands, "worker", "run a worker alone, against STLS_REDIS_URL")
    worker.add_argument("--concurrency", type=_count, metavar="N", help="jobs at a time")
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


def _add_solve(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "a bundle holding A and y, two files, or one table with --target")
    model = parser.add_argument_group("problem")
    _field(model, "--target", "target", str, "COLUMN", "the table's column that is y")
    _field(model, "--sheet", "sheet", str, "NAME", "the workbook's sheet that holds the table")
    _field(model, "--ignore", "ignore", str, "COLUMNS", "the table's columns to leave out of A")
    level = model.add_mutually_exclusive_group()
    _field(level, "--lambda", "lambda", _number, "L", "the penalty's weight; 0 is classical TLS")
    _field(level, "--mu", "mu", _number, "M", "bound ‖x‖₁ by M; with neither, λ is cross-validated")
    _field(model, "--solver", "solver", str, "S", ", ".join(SOLVERS), choices=SOLVERS)
    _field(
        model, "--A-std", "noise.A_std", _value, "V", "noise in A: a number, a comma list or @FILE"
    )
    _field(model, "--y-std", "noise.y_std", _value, "V", "noise in y; both are 1 by default")
    _field(model, "--structure", "structure.kind", str, "KIND", "toeplitz, hankel or circulant")
    _switch(model, "nonnegative", "keep x at least 0")
    _switch(model, "intercept", "add an unpenalised constant term")
    _switch(model, "refit", "also fit the support without the penalty")
    _field(model, "--folds", "select.folds", int, "K", "folds of the cross-validation")
    _field(model, "--rule", "select.rule", str, "RULE", "how it picks λ: min or one_se")
    _field(model, "--tolerance", "options.tolerance", _number, "T", "where a local solver stops")
    _field(model, "--gap", "options.gap", _number, "G", "where a global solver stops")
    _add_run(parser, model)


def _add_doa(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "complex snapshots: a row per element, a column per snapshot")
    model = parser.add_argument_group("problem")
    geometry = model.add_mutually_exclusive_group()
    _field(geometry, "--spacing", "spacing", str, "D", "between elements, in wavelengths")
    _field(geometry, "--positions", "positions", _value, "V", "or their places: 0,0.5,2 or @FILE")
    _field(model, "--wavelength", "wavelength", str, "W", "if those are in metres, say")
    _field(model, "--sources", "sources", int, "K", "how many; estimated by default")
    _field(model, "--grid-deg", "grid_deg", _value, "V", "a step, or the candidate angles")
    _field(model, "--noise-std", "noise_std", _number, "S", "per sample; estimated by default")
    _field(model, "--phase-sign", "phase_sign", int, "SIGN", "-1 (the default) or 1")
    _field(model, "--gain-std", "gain_std", _number, "S", "the elements' gain errors; 0.1 is 10%%")
    _field(model, "--phase-std-deg", "phase_std_deg", _number, "S", "their phase errors")
    _add_run(parser, model)


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result", type=Path, metavar="RESULT", help="from `stls solve --out x.json`"
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="a row per new sample")
    _field(parser, "--sheet", "sheet", str, "NAME", "the workbook's sheet that holds them")
    _add_set(parser, "a reading option, or A=VARIABLE")
    parser.add_argument("--out", type=Path, metavar="FILE", help="save: .csv")


def _add_set(group: Any, help: str) -> None:
    group.add_argument(
        "--set", action="append", default=[], type=_assignment, metavar="FIELD=VALUE", help=help
    )


def _add_files(parser: argparse.ArgumentParser, holds: str) -> None:
    formats = "CSV, TSV, text, .xlsx, .npy, .npz, .mat, .mtx; a .json file holds request fields"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=f"{holds} ({formats})")


def _add_run(parser: argparse.ArgumentParser, model: Any) -> None:
    _field(model, "--time-limit", "options.time_limit", _number, "SECONDS", "then keep the best")
    _add_set(model, "any field or reading option, by its dotted name; VALUE is text, JSON or @FILE")
    where = parser.add_argument_group("where")
    where.add_argument("--url", help="solve on this service, with STLS_API_KEY, instead of here")
    where.add_argument("--detach", action="store_true", help="only queue it, and print the job id")
    _add_output(parser, "the result object")


def _add_output(parser: argparse.ArgumentParser, printed: str) -> None:
    output = parser.add_argument_group("output")
    _shared(output, "--json", action="store_true", help=f"print only {printed}")
    output.add_argument("--out", type=Path, metavar="FILE", help=f"save: {' '.join(OUT_FORMATS)}")
    output.add_argument("--plot", type=Path, metavar="FILE", help=f"draw: {' '.join(PLOT_FORMATS)}")


def _add_jobs(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    listing = _command(actions, "list", "list jobs, newest first (the default)")
    show = _command(actions, "show", "show a job as it is now")
    wait = _command(actions, "wait", "wait for a job, and show its result")
    cancel = _command(actions, "cancel", "stop a job, and show its best point")
    delete = _command(actions, "delete", "stop jobs and forget them")
    for each in (parser, listing, show, wait, cancel, delete):
        _shared(each, "--url", help="the service; STLS_URL or http://127.0.0.1:8000 by default")
    for each in (parser, listing):
        _shared(each, "--status", choices=STATUSES, metavar="S", help=", ".join(STATUSES))
        _shared(each, "--limit", type=_count, metavar="N", help="at most N jobs; 20 by default")
        _shared(each, "--json", action="store_true", help="print only a list of job objects")
    for each in (show, wait, cancel):
        each.add_argument("id", metavar="ID")
        _add_output(each, "the job object" if each is show else "the result object")
    wait.add_argument("--timeout", type=_number, metavar="SECONDS", help="wait no longer")
    delete.add_argument("ids", nargs="+", metavar="ID")


def _add_serve(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A flag that is left out takes its STLS_* setting, such as STLS_PORT."
    parser.add_argument("--host", help="the address to listen on; 127.0.0.1 by default")
    parser.add_argument("--port", type=int, help="8000 by default")
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="where jobs are kept")
    parser.add_argument("--workers", type=_count, metavar="N", help="0 runs the API alone")


def _field(
    group: Any, flag: str, field: str, kind: Any, metavar: str, help: str, **more: Any
) -> None:
    group.add_argument(flag, dest=FIELD + field, type=kind, metavar=metavar, help=help, **more)


def _switch(group: Any, field: str, help: str) -> None:
    group.add_argument(
        f"--{field}", dest=FIELD + field, action="store_const", const=True, help=help
    )


def _shared(parser: Any, flag: str, **options: Any) -> None:
    """A flag that may stand before an action or after it. Its default is the top parser's."""
    parser.add_argument(flag, default=argparse.SUPPRESS, **options)


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5 or 1e-3")


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _value(text: str) -> str | Path:
    """Text is left for the service's reader, so that it means the same here as in an upload."""
    return Path(text[1:]).expanduser() if text.startswith("@") else text


def _assignment(text: str) -> tuple[str, Any]:
    field, equals, value = text.partition("=")
    if not field or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not FIELD=VALUE, such as select.count=50")
    return field, _value(value)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"stls {version('stls')}")
        parser.exit()
