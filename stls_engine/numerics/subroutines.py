"""Parts of kernels. With no entry from Python and no file in the cache, they compile faster.

The cache of a kernel covers the code of its subroutines, but not the options here.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

Routine = TypeVar("Routine", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}


def subroutine(function: Routine) -> Routine:
    return register_jitable(_nrt=True, **_OPTIONS)(function)


def lean_subroutine(function: Routine) -> Routine:
    """For one that neither makes nor returns an array, and so need not count references.

    Those counts are atomic, and would take most of the time of a coordinate's step.
    """
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)
