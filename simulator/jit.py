"""Numba's compiler, with the project's settings and with types kept."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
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


def formerly(**old_names: str) -> Callable[[F], F]:
    """Lets Python code call a kernel by the first release's keywords, given as old="new"."""

    class Renamed(CPUDispatcher):  # type: ignore[misc]
        def __call__(self, *arguments: Any, **keywords: Any) -> Any:
            renamed = {old_names.get(name, name): value for name, value in keywords.items()}
            return super().__call__(*arguments, **renamed)

    def rename(compiled: F) -> F:
        if isinstance(compiled, CPUDispatcher):  # it is not, under NUMBA_DISABLE_JIT
            compiled.__class__ = Renamed
        return compiled

    return rename


def _on_stack(kind: Any) -> Callable[[int], Any]:
    """Room for a constant count of numbers, on the stack of the kernel that calls it."""

    def typed(typing_context: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return cgutils.alloca_once(builder, context.get_value_type(kind), count.literal_value)

        return numba.types.CPointer(kind)(count), generate

    return cast(Callable[[int], Any], intrinsic(prefer_literal=True)(typed))


stack_ints, stack_floats = _on_stack(numba.uint32), _on_stack(numba.float32)


def _first_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


def _count_up(typing_context: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(counter.dtype, 1)
        item = _first_item(context, builder, signature, arguments)
        return builder.atomic_rmw("add", item, one, "acq_rel")

    return counter.dtype(counter), generate


def _read_count(typing_context: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = _first_item(context, builder, signature, arguments)
        return builder.load_atomic(item, "acquire", counter.dtype.bitwidth // 8)

    return counter.dtype(counter), generate


count_up: Callable[[Any], int] = intrinsic(_count_up)
"""Atomically adds 1 to an array's first item, and gives what it was."""
read_count: Callable[[Any], int] = intrinsic(_read_count)
"""An array's first item. What threads wrote before they counted it up is then visible."""
