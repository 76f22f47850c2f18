"""What an application declares. Its route, command, form, summary and plots follow from this."""

import importlib
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files
from typing import Any, Literal

from stls_engine.applications.views.parts import Plot, View
from stls_engine.monitor import Monitor
from stls_engine.spec.result import Progress


@dataclass(frozen=True, kw_only=True)
class Interface:
    """An `application.toml`: plain data, so that `stls --help` need not load the engine.

    Each of `inputs` is a field or a reading option. With `flag` and `help` it is a flag, whose
    `type` is `text` (the default), `number`, `whole`, `array` or `switch`. With `label` it is on
    the page, where `hint`, `wide` and `options` shape it.
    """

    kind: str  # the route's last word
    order: int  # its place in lists
    title: str  # of the page's task
    summary: str  # of the route and the command
    command: str
    files: str  # what the command's files hold
    usage: str
    inputs: dict[str, dict[str, Any]]
    alternatives: list[list[str]] = field(default_factory=list)  # fields that exclude one another

    def rivals(self, name: str) -> list[str]:
        return [
            other
            for group in self.alternatives
            if name in group
            for other in group
            if other != name
        ]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What uploaded files may fill besides the fields that are named in them."""

    target: str = ""  # the field that takes a table's `target` column
    # What passes for the first field: the only matrix if it is called X, or the only complex array.
    main: Literal["X", "complex"] | None = None
    taken: tuple[str, ...] = ()  # numbers that are taken from variables of the same name
    units: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # taken along with these
    offered: tuple[str, ...] = ()  # numbers that are only pointed out
    # Array fields that stand in for one another. A variable of such a name fills its field, and
    # anything else the first.
    first: tuple[str, ...] = ()
    # The field that gets the names of an array field's columns. By default, the first field's go
    # to `column_names`.
    names: Mapping[str, str] = field(default_factory=dict)
    labels: tuple[str, ...] = ()  # fields with a label per row, which may name a table's column
    places: tuple[str, ...] = ()  # fields that take the columns x, y and z of a table with them
    categories: bool = False  # whether text with few levels becomes 0/1 columns, and `baselines`


@dataclass(frozen=True, kw_only=True)
class NewRows:
    """How `stls predict` reads rows for a saved result, whose class in the client predicts."""

    # Fields of the result: an array with an entry for each column, and those columns' names. With
    # no columns, the result forecasts a number of steps.
    coefficients: str = "x"
    names: str = "column_names"
    missing: bool = False  # whether a cell may be empty


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    make: Callable[[], Any]


@dataclass(frozen=True, kw_only=True)
class Application:
    """The `APPLICATION` in a package's `application.py`."""

    package: str
    problem: type
    result: type
    # The module with `run(problem, monitor)`. Reading a request need not wait for numba to load.
    runner: str
    view: Callable[[Any], View]
    examples: Mapping[str, Example]
    reading: Reading = field(default_factory=Reading)
    new_rows: NewRows | None = None  # None if its results predict nothing
    # Makes tiny problems that reach its own kernels. With none, it may need any of the solvers';
    # otherwise only those of a plain real problem.
    warm_up: Callable[[], list[Any]] = list
    progress_plots: Callable[[Progress], list[Plot]] = lambda progress: []
    # Mends the decoded fields in place, before they are checked. It also gets them as sent.
    settle_shapes: Callable[[dict[str, Any], dict[str, Any]], None] | None = None

    @cached_property
    def interface(self) -> Interface:
        text = (files(self.package) / "application.toml").read_text("utf-8")
        return Interface(**tomllib.loads(text))

    @cached_property
    def run(self) -> Callable[[Any, Monitor], Any]:
        return importlib.import_module(self.runner, self.package).run
