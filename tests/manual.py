"""Runs the `console` blocks of the README and the guides.

    python -m tests.manual    # redraws the guides' pictures

Each line of output that a page shows must be printed, in that order. `...` stands for the rest of a
line, or for whole lines. Numbers may be a little off, and times and counts of steps are free.
"""

import io
import re
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from stls_cli.main import main
from tests.stack import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/guides/*.md"))]
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
EFFORT = re.compile(r"[\d.,]+ (s|steps?|iterations?)\b")


def commands(page):
    """Each `stls` command's words, and the lines that the page shows for it."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    for command, *shown in map(str.splitlines, re.split(r"(?m)^\$ ", blocks)[1:]):
        if command.startswith("stls "):
            yield shlex.split(command)[1:], [line for line in shown if line not in ("", "...")]


def agrees(shown, printed):
    shown, printed = (" ".join(EFFORT.sub("", line).split()) for line in (shown, printed))
    if shown.endswith(" ..."):
        return printed.startswith(shown.removesuffix(" ..."))
    ours, theirs = (list(map(float, NUMBER.findall(line))) for line in (shown, printed))
    is_near = theirs == pytest.approx(ours, rel=0.03, abs=0.02)
    return NUMBER.sub("#", shown) == NUMBER.sub("#", printed) and is_near


def follow(page):
    """In the current folder."""
    for words, shown in commands(page):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
            code = main(words)
        printed = out.getvalue() + errors.getvalue()
        assert bool(code) == any(line.startswith("stls: ") for line in shown), printed
        lines = iter(printed.splitlines())
        for line in shown:
            assert any(agrees(line, each) for each in lines), f"{line!r} is not in:\n{printed}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for page in PAGES:
            follow(page)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/figures")
