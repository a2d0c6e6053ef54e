"""Sixteen float32 numbers as one numba value, and raw memory to load them from.

A region has too few pixels for numba's own vectoriser. LLVM maps this type onto whatever vector
registers the processor has. numba's cache does not watch this file: after changing it, touch
`kernel.py`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
FLOAT, INTEGER = ir.FloatType(), ir.IntType(32)
VECTOR, INTEGERS = ir.VectorType(FLOAT, WIDTH), ir.VectorType(INTEGER, WIDTH)
FUSE = ("contract",)
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="photic_blake2020.Lanes")


lanes = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(VECTOR(None), number, INTEGER(0))
    return builder.shuffle_vector(first, first, INTEGERS(None))


def _operator(symbols: tuple[Any, ...], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return lanes if lanes in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        left, right = (_spread(context, builder, *pair) for pair in pairs)
        return getattr(builder, instruction)(left, right, flags=FUSE)

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *kinds)(build)


_operator((operator.add, operator.iadd), "fadd")
_operator((operator.sub,), "fsub")
_operator((operator.mul,), "fmul")
_operator((operator.truediv,), "fdiv")


def _of_lanes(build: Callable[..., Any], result: Any, *kinds: Any) -> Any:
    """The signature and code of `build(builder, *lanes)`, which takes numbers as lanes too."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, kinds, strict=True)
        return build(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return result(*kinds), code


def _llvm(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [vector])


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    return _of_lanes(lambda builder, vector: vector, lanes, number)


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    return _of_lanes(lambda builder, x: _llvm(builder, "sqrt", x), lanes, vector)


@intrinsic
def where_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)

    return _of_lanes(build, lanes, left, right, then, otherwise)


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        for shift in (8, 4, 2, 1):
            turned = INTEGERS([(lane + shift) % WIDTH for lane in range(WIDTH)])
            x = builder.fadd(x, builder.shuffle_vector(x, x, turned))
        return builder.extract_element(x, INTEGER(0))

    return _of_lanes(build, types.float32, vector)


@intrinsic
def exp2(typing: Any, vector: Any) -> Any:
    """2 to a power of at most 127, to 4 parts in a million. It levels off at 2⁻⁴⁰."""

    def build(builder: Any, x: Any) -> Any:
        floor, rounder = VECTOR([-40.0] * WIDTH), VECTOR([1.5 * 2**23 + 127] * WIDTH)
        x = builder.select(builder.fcmp_ordered(">", x, floor), x, floor)
        # Adding 1.5 × 2²³ leaves the nearest integer, plus the exponent's bias, in the low bits.
        shifted = builder.fadd(x, rounder)
        rest = builder.fsub(x, builder.fsub(shifted, rounder))
        series = VECTOR([0.00957010] * WIDTH)
        for term in (0.05591786, 0.24024745, 0.69312181, 0.99999926):
            product = builder.fmul(series, rest, flags=FUSE)
            series = builder.fadd(product, VECTOR([term] * WIDTH), flags=FUSE)
        power = builder.shl(builder.bitcast(shifted, INTEGERS), INTEGERS([23] * WIDTH))
        return builder.fmul(series, builder.bitcast(power, VECTOR), flags=FUSE)

    return _of_lanes(build, lanes, vector)


def _pointer(builder: Any, arguments: Any, kind: Any) -> Any:
    address, index = arguments[:2]
    floats = builder.inttoptr(address, FLOAT.as_pointer())
    return builder.bitcast(builder.gep(floats, [index], source_etype=FLOAT), kind.as_pointer())


def _loader(result: Any, kind: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(builder, arguments, kind), align=4, typ=kind)

    return result(types.int64, types.int64), code


@intrinsic
def load(typing: Any, address: Any, index: Any) -> Any:
    """Lanes from the float32 array at an address, starting at `index`."""
    return _loader(lanes, VECTOR)


@intrinsic
def number(typing: Any, address: Any, index: Any) -> Any:
    """One element of the float32 array at an address."""
    return _loader(types.float32, FLOAT)


@intrinsic
def store(typing: Any, address: Any, index: Any, value: Any) -> Any:
    """Write lanes, or one number, into the float32 array at an address."""
    kind, stored = (lanes, VECTOR) if value == lanes else (types.float32, FLOAT)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(builder, arguments, stored), align=4)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, kind), code
