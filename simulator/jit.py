"""Numba's compiler, with the project's settings and with types kept."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

_QUICK_MATH = {"contract", "arcp", "nsz", "reassoc"}
"""Not the flags that assume away infinity and NaN, which the tests of walls rely on."""

Record: TypeAlias = Any
"""One row of a structured array. Inside a kernel its fields are attributes."""


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def lean_kernel(function: F) -> F:
    """For inner loops that allocate nothing. Threads would fight over arrays' reference counts."""
    options = {"_nrt": False, "forceinline": True, "fastmath": _QUICK_MATH}
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def _stack_ints(typing_context: Any, count: Any) -> Any:
    """Room for a constant `count` of integers, on the stack of the kernel that calls it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_value_type(numba.uint32)
        return cgutils.alloca_once(builder, item, count.literal_value)

    return numba.types.CPointer(numba.uint32)(count), generate


stack_ints: Callable[[int], Any] = intrinsic(prefer_literal=True)(_stack_ints)
