"""The disk cache of compiled code. All our use of Numba's private interfaces is here.

Numba's own cache will not do. It misses a change to an inlined function in another file, raises
where no folder is writable, and lets processes that start together overwrite each other's
entries. Here each compiled function is one file, renamed into place, whose name covers the
source of its module and of every module of ours that this imports.

If a later Numba changes these interfaces, each process compiles for itself.
"""

import ast
import contextlib
import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numba

if TYPE_CHECKING:
    from numba.core.ccallback import CFunc
    from numba.core.codegen import CPUCodegen
    from numba.core.compiler import CompileResult
    from numba.core.cpu import CPUContext
    from numba.core.typing import Signature

_ROOT = Path(__file__).parents[2]
_CHANGED = (AttributeError, ImportError, TypeError, ValueError, IndexError)

logger = logging.getLogger("perezfast")


def keep_on_disk(compiled: object, function: Callable[..., object]) -> None:
    """Have a dispatcher or a callback, not yet compiled, use the cache."""
    with contextlib.suppress(*_CHANGED):
        from numba.core.caching import NullCache

        vars(compiled)["_cache"] = type("DiskCache", (_DiskCache, NullCache), {})(function)


def cached_callback(
    function: Callable[..., None], signature: "Signature", options: Mapping[str, Any]
) -> "CFunc":
    """``numba.cfunc``, with the cache."""
    try:
        from numba.core.ccallback import CFunc

        compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(options))
    except _CHANGED:
        return numba.cfunc(signature, **options)(function)
    keep_on_disk(compiled, function)
    compiled.compile()
    return compiled


def processor_features(context: "CPUContext") -> list[str]:
    """The instruction sets that the code is compiled for, such as ``"+avx2"``, if known."""
    try:
        return context.codegen().magic_tuple()[2].split(",")
    except _CHANGED:
        return []


def _file_of(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


def _imported(text: bytes) -> Iterator[str]:
    """What a module imports: modules, and names that may be modules."""
    for node in ast.parse(text).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


@cache
def _digest(module: str) -> str:
    """Of the text of a module, and of all those of ours that it imports."""
    text = Path(sys.modules[module].__file__ or "").read_bytes()
    ours = [name for name in _imported(text) if name.startswith("perezfast.")]
    inner = [_digest(name) for name in ours if name in sys.modules and _file_of(name).is_file()]
    return hashlib.sha256(text + "".join(inner).encode()).hexdigest()


class _DiskCache:
    def __init__(self, function: Callable[..., object]) -> None:
        self._module = function.__module__
        self._name = f"{self._module.removeprefix('perezfast.')}.{function.__qualname__}"

    def _path(self, signature: object, codegen: "CPUCodegen") -> Path:
        from platformdirs import user_cache_path

        versions = numba.__version__, sys.version, codegen.magic_tuple()
        key = repr((versions, str(signature), _digest(self._module)))
        root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("perezfast", appauthor=False)
        return Path(
            root, "kernels", f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
        )

    def load_overload(self, signature: object, context: "CPUContext") -> "CompileResult | None":
        try:
            from numba.core.compiler import CompileResult

            context.refresh()
            stored = pickle.loads(self._path(signature, context.codegen()).read_bytes())
            return CompileResult._rebuild(context, *stored)
        except (OSError, EOFError, pickle.UnpicklingError, *_CHANGED):
            logger.info("Compiling kernels for this machine; later runs start at once.")
            return None

    def save_overload(self, signature: object, result: Any) -> None:
        # With nowhere to write, each process compiles for itself.
        with contextlib.suppress(OSError, *_CHANGED):
            from numba.core.serialize import dumps

            if result.library.has_dynamic_globals:
                return
            path = self._path(signature, result.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                draft = Path(scratch) / path.name
                draft.write_bytes(dumps(result._reduce()))
                draft.replace(path)
