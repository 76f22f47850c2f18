"""Everything that this tree offers its users, as trees that `comparison.broken` compares."""

import argparse
import importlib
import json
from unittest import mock

from service.app import create_app
from service.settings import Settings
from service.wire.specs import record_of
from stls_cli.exits import Exit
from stls_cli.flags import FIELD
from stls_cli.main import main
from stls_engine.applications.registry import APPLICATIONS
from tests.promises.comparison import REQUIRED
from tests.promises.names import describe_modules
from tests.promises.routes import describe_routes
from worker.failures import Failure

PUBLIC_MODULES = (
    "stls_engine",
    "stls_engine.applications.doa",
    "stls_engine.applications.identify",
    "stls_engine.applications.regression",
    "stls_engine.applications.spectrum",
    "stls_engine.scikit",
    "stls_client",
)


def routes():
    return describe_routes(create_app().openapi())


def errors():
    """The status of each type of error."""

    def family(cls):
        return [cls, *(member for child in cls.__subclasses__() for member in family(child))]

    bodies = [json.loads(cls("").to_json()) for cls in family(Failure)]
    return dict(sorted((body["type"], body["status"]) for body in bodies))


def commands():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = KeyboardInterrupt  # `main` then returns, having built its parser
        main(["--help"])
    parser = parse.call_args.args[0]
    return describe_commands(parser, parser) | {"exit codes": {e.name: e.value for e in Exit}}


def _field_choices(action, parser):
    """A flag that takes any text leaves the choice to its field."""
    if (application := APPLICATIONS.get(parser.get_default("kind"))) is None:
        return ()
    field = record_of(application.problem).paths.get(action.dest.removeprefix(FIELD))
    return getattr(field and field.spec, "options", ())


def describe_commands(parser, top, command="stls"):
    flags, below, position = {}, {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            flags["COMMAND"] = [REQUIRED if action.required else "optional"]
            for name, child in action.choices.items():
                below |= describe_commands(child, top, f"{command} {name}")
            continue
        default = action.default
        if default is argparse.SUPPRESS:
            default = top.get_default(action.dest)
        traits = [REQUIRED if action.required else "optional"]
        traits += {0: [], None: ["one value"], "?": ["one value"]}.get(
            action.nargs, ["one value", "several values"]
        )
        traits += ["repeats"] * isinstance(action, argparse._AppendAction)
        traits += [f"default {default}"] * (action.nargs != 0)
        traits += [f"value {choice}" for choice in action.choices or _field_choices(action, parser)]
        position += not action.option_strings
        for name in action.option_strings or [f"argument {position}"]:
            flags[name] = list(traits)
    return {command: flags} | below


def settings():
    def default(field):
        if field.is_required():
            return REQUIRED
        value = json.dumps(field.default, default=str)
        return "default by machine" if field.default_factory else f"default {value}"

    prefix = Settings.model_config["env_prefix"]
    return {prefix + name.upper(): [default(of)] for name, of in Settings.model_fields.items()}


def names():
    return describe_modules([importlib.import_module(name) for name in PUBLIC_MODULES])


OFFERS = {offer.__name__: offer for offer in (routes, errors, commands, settings, names)}
