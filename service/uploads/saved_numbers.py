"""Fills the fields that hold one number from the variables of a bundle."""

from collections.abc import Collection, Sequence
from typing import Any

from service.intake import invalid, quoted
from service.uploads.variables import Upload
from service.wire.specs import Record, Scalar

_ONE_NUMBER = (Scalar((float,)), Scalar((int,)))


def take_numbers(
    flat: dict[str, Any], record: Record, uploads: Sequence[Upload], arrays: Collection[str]
) -> None:
    """Adds them to `flat`. `arrays` are the fields that files have filled already."""
    bundles = [upload for upload in uploads if len(upload.variables) > 1]
    if not bundles:
        return
    saved = set(arrays)
    for path, name in list(flat.items()):
        if isinstance(name, str) and record.paths[path].spec in _ONE_NUMBER:
            flat[path] = _named(path, name, bundles)
            saved.add(path)
    if "wavelength" in record.fields:
        if not {"spacing", "positions"} & {*flat, *saved} and _take(flat, "spacing", bundles):
            saved.add("spacing")
        # A saved wavelength is the unit of saved places, and not of those that were typed.
        if {"spacing", "positions"} & saved and "wavelength" not in flat:
            _take(flat, "wavelength", bundles)
    elif "mu" in record.fields and not {"lambda", "mu"} & flat.keys():
        _offer_penalty(bundles)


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


def _offer_penalty(bundles: list[Upload]) -> None:
    """It is not taken unasked: a workspace's lambda is as often a wavelength, and mu a mean."""
    for bundle in bundles:
        for name in ("lambda", "mu"):
            if name in bundle.variables and bundle.number(name):
                bundle.source.note(f"to solve with its {name}, set {name}={name}")
