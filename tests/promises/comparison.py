"""Whether what is offered now covers what was promised.

Both are trees. A dict maps names to what they offer; a list holds traits, in no order. Names and
traits may be added, but none may go.
"""

# The one trait that asks something of the caller: it may go, and no new name may have it.
REQUIRED = "required"


def broken(promised, offered, where=""):
    """A line for each promise that is not kept."""
    if type(promised) in (dict, list) and not isinstance(offered, type(promised)):
        return [f"{where}: is another kind of thing now"]
    if isinstance(promised, dict):
        return list(_broken_names(promised, offered, where))
    if isinstance(promised, list):
        return [line for trait in promised for line in _broken_trait(trait, offered, where)]
    return [] if promised == offered else [f"{where}: was {promised}, is {offered}"]


def _broken_names(promised, offered, where):
    for name, promise in promised.items():
        if name in offered:
            yield from broken(promise, offered[name], f"{where} {name}".strip())
        else:
            yield f"{where} {name}: is gone".strip()
    for name, traits in offered.items():
        if name not in promised and isinstance(traits, list) and REQUIRED in traits:
            yield f"{where} {name}: is new and required".strip()


def _broken_trait(trait, offered, where):
    if not isinstance(trait, dict):
        return [] if trait == REQUIRED or trait in offered else [f"{where}: lost '{trait}'"]
    # One of several forms, such as a kind of result. Its heir is the form that differs least.
    faults = [broken(trait, form, where) for form in offered if isinstance(form, dict)]
    return min(faults, key=len, default=[f"{where}: lost the form with {', '.join(trait)}"])
