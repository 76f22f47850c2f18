"""Many problems as one job: the request, and what comes back."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stls_client.encoding import FilePath, Part, multipart, npy_part
from stls_client.errors import StlsError, failure
from stls_client.frames import with_names
from stls_client.results import RESULT_TYPES, Record

Fields = Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """How one problem ended. While the batch runs, one that is still to come has neither."""

    result: Any
    error: StlsError | None

    @classmethod
    def from_json(cls, kind: str, item: dict[str, Any]) -> "Outcome":
        result, error = item["result"], item["error"]
        return cls(result and RESULT_TYPES.get(kind, Record)(result), error and failure(error))


class BatchProgress(Record):
    """The state of a batch. `seconds` are those of all its workers together."""

    kind: str
    total: int
    solved: int
    failed: int
    seconds: float


class BatchResult(BatchProgress):
    """The answer to `batch`, with an `Outcome` for each problem, in order."""

    termination: str
    warnings: list[str]
    results: list[Outcome]

    def __init__(self, json: dict[str, Any]) -> None:
        super().__init__({name: value for name, value in json.items() if name != "results"})
        self.json = json
        self.results = [Outcome.from_json(self.kind, item) for item in json.get("results", ())]


def batch_parts(
    kind: str,
    problems: Iterable[Fields | FilePath] | None,
    common: Fields | None,
    stacked: Fields | None,
) -> list[Part]:
    """The parts of the request. Files and large stacks travel beside the JSON."""
    fields: dict[str, Any] = {"kind": kind}
    files: list[FilePath] = []
    listed: list[Fields] = []
    for number, problem in enumerate(problems if problems is not None else ()):
        if isinstance(problem, str | os.PathLike):
            files.append(problem)
        else:
            # Names that were given for all problems win over a frame's, as its own would.
            named = with_names(kind, problem).items()
            own = {k: v for k, v in named if k in problem or k not in (common or {})}
            listed.append(_without_files(own, f"problems[{number}].", fields))
    fields["problems"] = listed or None
    common = with_names(kind, common or {})
    # As a form field, text may be a number, or name a column of each file.
    fields |= {f"common.{name}": value for name, value in common.items() if isinstance(value, str)}
    fields["common"] = {name: value for name, value in common.items() if not isinstance(value, str)}
    stacks = []
    for name, value in (stacked or {}).items():
        if isinstance(value, np.ndarray) and value.ndim > 1 and value.dtype.kind in "iufc":
            stacks.append(npy_part(f"stacked.{name.removesuffix('_')}", value))
        else:
            fields.setdefault("stacked", {})[name] = value
    return multipart(fields, files) + stacks


def _without_files(problem: Fields, prefix: str, files: dict[str, Any]) -> Fields:
    """Its fields by their public names. Those given as a path move to `files`."""
    kept = {}
    for name, value in problem.items():
        public = name.removesuffix("_")
        if isinstance(value, os.PathLike):
            files[prefix + public] = value
        elif isinstance(value, Mapping):
            kept[public] = _without_files(value, f"{prefix}{public}.", files)
        else:
            kept[public] = value
    return kept
