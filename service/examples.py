"""Problems that can be posted straight back."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from service.wire.specs import record_of
from stls_engine.applications.declaration import Example
from stls_engine.applications.registry import APPLICATIONS

_DECIMALS = 5


@dataclass(frozen=True)
class Posted(Example):
    route: str

    @cached_property
    def body(self) -> dict[str, Any]:
        """The problem as JSON values."""
        return _plain(self.make())


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(cls := type(value)):
        fields = record_of(cls).fields.items()
        given = ((name, _plain(getattr(value, f.attribute)), f.default) for name, f in fields)
        return {name: plain for name, plain, default in given if plain != _plain(default)}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind == "c":
        return {"re": _plain(value.real), "im": _plain(value.imag)}
    # JSON has no NaN, so a missing value is null.
    return np.where(np.isnan(value), None, value.round(_DECIMALS)).tolist()  # type: ignore[call-overload]


EXAMPLES = {
    name: Posted(example.title, example.description, example.make, f"/v1/{kind}")
    for kind, application in APPLICATIONS.items()
    for name, example in application.examples.items()
}
