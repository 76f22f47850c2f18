"""The terminal: safe text, aligned tables, the progress line and Ctrl-C."""

import signal
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

# Controls, direction marks, lone surrogates and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_BAR_WIDTH = 30


def printable(text: str) -> str:
    """`text` with whatever a terminal would obey spelt out instead."""
    if text.isprintable():
        return text
    return "".join(
        c.encode("unicode_escape").decode() if unicodedata.category(c) in _UNPRINTABLE else c
        for c in text
    )


def show(*lines: str) -> None:
    """Prints what the command was asked for."""
    for line in lines:
        print(printable(line))


def tell(*lines: str) -> None:
    """Prints remarks, which stay out of a pipe."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def table(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Rows as lines, with a `<` or `>` in `align` for each column."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - cell_len(cell))
        return cell + space if side == "<" else space + cell

    return ["  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


def progress_text(progress: Any) -> str:
    """One line on a `Progress`, the engine's or the client's, or on a batch's."""
    if total := getattr(progress, "total", None):
        done = progress.solved + progress.failed
        bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "-")
        return f"[{bar}] {done:,} of {total:,}" + f", {progress.failed:,} failed" * bool(
            progress.failed
        )
    text = f"{progress.seconds:.1f} s  objective {progress.objective:.6g}"
    if progress.lower_bound is not None:
        text += f"  bound {progress.lower_bound:.6g}  gap {100 * progress.gap:.3g}%"
    return f"{text}  iteration {progress.iteration:,}"


@contextmanager
def progress_line(text: str) -> Iterator[Callable[[str], None]]:
    """A line that rewrites itself and then goes. Nothing is written unless to a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line", Text(text))
    with Live(spinner, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield lambda text: spinner.update(text=Text(printable(text)))


@contextmanager
def gentle_interrupt(update_progress: Callable[[str], None]) -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that the solve can stop at its best point."""
    pressed = threading.Event()

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()
        update_progress("Stopping at the best point; Ctrl-C again leaves at once")

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)
