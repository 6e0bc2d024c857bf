"""A numba type for one number on many paths at once, so that a formula written for one path is vector code.

`row[lanes_from(i)]` reads `WIDTH` float32 numbers of a contiguous row as one value. It takes + - * /, `min` and `max`
with its like or with plain numbers, and is written back in the same way; there is no bounds check. Left to vectorise a
loop by itself, LLVM uses half the width of Intel's AVX-512 registers, and cannot fit a whole month into one loop.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from cashflows.compiled import FAST_MATH, ZERO
from prepay.self_selection.layout import CACHE_LINE


def _has_avx512() -> bool:
    chosen = numba.config.CPU_FEATURES
    try:
        return "+avx512f" in (binding.get_host_cpu_features().flatten() if chosen is None else chosen)
    except RuntimeError:  # LLVM cannot list every processor's features.
        return False


# Four registers' worth keeps the processor busy while each waits for its last result; more would spill.
WIDTH = 64 if _has_avx512() else 32
_VECTOR, _INT32 = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)
_BYTES = ir.IntType(8).as_pointer()


class _Values(types.Type):
    """A float32 for each of `WIDTH` paths."""


class _Lanes(types.Type):
    """`WIDTH` consecutive places in a row, held as the first."""


register_model(_Values)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(types.intp.bitwidth)))
_VALUES, _LANES = _Values("values_on_lanes"), _Lanes("lanes")


@intrinsic
def lanes_from(_: Any, first: Any) -> Any:
    """An index like `first : first + WIDTH`."""
    return _LANES(types.intp), lambda context, builder, signature, arguments: arguments[0]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(row.data, [arguments[1]]), _VECTOR.as_pointer())


def _on_every_lane(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _VALUES:
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float32), _INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT32, WIDTH)(None))


@intrinsic
def _load(_: Any, row: Any, lanes: Any) -> Any:
    return _VALUES(row, lanes), lambda context, builder, *call: builder.load(_address(context, builder, *call), align=4)


@intrinsic
def _store(_: Any, row: Any, lanes: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values = _on_every_lane(context, builder, arguments[2], value)
        builder.store(values, _address(context, builder, signature, arguments), align=4)

    return types.void(row, lanes, value), emit


@intrinsic
def _largest(_: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(ir.FloatType(), [_VECTOR]), f"llvm.vector.reduce.fmax.v{WIDTH}f32"
        return builder.call(get_or_insert_function(builder.module, kind, name), arguments, fastmath=FAST_MATH)

    return types.float32(values), emit


@intrinsic
def prefetch(_: Any, row: Any, lanes: Any) -> Any:
    """Ask for `row[lanes]` to be brought into the cache. It is a hint, so any address is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = builder.bitcast(_address(context, builder, signature, arguments), _BYTES)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT32, _INT32, _INT32])
        hint = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, 4 * WIDTH, CACHE_LINE):
            # For reading, to be kept in every level of the cache, as data.
            builder.call(hint, [builder.gep(start, [_INT32(offset)]), _INT32(0), _INT32(3), _INT32(1)])

    return types.void(row, lanes), emit


def largest(values: float) -> float:
    """The largest over the lanes, or the number itself if there is one path."""
    return values


def _is_span(row: Any, index: Any) -> bool:
    return (
        index == _LANES
        and isinstance(row, types.Array)
        and (row.dtype, row.ndim, row.layout) == (types.float32, 1, "C")
    )


def _define(operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(_on_every_lane(context, builder, value, kind) for value, kind in both))

    typed = intrinsic(lambda _, a, b: (_VALUES(a, b), emit))
    overload(operation)(lambda a, b: (lambda a, b: typed(a, b)) if _VALUES in (a, b) else None)


overload(operator.getitem)(lambda row, i: (lambda row, i: _load(row, i)) if _is_span(row, i) else None)
overload(operator.setitem)(lambda row, i, x: (lambda row, i, x: _store(row, i, x)) if _is_span(row, i) else None)
overload(operator.neg)(lambda x: (lambda x: ZERO - x) if x == _VALUES else None)
overload(largest)(lambda values: (lambda values: _largest(values)) if values == _VALUES else lambda values: values)
_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=FAST_MATH))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=FAST_MATH))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=FAST_MATH))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b, flags=FAST_MATH))
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
