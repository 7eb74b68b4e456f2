"""The disk cache of compiled kernels, in which a file is named after all that it was made from.

Numba's own cache goes by the time stamp of a kernel's file, so it misses a change in a callee,
and one damaged file fails every later run. Here the name is a digest of the kernel's code, its
callees, the constants that they read and the types of its arguments. A file is written whole or
not at all, and one that cannot be read is compiled again.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import types
import uuid
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

from netrel.runtime.references import Reference

_RECIPE = 2
"""Raise this with any change to the code that `compiler` or `references` makes of a kernel."""

_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)


def cache_folders() -> list[Path]:
    """Return the folders that are searched in turn. The first that is writable gets new files."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "netrel"]
    directories: Any = AppDirs
    of_user = directories(appname="netrel", appauthor=False).user_cache_dir
    return [Path(__file__).parents[1] / "__pycache__" / "kernels", Path(of_user)]


def writable_folder() -> Path | None:
    """Return the first of the cache folders that takes new files, if any does."""
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(NullCache):  # type: ignore[misc, unused-ignore]
    """The compiled forms of one kernel, in the interface that Numba's dispatcher calls."""

    def __init__(self, kernel: Any, options: dict[str, Any]) -> None:
        self._kernel, self._options = kernel, sorted(options.items())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as it was compiled for `signature`, or None."""
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in cache_folders():
            with contextlib.suppress(OSError, zlib.error):  # zlib verifies a checksum
                parts = pickle.loads(zlib.decompress((folder / name).read_bytes()))
                rebuild: Any = CompileResult._rebuild
                return rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled kernel, if any folder takes it."""
        folder = writable_folder()
        if folder is None or compiled.library.has_dynamic_globals:  # addresses of this process
            return
        name = self._file_name(signature, compiled.codegen)
        dumps: Any = serialize.dumps
        parts = compiled._replace(type_annotation=None)._reduce()  # that listing is slow to print
        draft = folder / f"{name}.{uuid.uuid4().hex}"
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(zlib.compress(dumps(parts), 1))
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)

    def _file_name(self, signature: Any, generator: Any) -> str:
        target = _RECIPE, _VERSIONS, generator.magic_tuple(), numba.config.BOUNDSCHECK  # type: ignore[attr-defined, unused-ignore]
        digest = _digest(
            _described(self._kernel, []), self._options, _described_type(signature), target
        )
        return f"{self._kernel.__module__}.{self._kernel.__name__}-{digest}.bin"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@cache
def _source_digest(function: Any) -> str:
    """Digest a function's code and the globals that it names, but no line numbers or prose."""
    blocks = list(_code_blocks(function.__code__))
    code = [
        (block.co_code, block.co_names, block.co_varnames, _constants(block, function.__doc__))
        for block in blocks
    ]
    scope = function.__globals__
    names = sorted({name for block in blocks for name in block.co_names})
    values = [scope[name] for name in names if name in scope]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    used = [_described(value, names) for value in [*values, function.__defaults__]]
    return _digest(function.__module__, function.__qualname__, code, used)


def _code_blocks(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_blocks(constant)


def _constants(code: types.CodeType, docstring: str | None) -> list[object]:
    return [
        constant
        for constant in code.co_consts
        if not isinstance(constant, types.CodeType) and (docstring is None or constant != docstring)
    ]


def _described(value: Any, names: list[str]) -> object:
    """Describe a global that a kernel reads. Of a module, `names` are the attributes in use."""
    if isinstance(value, types.ModuleType):
        if value.__name__.partition(".")[0] in ("math", "numba", "numpy"):
            return value.__name__
        return [_described(getattr(value, name), []) for name in names if hasattr(value, name)]
    if hasattr(value, "py_func"):
        return _source_digest(value.py_func), sorted(value.options.items())
    if isinstance(value, types.FunctionType):
        return _source_digest(value)
    if isinstance(value, type):
        return value.__module__, value.__qualname__, getattr(value, "_fields", None)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return repr(value)


def _described_type(kind: Any) -> object:
    """Describe argument types. Numba's name for a named tuple leaves out its fields."""
    if isinstance(kind, Reference):
        return "reference", _described_type(kind.target)
    if isinstance(kind, tuple | numba.types.BaseTuple):
        fields = _described(getattr(kind, "instance_class", None), [])
        return fields, [_described_type(member) for member in kind]
    return str(kind)
