"""Hands a result over: printed, saved and drawn as the flags ask."""

import argparse
import json
import os
from collections.abc import Callable
from pathlib import Path

from service.viewing import result_view
from stls_cli.exits import CommandError, Exit
from stls_cli.export import export
from stls_cli.flags import OUT_FORMATS, PLOT_FORMATS
from stls_cli.summary import summary
from stls_cli.terminal import show, tell
from stls_client import Record
from stls_engine.applications.views.parts import View


def check_outputs(arguments: argparse.Namespace, inputs: list[Path]) -> None:
    """Refuses a bad output path before the solve, rather than after it."""
    for flag, path, formats in (
        ("--out", arguments.out, OUT_FORMATS),
        ("--plot", arguments.plot, PLOT_FORMATS),
    ):
        if path is not None:
            check_output(flag, path, formats, inputs)


def check_output(flag: str, path: Path, formats: tuple[str, ...], inputs: list[Path]) -> None:
    if path.suffix.lower() not in formats:
        raise CommandError(f"{flag} {path}: the name must end in {', '.join(formats)}")
    if not path.parent.is_dir():
        raise CommandError(f"{flag} {path}: there is no folder {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"{flag} {path}: cannot be written")
    if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
        raise CommandError(f"{flag} {path}: is an input, and would be overwritten")


def report(kind: str, result: Record, arguments: argparse.Namespace) -> Exit:
    view = result_view(kind, result.json)
    # Neither a closed pipe nor a full disk may cost the other copy.
    try:
        save(result, view, arguments)
    finally:
        if arguments.json:
            show(json.dumps(result.json))
        else:
            show(*summary(result, view))
        warn(result)
    return Exit.OK if result.termination in ("converged", "optimal") else Exit.STOPPED_EARLY


def warn(result: Record) -> None:
    tell(*(f"warning: {warning}" for warning in result.warnings))


def save(result: Record, view: View, arguments: argparse.Namespace) -> None:
    if arguments.out:
        write(arguments.out, lambda path: export(result, view, path))
    if arguments.plot:
        from stls_cli.plot import draw

        write(arguments.plot, lambda path: draw(view.plots, path))


def write(path: Path, write: Callable[[Path], None]) -> None:
    try:
        write(path)
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}", code=Exit.FAILED) from None
