"""What public Python names offer: parameters, fields, methods and attributes."""

import dataclasses
import dis
import inspect
import typing
from functools import cached_property

from tests.promises.comparison import REQUIRED

PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__", "__call__")


def describe_modules(modules):
    public = [getattr(module, name) for module in modules for name in module.__all__]
    return {
        f"{module.__name__}.{name}": _describe(getattr(module, name), public)
        for module in modules
        for name in module.__all__
    }


def describe_parameters(function):
    described = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            described["*" if each.kind == each.VAR_POSITIONAL else "**"] = []
            continue
        traits = [REQUIRED if each.default is each.empty else f"default {_shown(each.default)}"]
        if each.kind != each.KEYWORD_ONLY:
            traits.append(f"position {position}")
        if each.kind != each.POSITIONAL_ONLY:
            traits.append("keyword")
        described[each.name] = traits
    return described


def _shown(default):
    if not dataclasses.is_dataclass(default):
        return repr(default)
    # Only what differs from the class's defaults, since the class may gain fields.
    fields = [(field, getattr(default, field.name)) for field in dataclasses.fields(default)]
    given = (f"{field.name}={value!r}" for field, value in fields if value != field.default)
    return f"{type(default).__name__}({', '.join(given)})"


def _describe(thing, public):
    if not inspect.isclass(thing):
        return {"takes": describe_parameters(thing)} if callable(thing) else {}
    bases = [
        base.__name__
        for base in thing.__mro__[1:-1]
        if base in public or base.__module__ == "builtins"
    ]
    methods = {
        name: describe_parameters(method)
        for name, method in inspect.getmembers(thing, _is_method)
        if not name.startswith("_") or name in PROTOCOLS
    }
    takes = describe_parameters(thing) if inspect.isfunction(thing.__init__) else {}
    return {"is": bases, "takes": takes, "methods": methods, "has": _attributes(thing, public)}


def _is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def _attributes(cls, public):
    """Their names, followed into dataclasses that have no public name: `refit.x`."""
    hints = typing.get_type_hints(cls)
    names = [*hints, *_assigned(cls)]
    names += dict(inspect.getmembers(cls, lambda it: isinstance(it, property | cached_property)))
    for name, hint in hints.items():
        for part in _dataclasses_in(hint):
            if part not in public:
                names += [f"{name}.{inner}" for inner in _attributes(part, public)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _assigned(cls):
    for base in cls.__mro__:
        if inspect.isfunction(init := vars(base).get("__init__")):
            steps = dis.get_instructions(init)
            yield from (step.argval for step in steps if step.opname == "STORE_ATTR")


def _dataclasses_in(hint):
    if inspect.isclass(hint) and dataclasses.is_dataclass(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _dataclasses_in(argument)
