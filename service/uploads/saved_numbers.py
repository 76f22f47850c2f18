"""Fills the fields that hold one number from the variables of a bundle."""

from collections.abc import Collection, Sequence
from typing import Any

from service.intake import invalid, quoted
from service.uploads.variables import Upload
from service.wire.specs import Scalar, record_of
from stls_engine.applications.declaration import Application

_ONE_NUMBER = (Scalar((float,)), Scalar((int,)))


def take_numbers(
    flat: dict[str, Any],
    application: Application,
    uploads: Sequence[Upload],
    arrays: Collection[str],
) -> None:
    """Adds them to `flat`. `arrays` are the fields that files have filled already."""
    bundles = [upload for upload in uploads if len(upload.variables) > 1]
    if not bundles:
        return
    saved, record, reading = set(arrays), record_of(application.problem), application.reading
    for path, name in list(flat.items()):
        if isinstance(name, str) and record.paths[path].spec in _ONE_NUMBER:
            flat[path] = _named(path, name, bundles)
            saved.add(path)
    for path in reading.taken:
        is_given = {path, *application.interface.rivals(path)} & {*flat, *saved}
        if not is_given and _take(flat, path, bundles):
            saved.add(path)
    # A saved unit belongs to saved values, and not to those that were typed.
    for unit, measured in reading.units.items():
        if saved.intersection(measured) and unit not in flat:
            _take(flat, unit, bundles)
    if not flat.keys() & reading.offered:
        _offer(reading.offered, bundles)


def _named(path: str, name: str, bundles: list[Upload]) -> Any:
    for bundle in bundles:
        if found := bundle.number(name):
            return bundle.take(found)
    raise invalid(
        path,
        f"must be a number or name one, but {bundles[0].source.label} has no number "
        f"{quoted(name)}; it holds {bundles[0].contents()}",
    )


def _take(flat: dict[str, Any], path: str, bundles: list[Upload]) -> bool:
    for bundle in bundles:
        if found := bundle.number(path, any_case=False):
            flat[path] = bundle.take(found)
            bundle.note_taken(path)
            return True
    return False


def _offer(names: Sequence[str], bundles: list[Upload]) -> None:
    for bundle in bundles:
        for name in names:
            if name in bundle.variables and bundle.number(name):
                bundle.source.note(f"to solve with its {name}, set {name}={name}")
