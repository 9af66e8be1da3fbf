"""Asking the processor for memory before it is needed, which numba has no word for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from clearing.engine.arrays import Records
from clearing.engine.kernel import step

_CACHE_LINE_BYTES = 64


@step
def prefetch_item(array: Records, index: int) -> None:
    """For an item that may lie across two of the cache's lines."""
    prefetch(array, index, 0)
    prefetch(array, index + 1, -1)


@step
def prefetch_from(array: Records, index: int) -> None:
    """For a few items, from this one on."""
    prefetch(array, index, 0)
    prefetch(array, index, _CACHE_LINE_BYTES)


def prefetch(array: Records, index: int, extra_bytes: int) -> None:
    """Start to load the memory at an item, which need not exist. Plain Python does nothing."""


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _type_prefetch(_: Any) -> Any:
    return lambda array, index, extra_bytes: types.void


@lower_builtin(prefetch, types.Array, types.Integer, types.Integer)  # type: ignore[untyped-decorator]
def _compile_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    item = builder.bitcast(builder.gep(array.data, [arguments[1]]), cgutils.voidptr_t)
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, every_cache, as_data = number(0), number(3), number(1)
    builder.call(function, [builder.gep(item, [arguments[2]]), to_read, every_cache, as_data])
    return context.get_dummy_value()
