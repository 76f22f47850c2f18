"""Keeps the garbage collector away from modules and kernels, which live as long as the process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


@contextmanager
def loading() -> Iterator[None]:
    """Collects seldom within it, and never again looks at what is alive at its end.

    Collections slow the start down. Later ones would stall requests, and make forked
    processes copy the pages that they share.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)
