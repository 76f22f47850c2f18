"""Reproduces the paper's test cases 1 to 4: prints a table for each, and draws its figure."""

import argparse
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import track
from rich.table import Table
from threadpoolctl import threadpool_limits

from experiments import directions, figures, optimum, recovery, sensing

CASES: dict[int, tuple[ModuleType, Callable[[Any], Figure]]] = {
    1: (optimum, figures.attained_cost),
    2: (recovery, figures.recovery_errors),
    3: (sensing, figures.power_maps),
    4: (directions, figures.angles),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    parser.add_argument("--cases", type=int, nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--runs", type=int, help="draws per case, in place of the full counts")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "figures")
    options = parser.parse_args(arguments)
    if options.runs is not None and options.runs < 1:
        parser.error("--runs must be at least 1")
    options.out.mkdir(parents=True, exist_ok=True)
    for number in options.cases:
        case, draw = CASES[number]
        seeds = range(options.runs or case.RUNS)
        with threadpool_limits(1):
            measured = case.measure(
                track(seeds, f"Test case {number}", console=Console(stderr=True))
            )
        path = options.out / f"figure{number + 1}.png"
        draw(measured).savefig(path, dpi=80)
        header, *rows = case.table(measured)
        table = Table(*header, title=f"Test case {number}, {len(seeds)} draws: {path.name}")
        table.columns[0].no_wrap = True
        for column in table.columns:
            column.overflow = "fold"
        for row in rows:
            table.add_row(*row)
        Console().print(table)


if __name__ == "__main__":
    main()
