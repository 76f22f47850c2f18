"""One log format for every process. Lines carry job ids, never data or keys."""

import logging


def configure_logging(role: str, level: str) -> None:
    logging.basicConfig(
        format=f"%(asctime)s %(levelname)s {role}[%(process)d] %(message)s",
        level=logging.DEBUG if level == "DEBUG" else max(logging.WARNING, getattr(logging, level)),
    )
    logging.getLogger("stls").setLevel(level)
    # These two would print the code they compile, and the values in it.
    for library in ("numba", "cvxpy"):
        logging.getLogger(library).setLevel(logging.WARNING)
