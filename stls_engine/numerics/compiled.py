"""How kernels are compiled, and the two native routines that they call."""

import contextlib
import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import get_cython_function_address, intrinsic, is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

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
    # numba's cache watches only the function's own file, so imported kernels go into its name.
    imported = {
        inspect.getfile(value.py_func)
        for value in function.__globals__.values()
        if is_jitted(value)
    } - {inspect.getfile(function)}
    for path in sorted(imported):
        function.__qualname__ += f"_{zlib.crc32(Path(path).read_bytes()):x}"
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})(
        function
    )
    # numba raises if no folder can be written, as in a read-only installation without a home.
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)
