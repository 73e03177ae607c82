"""Scalar functions that the compiler can vectorise, which it cannot do with libm's."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import hot

_LN2 = 0.6931471805599453


@intrinsic
def float_bits(context: Any, value: Any) -> Any:
    """The bits of a double, as an integer. For values of at least 0 the order is kept."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), build


@intrinsic
def bits_float(context: Any, value: Any) -> Any:
    """The inverse of `float_bits`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    """The position of the lowest set bit of a non-zero integer."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), build


@intrinsic
def count_below(context: Any, keys: Any, start: Any, value: Any) -> Any:
    """How many of the 32 int32 `keys` from `start` are under `value`, by one vector comparison."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane = ir.IntType(32)
        vector = ir.VectorType(lane, 32)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        block = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer()), align=4)
        first = builder.insert_element(vector(None), arguments[2], lane(0))
        below = builder.icmp_signed("<", block, builder.shuffle_vector(first, first, vector(None)))
        return builder.zext(builder.ctpop(builder.bitcast(below, lane)), ir.IntType(64))

    return types.int64(keys, types.int64, types.int32), build


@hot
def exp(x: float) -> float:
    """exp(x) for |x| <= 700, to 1e-13: 2^k times a Taylor series in the remainder."""
    k = np.floor(x * (1 / _LN2) + 0.5)
    r = x - k * _LN2
    series = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800)))
    series = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * series)))
    series = 1 + r * (1 + r * (0.5 + r * (1 / 6 + r * series)))
    return series * bits_float((np.int64(np.int32(k)) + 1023) << 52)  # type: ignore[call-arg]


@hot
def log1p_unit(x: float) -> float:
    """log(1 + x) for x in [0, 1], to 1e-14, by the series of 2 artanh(x / (2 + x))."""
    s = x / (2 + x)
    z = s * s
    series = 1 / 17 + z * (1 / 19 + z * (1 / 21 + z * (1 / 23 + z * (1 / 25 + z * (1 / 27)))))
    series = 1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z * series)))
    return 2 * s * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * series))))


@hot
def clamp(x: float, limit: float) -> float:
    x = x if x < limit else limit
    return x if x > -limit else -limit


@hot
def logistic_terms(eta: float, y: float) -> tuple[float, float, float]:
    """The mean, the variance and the log loss at a linear predictor."""
    small = exp(-abs(clamp(eta, 700.0)))
    upper = 1 / (1 + small)
    lower = small * upper
    positive = eta > 0
    loss = log1p_unit(small) + eta * (1 - y if positive else -y)
    return (upper if positive else lower), upper * lower, loss


@hot
def mix(state: Any) -> Any:
    """SplitMix64's output function: a well-scattered 64-bit hash."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@hot
def draw(seed: Any, index: int) -> Any:
    """The `index`-th 64 random bits of the stream `seed`."""
    return mix(seed + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15))
