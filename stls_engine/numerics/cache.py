"""The kernels' machine code on disk: a file for each kernel, signature and kind of processor.

numba's own cache watches only a kernel's own file, raises on files that it cannot read or write,
and ignores a folder that is read-only. Here, a file starts with a digest of its contents and of all
that the kernel was compiled from, so one comparison rejects both stale and damaged files.
"""

import hashlib
import inspect
import pickle
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

_DIGEST_SIZE = hashlib.sha256().digest_size
_LIBRARIES = ("numba", "numpy")  # Their versions stand for their contents.


class KernelCache(caching.NullCache):
    """`recipe` stands for how the function is compiled; a change in it makes every file stale."""

    def __init__(self, function: Any, recipe: bytes) -> None:
        self._function, self._recipe = function, recipe

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(sig, target_context.codegen()):
            with suppress(Exception):  # Whatever is wrong with a file, compiling mends it.
                saved = path.read_bytes()
                digest, code = saved[:_DIGEST_SIZE], saved[_DIGEST_SIZE:]
                if digest == self._digest(sig, code):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            warnings.warn(f"{self._function} holds an address, so it is not cached", stacklevel=1)
            return
        code = serialize.dumps(cres._reduce())
        for path in self._paths(sig, cres.codegen):
            draft = path.with_suffix(f".{uuid.uuid4().hex}")  # Other processes may be writing too.
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._digest(sig, code) + code)
                draft.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _paths(self, sig: Any, codegen: Any) -> list[Path]:
        """Every one is tried for reading; the first that can be written is written."""
        function = self._function
        variant = repr((sig, codegen.magic_tuple(), sys.implementation.cache_tag)).encode()
        name = (
            f"{function.__module__}.{function.__name__}.{hashlib.sha256(variant).hexdigest():.16}"
        )
        in_tree = Path(inspect.getfile(function)).with_name("__pycache__")
        chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        folders = (chosen, in_tree, user_cache_dir("numba", False))
        return [Path(folder, f"{name}.nbc") for folder in folders if folder]

    def _digest(self, sig: Any, code: bytes) -> bytes:
        sources = (numba.__version__, np.__version__, tuple(sig), self._function)
        described = "\n".join(_describe(sources, (), set()))
        return hashlib.sha256(self._recipe + described.encode() + code).digest()


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """All that numba freezes into machine code when a kernel, which uses `names`, reads `value`.

    It describes what is loaded, and not the files, which an upgrade may have replaced by now.
    """
    parts: Any = ()
    if isinstance(value, numba.types.BaseTuple):  # An argument's type; its name omits the fields.
        parts = (getattr(value, "instance_class", None), *value.types)  # type: ignore[attr-defined]
    elif isinstance(value, tuple):
        yield f"{len(value)} items"
        parts = (type(value), *value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        parts = value.co_consts
    elif inspect.ismodule(value):
        yield value.__name__
        if not value.__name__.startswith(_LIBRARIES) and (value, names) not in seen:
            seen.add((value, names))
            parts = [vars(value).get(name) for name in names]
    elif not hasattr(value, "__qualname__"):
        yield repr(value)
    else:  # A class or a function.
        module = str(getattr(value, "__module__", ""))
        layout = [
            getattr(value, key, None) for key in ("_fields", "_field_defaults", "__members__")
        ]
        yield f"{module}.{value.__qualname__} {layout}"
        function = inspect.unwrap(value)
        is_ours = isinstance(function, FunctionType) and not module.startswith(_LIBRARIES)
        if is_ours and function not in seen:
            seen.add(function)
            names = _names(function.__code__)
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            used = map(function.__globals__.get, names)
            parts = (function.__code__, function.__defaults__, *cells, *used)
    for part in parts:
        yield from _describe(part, names, seen)


def _names(code: CodeType) -> tuple[str, ...]:
    """Of globals and attributes, also in comprehensions and inner functions."""
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(inner, code.co_names)
