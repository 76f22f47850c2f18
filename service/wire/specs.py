"""What each field may hold, read once from the engine's annotations.

Decoding and the OpenAPI schema both follow these specs, so a new engine field needs no change here.
"""

import dataclasses
import functools
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin, get_type_hints

from stls_engine.spec.arrays import ArrayKind, OneOf


@dataclass(frozen=True)
class Scalar:
    """One of `types`: float, int, bool or str."""

    types: tuple[type, ...]


@dataclass(frozen=True)
class Choice:
    options: tuple[Any, ...]
    about: tuple[str, ...] = ()  # a few words on each, if there are any


@dataclass(frozen=True)
class ListOf:
    item: "Spec"


@dataclass(frozen=True)
class Field:
    attribute: str
    spec: "Spec"
    description: str
    nullable: bool
    required: bool
    default: Any


@dataclass(frozen=True, eq=False)
class Record:
    """A dataclass, with its fields by public name."""

    type: type
    fields: dict[str, Field]
    required: tuple[str, ...]

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Field]]:
        """Every field at any depth, by dotted path."""
        for name, field in self.fields.items():
            yield prefix + name, field
            if isinstance(field.spec, Record):
                yield from field.spec.walk(f"{prefix}{name}.")

    @functools.cached_property
    def paths(self) -> dict[str, Field]:
        return dict(self.walk())

    @functools.cached_property
    def with_gaps(self) -> frozenset[str]:
        """The paths of the arrays that may have missing values."""
        return frozenset(path for path, field in self.paths.items() if allows_gaps(field.spec))


Spec: TypeAlias = ArrayKind | Scalar | Choice | ListOf | Record


@functools.cache
def record_of(cls: type) -> Record:
    hints = get_type_hints(cls, include_extras=True)
    fields = {}
    for field in dataclasses.fields(cls):
        if field.init and "private" not in field.metadata:
            hint = hints[field.name]
            fields[field.name.removesuffix("_")] = Field(
                attribute=field.name,
                spec=_spec(hint),
                description=next((m for m in _metadata(hint) if isinstance(m, str)), ""),
                nullable=types.NoneType in _alternatives(hint),
                required=field.default is field.default_factory is dataclasses.MISSING,
                default=None if field.default is dataclasses.MISSING else field.default,
            )
    return Record(cls, fields, tuple(name for name, field in fields.items() if field.required))


def holds_arrays(spec: Spec) -> bool:
    return isinstance(spec.item if isinstance(spec, ListOf) else spec, ArrayKind)


def allows_gaps(spec: Spec) -> bool:
    return isinstance(spec, ArrayKind) and spec.missing


def _metadata(hint: Any) -> tuple[Any, ...]:
    return getattr(hint, "__metadata__", ())


def _alternatives(hint: Any) -> tuple[Any, ...]:
    bare = get_args(hint)[0] if get_origin(hint) is Annotated else hint
    return get_args(bare) if get_origin(bare) in (Union, types.UnionType) else (bare,)


def _spec(hint: Any) -> Spec:
    for mark in _metadata(hint):
        if isinstance(mark, ArrayKind):
            return mark
        if isinstance(mark, OneOf):
            return Choice(tuple(mark.choices), tuple(mark.choices.values()))
    options = tuple(option for option in _alternatives(hint) if option is not types.NoneType)
    if all(option in (float, int, bool, str) for option in options):
        return Scalar(options)
    (only,) = options
    if get_origin(only) is Annotated:
        return _spec(only)
    if get_origin(only) is Literal:
        return Choice(get_args(only))
    if get_origin(only) is tuple:
        return ListOf(_spec(get_args(only)[0]))
    return record_of(only)
