"""Runs of single-precision numbers that a kernel holds in vector registers.

numba vectorises loops but keeps no array in registers, which a fast factorisation needs. LLVM lowers these
vectors to whatever the processor has. Nothing here checks a bound.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Two registers each, so that four runs and their operands fit.
WIDTH = 32 if "+avx512f" in _FEATURES else 16


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("lanes")
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ARRAY = types.Array(types.float32, 1, "C")
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic

register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, array: Any, start: Any) -> Any:
    data = context.make_array(_ARRAY)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _product(builder: Any, lanes: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))
    return builder.fmul(lanes, spread, flags=["contract"])


@_intrinsic
def load(_typing: Any, _array: Any, _start: Any) -> Any:
    """`array[start : start + WIDTH]`."""

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, *given), align=4)

    return _LANES(_ARRAY, types.intp), emit


@_intrinsic
def store(_typing: Any, _array: Any, _start: Any, _lanes: Any) -> Any:
    """`array[start : start + WIDTH] = lanes`."""

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, *given[:2]), align=4)

    return types.void(_ARRAY, types.intp, _LANES), emit


@_intrinsic
def times(_typing: Any, _lanes: Any, _number: Any) -> Any:
    """`lanes * number`."""

    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return _product(builder, *given)

    return _LANES(_LANES, types.float32), emit


@_intrinsic
def less(_typing: Any, _total: Any, _lanes: Any, _number: Any) -> Any:
    """`total - lanes * number`."""

    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.fsub(given[0], _product(builder, *given[1:]), flags=["contract"])

    return _LANES(_LANES, _LANES, types.float32), emit
