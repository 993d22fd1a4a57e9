"""Every Numba option.

Kernels are serial and release the GIL; dask brings the threads. (``parallel=True`` under dask
aborts Python, and a cached ``guvectorize`` crashes when several processes compile at once.)
Nothing compiles before its first call.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending
from numba.core.ccallback import CFunc
from numba.core.cpu import CPUContext
from numba.core.typing import Signature

from perezfast.engine.cache import cached_callback, keep_on_disk

P = ParamSpec("P")
R = TypeVar("R")

# No "nnan" or "ninf": NaN marks missing data. No "reassoc": sums keep their order.
FAST_MATH = ("contract", "nsz")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": set(FAST_MATH)}
_KERNEL: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
_INLINE: dict[str, Any] = _KERNEL | {
    "nogil": False,
    "forceinline": True,
    "no_cpython_wrapper": True,
}

# What an intrinsic's definition works with, and returns: None if it does not take these types.
Context: TypeAlias = CPUContext
Builder: TypeAlias = ir.IRBuilder
Values: TypeAlias = Sequence[ir.Value]
Typed: TypeAlias = (
    tuple[Signature, Callable[[Context, Builder, Signature, Values], ir.Value]] | None
)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile ``function`` into each kernel that calls it."""
    return numba.njit(function, **_INLINE)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile ``function`` to be called from Python."""
    dispatcher = numba.njit(function, **_KERNEL)
    keep_on_disk(dispatcher, function)
    return dispatcher


def callback(function: Callable[..., None], signature: Signature, *, cached: bool = True) -> CFunc:
    """Compile ``function`` now, to be called through its ``address``."""
    if cached:
        return cached_callback(function, signature, _OPTIONS)
    return numba.cfunc(signature, **_OPTIONS)(function)


class Intrinsic(Generic[P, R]):
    """``@Intrinsic[[Lanes], Lanes].of`` defines an instruction that kernels call with these types.

    The definition gets Numba's typing context and the types of the arguments.
    """

    @classmethod
    def of(cls, definition: Callable[..., Typed]) -> Callable[P, R]:
        return cast("Callable[P, R]", extending.intrinsic(definition))

    @classmethod
    def of_literals(cls, definition: Callable[..., Typed]) -> Callable[P, R]:
        """As ``of``, but the definition sees the values of constants."""
        return cast("Callable[P, R]", extending.intrinsic(prefer_literal=True)(definition))
