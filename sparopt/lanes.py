"""Four numbers that a kernel works on at once, with the processor's vector instructions (SIMD).

Lanes add, subtract, multiply, divide and compare with each other and with plain numbers, so a formula that
has no branch serves both. They are LLVM's own vectors, which are one register with AVX and two with NEON.
Each lane is rounded just as a plain number would be, so the results are the same on every processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

WIDTH = 4
Lanes = Any  # Only a kernel can hold these.
Flags = Any  # What a comparison of lanes gives. They combine with & and |.

_REALS = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023


class _Vector(types.Type):  # type: ignore[misc]
    """numba's type for lanes, or for their flags."""


_LANES = _Vector("Lanes")
_FLAGS = _Vector("Flags")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _REALS if kind == _LANES else _BITS)


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
def _in_every_lane(context: Any, builder: Any, kind: Any, _: _Vector, number: Any) -> Any:
    real = context.cast(builder, number, kind, types.float64)
    lanes = ir.Constant(_REALS, ir.Undefined)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, real, ir.IntType(32)(lane))
    return lanes


def _define(operation: Any, operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    """Let an operation take two vectors, or lanes and a number. `emit` gets LLVM's builder and the two."""

    @infer_global(operation)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: object) -> Any:
            fits = all(kind == operand or isinstance(kind, types.Number) for kind in arguments)
            applies = len(arguments) == 2 and operand in arguments and fits
            return signature(result, operand, operand) if applies else None

    lower_builtin(operation, operand, operand)(lambda _, builder, __, values: emit(builder, *values))


def _comparing(symbol: str) -> Callable[..., Any]:
    return lambda builder, one, other: builder.fcmp_ordered(symbol, one, other)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", other, one), other, one)


_define(operator.add, _LANES, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, _LANES, ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, _LANES, ir.IRBuilder.fdiv)
_define(max, _LANES, _LANES, _larger)
_define(operator.lt, _LANES, _FLAGS, _comparing("<"))
_define(operator.gt, _LANES, _FLAGS, _comparing(">"))
_define(operator.ge, _LANES, _FLAGS, _comparing(">="))
_define(operator.le, _LANES, _FLAGS, _comparing("<="))
_define(operator.eq, _LANES, _FLAGS, _comparing("=="))
_define(operator.ne, _LANES, _FLAGS, _comparing("!="))
_define(operator.and_, _FLAGS, _FLAGS, ir.IRBuilder.and_)
_define(operator.or_, _FLAGS, _FLAGS, ir.IRBuilder.or_)


def _instruction(typed: Callable[..., Any]) -> Any:
    """Make a function for kernels. From its arguments' types, `typed` gives its signature and its code."""
    return intrinsic(typed)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [start]), _REALS.as_pointer())


@_instruction
def read(_: object, array: Any, start: Any) -> Any:
    """Return the lanes that lie in a vector of reals from `start` on."""

    def emit(context: Any, builder: Any, _: object, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return signature(_LANES, array, types.intp), emit


@_instruction
def write(_: object, array: Any, start: Any, lanes: Any) -> Any:
    """Put lanes into a vector of reals from `start` on."""

    def emit(context: Any, builder: Any, _: object, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return signature(types.void, array, types.intp, _LANES), emit


@_instruction
def prefetch(_: object, array: Any, place: Any) -> Any:
    """Ask the processor to bring this place of a vector into its cache. It need not be within the vector."""

    def emit(context: Any, builder: Any, _: object, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *values), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # To read, to keep, and as data.

    return signature(types.void, array, types.intp), emit


@_instruction
def where(_: object, flags: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes that are flagged, and `otherwise` in the rest."""

    def emit(_: object, builder: Any, __: object, values: Any) -> Any:
        return builder.select(*values)

    return signature(_LANES, _FLAGS, _LANES, _LANES), emit


@_instruction
def in_any(_: object, flags: Any) -> Any:
    """Return whether any lane is flagged."""

    def emit(_: object, builder: Any, __: object, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return signature(types.boolean, _FLAGS), emit


def _each(kind: Any, number: float) -> Any:
    return ir.Constant(kind, [kind.element(number)] * WIDTH)


@_instruction
def power_of_two(_: object, exponents: Any) -> Any:
    """Return 2 to these powers, which are whole numbers from -1022 to 1023."""

    def emit(_: object, builder: Any, __: object, values: Any) -> Any:
        # Adding 2 ** 52 leaves a whole number in the lowest bits.
        biased = builder.fadd(values[0], _each(_REALS, 2.0**_FRACTION_BITS + _EXPONENT_BIAS))
        shifted = builder.shl(builder.bitcast(biased, _WORDS), _each(_WORDS, _FRACTION_BITS))
        return builder.bitcast(shifted, _REALS)

    return signature(_LANES, _LANES), emit


@_instruction
def exponent_of(_: object, lanes: Any) -> Any:
    """Return the whole part of the logarithm to base 2 of these positive numbers."""

    def emit(_: object, builder: Any, __: object, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _WORDS), _each(_WORDS, _FRACTION_BITS))
        large = builder.bitcast(_each(_REALS, 2.0**_FRACTION_BITS), _WORDS)
        real = builder.bitcast(builder.or_(biased, large), _REALS)
        return builder.fsub(real, _each(_REALS, 2.0**_FRACTION_BITS + _EXPONENT_BIAS))

    return signature(_LANES, _LANES), emit
