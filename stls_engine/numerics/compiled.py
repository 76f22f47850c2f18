"""How kernels are compiled, and the two native routines that they call."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import get_cython_function_address, intrinsic

from stls_engine.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Every kernel depends on this file's options and routines, so an edit here recompiles them all.
# An `@overload` belongs here too: the cache cannot see it from the kernels that use it.
_RECIPE = Path(__file__).read_bytes()

binding.add_symbol(
    "stls_dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)
# Called by name rather than by address, so that its callers can be cached.
dpotrf: Any = numba.types.ExternalFunction("stls_dpotrf", numba.void(*[numba.types.voidptr] * 5))


@intrinsic
def _prefetch(_typing: Any, address: Any) -> Any:
    """In a kernel, asks for the cache line at an address. Any address is safe."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], signature)
        to_read, keep_close, as_data = flag(0), flag(3), flag(1)
        builder.call(
            function, [builder.inttoptr(arguments[0], pointer), to_read, keep_close, as_data]
        )

    return numba.void(address), generate


prefetch: Callable[[Any], None] = cast(Any, _prefetch)


def kernel(function: Function) -> Function:
    """Compiles on first use and caches on disk, if it can. The call releases the GIL."""
    jit = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
    compiled: Any = jit(function)
    compiled._cache = KernelCache(function, _RECIPE)  # in place of numba's `cache=True`
    return cast(Function, compiled)
