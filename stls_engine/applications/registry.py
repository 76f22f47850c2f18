"""The applications by kind, which is their route's last word."""

import importlib
from pathlib import Path

from stls_engine.applications.declaration import Application

_FOUND: list[Application] = [
    importlib.import_module(f"{__package__}.{path.parent.name}.application").APPLICATION
    for path in Path(__file__).parent.glob("*/application.toml")
]
APPLICATIONS = {a.interface.kind: a for a in sorted(_FOUND, key=lambda a: a.interface.order)}


def application_of(problem: object) -> Application:
    for application in APPLICATIONS.values():
        if isinstance(problem, application.problem):
            return application
    names = " or ".join(application.problem.__name__ for application in APPLICATIONS.values())
    raise TypeError(f"solve takes a {names}, not {type(problem).__name__}")
