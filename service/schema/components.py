"""JSON Schemas of problems, uploads and results, derived from the same specs as decoding."""

import inspect
from typing import Any, TypeAlias

from service.files.source import FileOptions
from service.wire.arrays import DTYPES, MOST_DIMENSIONS, ORDERS
from service.wire.specs import Choice, Field, ListOf, Record, Scalar, Spec, holds_arrays, record_of
from stls_engine.spec.arrays import ArrayKind
from worker.forms.results import NULL_WHEN_ABSENT

Schema: TypeAlias = dict[str, Any]

_NUMBER_OR_GAP = {"type": ["number", "null"]}
_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string"}
_FILE = {"type": "string", "format": "binary"}


def ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def any_of(*options: Schema) -> Schema:
    return options[0] if len(options) == 1 else {"anyOf": list(options)}


def nullable(*options: Schema) -> Schema:
    return any_of(*options, {"type": "null"})


def object_of(
    description: str, properties: dict[str, Schema], optional: tuple[str, ...] = ()
) -> Schema:
    return {
        "type": "object",
        "description": description,
        "properties": properties,
        "required": [name for name in properties if name not in optional],
    }


def _closed(schema: Schema) -> Schema:
    """Requests refuse unknown fields. Replies stay open, so that they can gain some."""
    return schema | {"additionalProperties": False}


def _rows(rank: int, entry: Schema | None = None) -> Schema:
    return list_of(_rows(rank - 1, entry)) if rank else entry or {"type": "number"}


def _array_forms() -> dict[str, Schema]:
    shape = list_of({"type": "integer", "minimum": 1}) | {"maxItems": MOST_DIMENSIONS}
    order = {"type": "string", "enum": list(ORDERS), "default": "row"}
    places = list_of({"type": "integer", "minimum": 0})
    part = any_of(*map(_rows, range(3)), *map(ref, ("FlatArray", "BinaryArray", "SparseArray")))
    gappy_part = any_of(_rows(1, _NUMBER_OR_GAP), _rows(2, _NUMBER_OR_GAP))
    dtype = {"type": "string", "enum": list(DTYPES), "default": DTYPES[0]}
    forms = {
        "FlatArray": object_of(
            "All entries in one list, row after row or column after column.",
            {"shape": shape, "order": order, "data": _rows(1)},
            ("order",),
        ),
        "FlatArrayWithGaps": object_of(
            "A flat array in which null is a missing value.",
            {"shape": shape, "order": order, "data": _rows(1, _NUMBER_OR_GAP)},
            ("order",),
        ),
        "ComplexArrayWithGaps": object_of(
            "A complex array in which null is a missing value.",
            {"re": gappy_part, "im": gappy_part},
        ),
        "BinaryArray": object_of(
            "All entries as little-endian bytes, in base64.",
            {"shape": shape, "dtype": dtype, "order": order, "base64": {"type": "string"}},
            ("dtype", "order"),
        ),
        "ComplexArray": object_of(
            "Real and imaginary parts of one shape.", {"re": part, "im": part}
        ),
        "SparseArray": object_of(
            "A matrix by its nonzeros, counted from 0. Repeated positions add up.",
            {"shape": shape, "rows": places, "cols": places, "values": _rows(1)},
        ),
    }
    return {name: _closed(schema) for name, schema in forms.items()}


class Components:
    """Collects the named schemas that the ones it returns refer to."""

    def __init__(self) -> None:
        self.schemas = _array_forms()
        part = any_of(*map(_rows, range(3)))
        self.add("ComplexValues", object_of("A complex result.", {"re": part, "im": part}))

    def add(self, name: str, schema: Schema) -> Schema:
        if self.schemas.setdefault(name, schema) != schema:
            raise ValueError(f"two different schemas are called {name}")
        return ref(name)

    def request(self, cls: type) -> Schema:
        return self._record(record_of(cls), reply=False)

    def reply(self, cls: type) -> Schema:
        return self._record(record_of(cls), reply=True)

    def upload(self, cls: type) -> Schema:
        properties: dict[str, Schema] = {
            "file": _FILE | {"description": "A bundle of named arrays, or one table."},
            "problem": {"type": "string", "description": "Any of the other fields, as JSON."},
        }
        properties |= self._form_fields(record_of(cls).paths | record_of(FileOptions).paths)
        about = "Files and form fields. Text in an array's field names a variable or a column."
        schema = _closed(object_of(about, properties, tuple(properties)))
        return self.add(f"{cls.__name__}Upload", schema)

    def inspection(self, kinds: list[str]) -> Schema:
        kind = {"type": "string", "enum": kinds, "default": "solve"}
        properties = self._form_fields(record_of(FileOptions).paths)
        optional = ("kind", *properties)
        properties["file"] = _FILE | {"description": "One or more."}
        properties["kind"] = kind | {"description": "The route that would read the files."}
        about = "Files and reading options. That route's other fields may be sent as well."
        return self.add("InspectionUpload", object_of(about, properties, optional))

    def _form_fields(self, fields: dict[str, Field]) -> dict[str, Schema]:
        properties: dict[str, Schema] = {}
        for path, field in fields.items():
            if holds_arrays(field.spec):
                properties[path] = _FILE | {"description": field.description}
            elif isinstance(field.spec, ListOf):
                listed = f"{field.description} Separated by commas."
                properties[path] = {"type": "string", "description": listed}
            elif not isinstance(field.spec, Record):
                properties[path] = self._spec(field.spec, False) | {
                    "description": field.description
                }
        return properties

    def _record(self, record: Record, reply: bool) -> Schema:
        properties = {name: self._field(name, f, reply) for name, f in record.fields.items()}
        optional = tuple(
            name
            for name, field in record.fields.items()
            if (field.nullable and name not in NULL_WHEN_ABSENT if reply else not field.required)
        )
        schema = object_of(inspect.getdoc(record.type) or "", properties, optional)
        return self.add(record.type.__name__, schema if reply else _closed(schema))

    def _field(self, name: str, field: Field, reply: bool) -> Schema:
        schema = self._spec(field.spec, reply)
        if reply and field.nullable and name in NULL_WHEN_ABSENT:
            schema = nullable(schema)
        if field.description:
            schema = schema | {"description": field.description}
        if not reply and isinstance(field.spec, Scalar | Choice) and field.default is not None:
            schema = schema | {"default": field.default}
        return schema

    def _spec(self, spec: Spec, reply: bool) -> Schema:
        if isinstance(spec, ArrayKind):
            return _array(spec, reply)
        if isinstance(spec, Scalar):
            return any_of(*({"type": _TYPES[kind]} for kind in spec.types))
        if isinstance(spec, Choice):
            return {"type": _TYPES[type(spec.options[0])], "enum": list(spec.options)}
        if isinstance(spec, ListOf):
            return list_of(self._spec(spec.item, reply))
        return self._record(spec, reply)


def _array(kind: ArrayKind, reply: bool) -> Schema:
    names = [] if reply else ["FlatArray", "BinaryArray", *["SparseArray"] * (2 in kind.ranks)]
    if kind.complex:
        names.append("ComplexValues" if reply else "ComplexArray")
    if kind.missing and not reply:
        names += ["FlatArrayWithGaps", *["ComplexArrayWithGaps"] * kind.complex]
    # Beside the plain rows, so that a client generated for those keeps its types.
    gappy = [_rows(rank, _NUMBER_OR_GAP) for rank in kind.ranks if rank and kind.missing]
    return any_of(*map(_rows, kind.ranks), *gappy, *map(ref, names))
