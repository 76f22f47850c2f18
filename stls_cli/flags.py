"""The flags that commands share, and their values. It imports nothing heavy."""

import argparse
import math
from pathlib import Path
from typing import Any

IN_FORMATS = "CSV, TSV, text, .xlsx, .xls, .ods, Parquet, .npy, .npz, .mat, .mtx, .wav, .zip"
OUT_FORMATS = (".json", ".csv", ".npz", ".mat")
BATCH_FORMATS = (".json", ".csv", ".npz")
PLOT_FORMATS = (".png", ".svg", ".pdf")

# A flag whose destination starts with this sets the problem's field of that dotted name.
FIELD = "field:"


def flag_fields(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields that flags and --set give, by their dotted names."""
    return {
        name.removeprefix(FIELD): value
        for name, value in vars(arguments).items()
        if name.startswith(FIELD) and value is not None
    } | dict(arguments.set)


def add_inputs(parser: argparse.ArgumentParser, declared: dict[str, Any]) -> Any:
    """Returns the group of the problem's flags."""
    alternatives = declared.get("alternatives", [])
    parser.set_defaults(kind=declared["kind"], alternatives=alternatives)
    model = parser.add_argument_group("problem")
    groups: dict[str, Any] = {}
    for names in alternatives:
        groups |= dict.fromkeys(names, model.add_mutually_exclusive_group())
    types = {"text": str, "number": number_value, "whole": int, "array": _value}
    for field, given in declared["inputs"].items():
        if "flag" not in given:
            continue
        flag, _, metavar = given["flag"].partition(" ")
        group, help = groups.get(field, model), given["help"].replace("%", "%%")
        if given.get("type") == "switch":
            is_on = not flag.startswith("--no-")
            group.add_argument(
                flag, dest=FIELD + field, action="store_const", const=is_on, help=help
            )
        else:
            add_field(group, flag, field, types[given.get("type", "text")], metavar, help)
    return model


def add_set(group: Any, help: str) -> None:
    group.add_argument(
        "--set", action="append", default=[], type=_assignment, metavar="FIELD=VALUE", help=help
    )


def add_files(parser: argparse.ArgumentParser, holds: str) -> None:
    formats = f"{IN_FORMATS}; a .json file holds request fields"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=f"{holds} ({formats})")


def add_run(parser: argparse.ArgumentParser, model: Any) -> None:
    add_field(
        model, "--time-limit", "options.time_limit", number_value, "SECONDS", "then keep the best"
    )
    add_set(model, "any field or reading option, by its dotted name; VALUE is text, JSON or @FILE")
    where = parser.add_argument_group("where")
    where.add_argument("--url", help="solve on this service, with STLS_API_KEY, instead of here")
    where.add_argument("--detach", action="store_true", help="only queue it, and print the job id")


def add_output(parser: argparse.ArgumentParser, printed: str) -> None:
    output = parser.add_argument_group("output")
    add_shared(output, "--json", action="store_true", help=f"print only {printed}")
    output.add_argument("--out", type=Path, metavar="FILE", help=f"save: {' '.join(OUT_FORMATS)}")
    output.add_argument("--plot", type=Path, metavar="FILE", help=f"draw: {' '.join(PLOT_FORMATS)}")


def add_field(group: Any, flag: str, field: str, kind: Any, metavar: str, help: str) -> None:
    group.add_argument(flag, dest=FIELD + field, type=kind, metavar=metavar, help=help)


def add_shared(parser: Any, flag: str, **options: Any) -> None:
    """A flag that may stand before an action or after it. Its default is the top parser's."""
    parser.add_argument(flag, default=argparse.SUPPRESS, **options)


def number_value(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5 or 1e-3")


def count_value(text: str) -> int:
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
