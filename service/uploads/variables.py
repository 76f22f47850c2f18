"""One uploaded file's variables: finding one by name, and describing them when none is found."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from service.files.sound import Recording
from service.files.source import Source, Unusable
from service.files.tables.table import Table
from service.intake import excerpt, invalid, quoted
from stls_engine.spec.arrays import shape_text
from stls_engine.spec.errors import Remedy
from stls_engine.spec.wording import listing
from worker.failures import Failure, InvalidInput


@dataclass(eq=False)
class Upload:
    source: Source
    variables: dict[str, Any]
    used: set[str] = field(default_factory=set)

    def find(self, name: str, *, any_case: bool = True) -> str | None:
        """The variable called `name`, at the top or in a struct or group."""
        tests = [lambda key: key == name, lambda key: key.rpartition(".")[2] == name]
        if any_case:
            tests += [lambda key: name.casefold() in (key.casefold(), _last(key).casefold())]
        for test in tests:
            found = [key for key in self.variables if key and test(key)]
            if len(found) > 1:
                raise self.source.error(
                    f"holds {listing(map(quoted, found))}; choose one by its full name, "
                    f"as in {excerpt(name)}={excerpt(found[0])}",
                    code="ambiguous",
                    remedy=Remedy(name, found[0]),
                )
            if found:
                return found[0]
        return None

    def only(self) -> str | None:
        """The variable, if there is just one to speak of."""
        names = list(self.variables) if len(self.variables) == 1 else list(self.shapes())
        return names[0] if len(names) == 1 else None

    def sheets_with(self, column: str) -> list[str]:
        tables = {name: v for name, v in self.variables.items() if isinstance(v, Table)}
        return [name for name, table in tables.items() if table.find(column) is not None]

    def number(self, name: str, *, any_case: bool = True) -> str | None:
        """The variable called `name`, if it is a single number."""
        found = self.find(name, any_case=any_case)
        value = self.variables.get(found) if found else None
        is_number = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"
        return found if is_number else None

    def sheet(self, name: str) -> "Upload":
        """That sheet, as if it were the whole file."""
        if (found := self.find(name)) is None:
            raise invalid("sheet", f"{self.source.label} has no such sheet, but {self.contents()}")
        return replace(self, variables={"": self.variables[found]})

    def take(self, name: str) -> Any:
        value = self.variables[name]
        if isinstance(value, Failure):
            raise value
        if isinstance(value, tuple) and any(isinstance(v, Unusable | dict) for v in value):
            value = Unusable("its cells are not all plain matrices or all text")
        if isinstance(value, Unusable):
            subject = f"{quoted(name)} cannot be used: " if name else ""
            raise self.source.error(subject + value.reason)
        self.used.add(name)
        if isinstance(value, np.ndarray) and value.dtype.kind == "S":
            return np.char.decode(value, errors="replace")
        return value

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Those of the variables that hold more than one number."""
        shapes = {name: _shape(value) for name, value in self.variables.items()}
        return {name: shape for name, shape in shapes.items() if max(shape, default=0) > 1}

    def contents(self) -> str:
        shapes = self.shapes()
        described = (
            excerpt(name) + (f" ({shape_text(shapes[name])})" if name in shapes else "")
            for name in self.variables
        )
        return listing(described).strip() or "nothing"

    def lacks(self, path: str, name: str | None) -> Failure:
        """The error for a field whose variable, by default named after it, is not here."""
        unread = [e for v in self.variables.values() if isinstance(v, Failure) for e in v.errors]
        if unread and not self.shapes():
            return InvalidInput.of_fields(unread)
        sizes = {key: math.prod(s) for key, s in self.shapes().items() if key not in self.used}
        remedy = Remedy(path, max(sizes, key=sizes.__getitem__, default=None))
        largest = excerpt(remedy.value or "NAME")
        advice = f"set {path} to the name of the one to use, as in {path}={largest}"
        if any(isinstance(value, Table) for value in self.variables.values()):
            advice = f"if one sheet holds everything, set sheet={largest}, or else {advice}"
            remedy = replace(remedy, field="sheet")
        wanted = quoted(name) if name else path
        message = f"{self.source.label} holds {self.contents()}, but no {wanted}; {advice}"
        message += "".join(f". Not read: {error.message}" for error in unread[:2])
        return invalid(path, message, "missing", remedy)

    def note_taken(self, path: str) -> None:
        if not isinstance(self.variables, Recording):
            self.source.note(f"{path} was taken from it; set {path}=null to leave it out")

    def note_unused(self) -> None:
        if unused := [excerpt(name) for name in self.variables if name not in self.used]:
            self.source.note(f"not used: {listing(unused)}")


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def _shape(value: Any) -> tuple[int, ...]:
    if isinstance(value, Table):
        return (value.height, len(value.data_columns))
    numeric = sparse.issparse(value) or (
        isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
    )
    return value.shape if numeric else ()
