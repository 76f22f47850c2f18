"""The JSON Schemas of a batch and of its results."""

from service.schema.components import Components, Schema, list_of, nullable, object_of, ref
from stls_engine.applications.registry import APPLICATIONS

_EXAMPLE = {
    "kind": "solve",
    "common": {"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "lambda": 0.02},
    "problems": [{"y": [1.1, 0.1]}, {"y": [0.2, 0.9], "lambda": 0.05}],
}
_WHOLE: Schema = {"type": "integer"}


def add_batch_schemas(components: Components, results: list[Schema]) -> None:
    kind = {"type": "string", "enum": list(APPLICATIONS), "description": "Whose route's problems."}
    _add_requests(components, kind | {"default": "solve"})
    outcome = {"result": nullable(*results), "error": nullable(ref("Error"))}
    about = "How one problem ended. Both are null while it is still to come."
    outcomes = list_of(components.add("Outcome", object_of(about, outcome)))
    counts = {
        "kind": kind,
        **dict.fromkeys(("total", "solved", "failed"), _WHOLE),
        "seconds": {"type": "number", "description": "Of all its workers together."},
    }
    components.add("BatchProgress", object_of("The state of a batch.", counts))
    endings = ["completed", "cancelled", "failed", "time_limit", "memory_limit"]
    result = counts | {
        "termination": {"type": "string", "enum": endings},
        "warnings": list_of({"type": "string"}),
        "results": outcomes | {"description": "In order. `Prefer: return=minimal` leaves it out."},
    }
    components.add("BatchResult", object_of("The answer to a batch.", result, ("results",)))
    page = {"total": _WHOLE, "offset": _WHOLE, "next": nullable(_WHOLE), "results": outcomes}
    components.add("OutcomePage", object_of("`next` is the following page's `offset`.", page))


def _add_requests(components: Components, kind: Schema) -> None:
    def fields(description: str) -> Schema:
        return {"type": "object", "additionalProperties": True, "description": description}

    batch = {
        "kind": kind,
        "common": fields("The fields that the problems share."),
        "problems": list_of(fields("Its own fields. Objects merge; null takes a common one away.")),
        "stacked": fields("In place of `problems`: fields whose first axis runs over them."),
    }
    request = object_of("Many problems of one kind.", batch, tuple(batch))
    components.add("Batch", request | {"additionalProperties": False, "examples": [_EXAMPLE]})
    upload = {
        "kind": kind,
        "problem": {"type": "string", "description": "Any members of a `Batch`, as JSON."},
        "file": list_of({"type": "string", "format": "binary"})
        | {"description": "A problem each."},
    }
    about = "Other parts are common fields and files, or are named as in `stacked.y`."
    components.add("BatchUpload", object_of(about, upload, tuple(upload)))
