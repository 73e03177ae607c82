"""Cross-products and Cholesky factors of large problems, twelve dot products at a time.

A tile of three vectors by four fills the processor's registers, so that each value loaded is used
several times. `stop` is the flag of `interrupt.run_sized`; once it is set, the results mean nothing.
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from ..._typing import Array
from ..support.jit import helper, hot

BLOCK = 256  # rows at a time, so that a block of every column stays in cache
_PANEL = 24  # lines of a Cholesky factor that stay in cache while the earlier ones pass; a multiple of 3 and 4
Four = tuple[float, float, float, float]
Values = tuple[ir.Value, ...]


@intrinsic
def _read_flag(typing: Context, flag: types.Array) -> tuple[Signature, object]:
    """Another thread writes it, so the compiler must not move the read out of a loop."""

    def build(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values) -> ir.Value:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 1)

    return types.uint8(flag), build


@hot
def stopped(stop: Array | None) -> bool:
    if stop is None:
        return False
    return _read_flag(stop) != 0  # type: ignore[call-arg]


@intrinsic
def add_four(typing: Context, target: object, at: object, factor: object, source: object, start: object) -> object:
    """``target.flat[at : at + 4] += factor * source.flat[start : start + 4]``, as one vector operation."""

    def build(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values) -> ir.Value:
        vector = ir.VectorType(ir.DoubleType(), 4)

        def address(k: int) -> ir.Value:
            data = context.make_array(signature.args[k])(context, builder, arguments[k]).data
            return builder.bitcast(builder.gep(data, [arguments[k + 1]]), vector.as_pointer())

        first = builder.insert_element(vector(None), arguments[2], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 4)(None))
        product = builder.fmul(spread, builder.load(address(3), align=8), flags=["contract"])
        total = builder.fadd(builder.load(address(0), align=8), product, flags=["contract"])
        builder.store(total, address(0), align=8)
        return context.get_dummy_value()

    return types.void(target, types.int64, types.float64, source, types.int64), build  # type: ignore[call-overload]


@hot
def tile(left: Array, a: int, right: Array, b: int, count: int) -> tuple[Four, Four, Four]:
    """The dot products, over `count` entries, of `left`'s three lines from `a` with `right`'s four from `b`."""
    a0, a1, a2 = left[a], left[a + 1], left[a + 2]
    b0, b1, b2, b3 = right[b], right[b + 1], right[b + 2], right[b + 3]
    s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = u0 = u1 = u2 = u3 = 0.0
    for i in range(count):
        s = a0[i]
        t = a1[i]
        u = a2[i]
        s0 = s0 + s * b0[i]
        t0 = t0 + t * b0[i]
        u0 = u0 + u * b0[i]
        s1 = s1 + s * b1[i]
        t1 = t1 + t * b1[i]
        u1 = u1 + u * b1[i]
        s2 = s2 + s * b2[i]
        t2 = t2 + t * b2[i]
        u2 = u2 + u * b2[i]
        s3 = s3 + s * b3[i]
        t3 = t3 + t * b3[i]
        u3 = u3 + u * b3[i]
    return (s0, s1, s2, s3), (t0, t1, t2, t3), (u0, u1, u2, u3)


@helper
def workspace(p: int) -> Array:
    """A block of p columns. Tiles run over its edge; lines a power of two apart would evict each other."""
    return np.zeros((p + 3, BLOCK + 8))


@hot
def add_cross_products(gram: Array, scaled: Array, plain: Array, p: int, count: int) -> None:
    """Add to the lower triangle of `gram` the products of two workspaces. It has their spare lines too."""
    for a in range(0, p, 3):
        for b in range(0, min(a + 3, p), 4):
            sums = tile(scaled, a, plain, b, count)
            for r in range(3):
                for c in range(4):
                    gram[a + r, b + c] += sums[r][c]


@helper
def tiled_gram(columns: Array, weights: Array, vector: Array, stop: Array) -> tuple[Array, Array]:
    """The lower triangle of X'WX, and X'vector. A column that is zero in a block of rows costs nothing there."""
    p, n = columns.shape
    gram = np.zeros((p, p))
    products = np.zeros(p)
    part = np.zeros((p + 3, p + 3))
    plain = workspace(p)
    scaled = workspace(p)
    live = np.empty(p, np.int64)
    for start in range(0, n, BLOCK):
        if stopped(stop):
            break
        w = weights[start : start + BLOCK]
        v = vector[start:]
        m = 0
        for j in range(p):
            source = columns[j, start:]
            kept = plain[m]
            weighted = scaled[m]
            size = 0.0
            product = 0.0
            for i in range(w.size):
                value = source[i]
                kept[i] = value
                weighted[i] = value * w[i]
                size += abs(value)
                product += value * v[i]
            products[j] += product
            live[m] = j
            m += size != 0
        add_cross_products(part, scaled, plain, m, w.size)
        for a in range(m + 2):
            for b in range(min(a + 1, m) if a < m else 0):
                gram[live[a], live[b]] += part[a, b]
            for b in range(min(a + 6, p + 3)):
                part[a, b] = 0.0
    return gram, products


@hot
def eliminate(factor: Array, row: Array, k: int, start: int, earlier: float) -> None:
    """Finish `row[k]` of a Cholesky factor, given its dot product with line k before `start`."""
    for c in range(start, k):
        earlier += row[c] * factor[k, c]
    row[k] = (row[k] - earlier) / factor[k, k] if factor[k, k] > 0 else 0.0


@helper
def tiled_cholesky(matrix: Array, tolerance: float, most: int, stop: Array) -> int:
    """As `linalg.cholesky`. Columns after the first `most` independent ones are dependent."""
    p = len(matrix)
    rank = 0
    for top in range(0, p, 3):
        if stopped(stop):
            break
        tiled = top - top % 4 if top + 3 <= p and rank < most else 0
        panel = top - top % _PANEL
        for k in range(0 if top == panel else panel, tiled, 4):
            for a in range(top, min(top + _PANEL, p - 2) if top == panel else top + 1, 3):
                sums = tile(matrix, a, matrix, k, k)
                for c in range(4):
                    for r in range(3):
                        eliminate(matrix, matrix[a + r], k + c, k, sums[r][c])
        for j in range(top, min(top + 3, p)):
            row = matrix[j]
            remainder = 0.0
            if rank < most:
                for k in range(tiled, j):
                    eliminate(matrix, row, k, 0, 0.0)
                remainder = row[j]
                for k in range(j):
                    remainder -= row[k] * row[k]
            independent = remainder > tolerance * row[j] and remainder > 0
            row[j] = np.sqrt(remainder) if independent else 0.0
            rank += independent
    return rank
