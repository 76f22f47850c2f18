"""What a name that is no field's probably means."""

import re
from collections.abc import Iterable

from service.intake import excerpt, nearest
from stls_engine.spec.errors import FieldError

_OTHER_NAMES = {"λ": "lambda", "lam": "lambda", "alpha": "lambda", "μ": "mu", "x": "A", "b": "y"}
# What other libraries call these fields. A field that has such a name itself comes first.
_SYNONYMS = {
    "A_std": r"[ax]_?(var|variance|sigma|sd|std|err|error|noise)|s(igma_?)?[ax]|noise",
    "y_std": r"y_?(var|variance|sigma|sd|err|error|noise)|s(igma_?)?y|sigma|(sample_)?weights?",
    "samples": r"groups?|replicates?|sample_ids?",
}


def unknown_field(name: str, paths: Iterable[str], prefix: str = "") -> FieldError:
    """The error for a name that is none of `paths`, which may be dotted."""
    paths = list(paths)
    record, _, last = name.rpartition(".")
    siblings = [path for path in paths if record and path.rpartition(".")[0] == record]
    guess = _meant(last, siblings) or _meant(last, paths)
    if guess is None:
        own = ", ".join(siblings or (path for path in paths if "." not in path))
        hint = f"the known ones are {own}"
    else:
        outer, _, inner = guess.rpartition(".")
        place = f", which is {inner} inside the object {outer}" if outer else ""
        hint = f"did you mean {prefix}{guess}{place}?"
    return FieldError(prefix + excerpt(name), f"is not a known field; {hint}", "unknown-field")


def _meant(name: str, paths: list[str]) -> str | None:
    # The shallowest path wins a name that several end in.
    by_name = {path.rpartition(".")[2]: path for path in sorted(paths, key=len, reverse=True)}
    synonyms = (own for own, other in _SYNONYMS.items() if re.fullmatch(other, name.casefold()))
    guesses = (_OTHER_NAMES.get(name.casefold()), name, *synonyms, nearest(name, by_name))
    return next((by_name[guess] for guess in guesses if guess in by_name), None)
