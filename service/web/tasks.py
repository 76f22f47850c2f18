"""The page's form for each application."""

from typing import Any

from service.files.source import FileOptions
from service.uploads.fields import main_fields
from service.wire.specs import Choice, ListOf, Record, Scalar, holds_arrays, record_of
from stls_engine.applications.registry import APPLICATIONS


def tasks() -> list[dict[str, Any]]:
    described = []
    for kind, application in APPLICATIONS.items():
        record, interface = record_of(application.problem), application.interface
        controls = [
            _control(*item, record) for item in interface.inputs.items() if "label" in item[1]
        ]
        described.append(
            {
                "kind": kind,
                "title": interface.title,
                "fields": list(record.fields),
                "controls": controls,
                # Whether all of a table's columns are predictors, unless they are left out.
                "takesAllColumns": application.reading.target
                not in ("", main_fields(application)[0]),
            }
        )
    return described


def _control(name: str, declared: dict[str, Any], record: Record) -> dict[str, Any]:
    field = (record.paths | record_of(FileOptions).paths)[name]
    options = declared.get("options")
    if options is None and isinstance(spec := field.spec, Choice):
        abouts = [f" ({about})" for about in spec.about] or [""] * len(spec.options)
        options = {str(o): f"{o}{about}" for o, about in zip(spec.options, abouts, strict=True)}
    return {
        "name": name,
        **{key: declared[key] for key in ("label", "hint", "wide") if key in declared},
        "options": options and list(options.items()),
        "checked": field.default if field.spec == Scalar((bool,)) else None,
        "default": "" if field.default is None or "" in (options or ()) else str(field.default),
        "namesColumns": holds_arrays(field.spec) or isinstance(field.spec, ListOf),
        "needsFiles": name not in record.paths,
    }
