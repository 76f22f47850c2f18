"""What is wrong with an input, as data. The wording of a message is never relied on."""

from dataclasses import dataclass
from typing import Literal

Code = Literal[
    "invalid",
    "missing",
    "unknown-field",
    "conflict",
    "shape",
    "not-finite",
    "ambiguous",
    "not-covered",
    "no-solution",
    "unreadable",
    "too-large",
    "unavailable",
]


@dataclass(frozen=True)
class Remedy:
    """A field or reading option that probably mends the fault. Without a value, you choose it."""

    field: str
    value: str | None = None


@dataclass(frozen=True)
class FieldError:
    """An input at fault. `field` is its path, such as `A[3][7]`."""

    field: str
    message: str
    code: Code = "invalid"
    remedy: Remedy | None = None


class ProblemError(ValueError):
    """A problem that cannot be solved as stated.

    `field` is the path of the input at fault, such as `noise.A_std[3]`; `message` gives the
    cause and what to change. `code` and `remedy` say the same to a program.
    """

    def __init__(
        self, field: str, message: str, *, code: Code = "invalid", remedy: Remedy | None = None
    ) -> None:
        super().__init__(field, message)
        self.field, self.message, self.code, self.remedy = field, message, code, remedy

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


def wrong_shape(field: str, message: str, transposed: str | None = None) -> ProblemError:
    """`transposed` is the field that would fit the other way round, if one would."""
    if transposed is None:
        return ProblemError(field, message, code="shape")
    message += f"; {'it' if transposed == field else transposed} would fit if transposed"
    return ProblemError(field, message, code="shape", remedy=Remedy("transpose", transposed))
