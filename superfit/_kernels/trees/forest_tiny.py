"""The best cut of a node of a few rows, in one run of vector instructions.

Most nodes are this small, and in them the branches of a sort cost more than comparing every pair of rows.
"""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from .forest_split import INDEX_BITS

TINY_NODE = 8
_INTEGER = ir.IntType(64)
_INTEGERS, _DOUBLES = ir.VectorType(_INTEGER, TINY_NODE), ir.VectorType(ir.DoubleType(), TINY_NODE)


def _lanes(builder: ir.IRBuilder, vector: ir.Value, sources: list[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), TINY_NODE)(sources))


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return _lanes(builder, builder.insert_element(_INTEGERS(None), value, _INTEGER(0)), [0] * TINY_NODE)


def _largest(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    """The largest lane, in every lane."""
    for step in (4, 2, 1):
        other = _lanes(builder, vector, [lane ^ step for lane in range(TINY_NODE)])
        vector = builder.select(builder.icmp_signed(">", other, vector), other, vector)
    return vector


def _scores(builder: ir.IRBuilder, left: ir.Value, total: ir.Value, shift: ir.Value) -> ir.Value:
    """`cut_score`, lane by lane."""
    mask = builder.sub(builder.shl(_INTEGERS(1), shift), _INTEGERS(1))
    narrow = ir.VectorType(ir.IntType(32), TINY_NODE)
    left_n, n = (builder.sitofp(builder.trunc(builder.and_(mass, mask), narrow), _DOUBLES) for mass in (left, total))
    left_y, y = (builder.sitofp(builder.ashr(mass, shift), _DOUBLES) for mass in (left, total))
    excess = builder.fsub(builder.fmul(left_y, n, flags=["contract"]), builder.fmul(y, left_n), flags=["contract"])
    gain = builder.fdiv(builder.fmul(excess, excess), builder.fmul(left_n, builder.fsub(n, left_n)))
    return builder.or_(builder.bitcast(gain, _INTEGERS), _INTEGERS(INDEX_BITS))


def _build(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
    ranks, rows, masses = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in range(3))
    size, total, shift = (_spread(builder, value) for value in arguments[3:])
    zero, none = _INTEGERS(0), _INTEGERS(-1)
    keys = left = zero
    real = builder.icmp_signed("<", _INTEGERS(list(range(TINY_NODE))), size)
    mass = builder.select(real, builder.load(builder.bitcast(masses, _INTEGERS.as_pointer()), align=8), zero)
    for lane in map(_INTEGER, range(TINY_NODE)):
        rank = builder.load(builder.gep(ranks, [builder.load(builder.gep(rows, [lane]))]))
        keys = builder.insert_element(keys, builder.zext(rank, _INTEGER), lane)
    for lane in range(TINY_NODE):
        behind = builder.icmp_signed(">", _lanes(builder, keys, [lane] * TINY_NODE), keys)
        left = builder.add(left, builder.select(behind, zero, _lanes(builder, mass, [lane] * TINY_NODE)))
    is_cut = builder.and_(real, builder.icmp_signed("!=", left, total))
    scores = builder.select(is_cut, builder.sub(_scores(builder, left, total, shift), keys), none)
    best = _largest(builder, scores)
    below = builder.and_(builder.not_(best), _INTEGERS(INDEX_BITS))
    higher = builder.and_(real, builder.icmp_signed(">", keys, below))
    above = builder.sub(_INTEGERS(INDEX_BITS), keys)
    above = builder.sub(_INTEGERS(INDEX_BITS), _largest(builder, builder.select(higher, above, zero)))
    left = _largest(builder, builder.select(builder.icmp_signed("==", scores, best), left, zero))
    results = (builder.or_(best, _INTEGERS(INDEX_BITS)), below, above, left)
    return context.make_tuple(
        builder, signature.return_type, [builder.extract_element(r, _INTEGER(0)) for r in results]
    )


@intrinsic
def best_tiny_cut(
    context: Context,
    ranks: types.Array,
    rows: types.Array,
    masses: types.Array,
    size: types.Integer,
    node_mass: types.Integer,
    shift: types.Integer,
) -> tuple[Signature, Callable[..., ir.Value]]:
    """The best cut's score (-1 if the column is constant), the ranks on each side of it, and its left mass.

    It reads TINY_NODE rows and masses, whatever the `size`, so those after the node's must be some row's too.
    """
    return types.UniTuple(types.int64, 4)(ranks, rows, masses, types.int64, types.int64, types.int64), _build
