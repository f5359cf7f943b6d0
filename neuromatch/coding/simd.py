"""The inner step of Matching Pursuit, written as LLVM vector code.

Compilers do not vectorise an ArgMax that keeps the first of equal values, and this step is nearly
all of MP's time. LLVM splits the 64-byte vectors to suit whichever processor it compiles for.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..base.types import Floats

VECTOR_BYTES = 64
# Callers do not pass the typing context, which a type checker cannot know.
_intrinsic: Any = intrinsic


def padded_width(columns: int, dtype: np.dtype[Any]) -> int:
    """Round `columns` up to a whole number of vectors."""
    return columns + -columns % (VECTOR_BYTES // dtype.itemsize)


def padded_zeros(rows: int, columns: int, dtype: np.dtype[Any]) -> Floats:
    """Return a matrix of zeros whose rows are aligned, and widened to a whole number of vectors."""
    width = padded_width(columns, dtype)
    memory = np.zeros(rows * width + VECTOR_BYTES, dtype)
    start = -memory.ctypes.data % VECTOR_BYTES // dtype.itemsize
    return memory[start : start + rows * width].reshape(rows, width)


@_intrinsic
def subtract_and_select(
    _context: Any, scores: Any, row: Any, gram: Any, atom: Any, amount: Any, signed: Any
) -> Any:
    """Do `scores[row] -= amount * gram[atom]`, and return the first index of the largest new score.

    Scores are compared by magnitude if `signed`. If none is above zero, the index is arbitrary but
    valid. Both matrices must come from `padded_zeros`, with one width and dtype.
    """
    if scores != gram or scores.ndim != 2 or scores.layout != "C":
        return None
    bits = scores.dtype.bitwidth
    lanes = 8 * VECTOR_BYTES // bits
    integer = ir.IntType(bits)
    integers = ir.VectorType(integer, lanes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        reals = ir.VectorType(context.get_value_type(scores.dtype), lanes)

        def call(name: str, returns: Any, *values: Any) -> Any:
            kind = ir.FunctionType(returns, [value.type for value in values])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

        def spread(value: Any) -> Any:
            vector = ir.VectorType(value.type, lanes)(None)
            first = builder.insert_element(vector, value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, vector, ir.VectorType(ir.IntType(32), lanes)(None))

        def vectors(matrix: Any, index: Any) -> tuple[Any, Any]:
            array = context.make_array(scores)(context, builder, matrix)
            width = builder.extract_value(array.shape, 1)
            start = builder.gep(array.data, [builder.mul(index, width)])
            return builder.bitcast(start, reals.as_pointer()), builder.udiv(width, width.type(lanes))

        target, count = vectors(*arguments[0:2])
        source, _ = vectors(*arguments[2:4])
        factor = spread(arguments[4])
        # Positive floats order as their bit patterns do, and integer comparisons are quicker.
        mask = spread(builder.select(arguments[5], integer(2 ** (bits - 1) - 1), integer(-1)))
        best = cgutils.alloca_once_value(builder, integers(None))
        where = cgutils.alloca_once_value(builder, integers(None))
        position = cgutils.alloca_once_value(builder, integers(list(range(lanes))))

        with cgutils.for_range(builder, count) as loop:
            cell = builder.gep(target, [loop.index])
            weights = builder.load(builder.gep(source, [loop.index]), align=bits // 8)
            change = builder.fmul(factor, weights, flags=["contract"])
            updated = builder.fsub(builder.load(cell, align=bits // 8), change, flags=["contract"])
            builder.store(updated, cell, align=bits // 8)
            score = builder.and_(builder.bitcast(updated, integers), mask)
            better = builder.icmp_signed(">", score, builder.load(best))
            builder.store(builder.select(better, score, builder.load(best)), best)
            builder.store(builder.select(better, builder.load(position), builder.load(where)), where)
            builder.store(builder.add(builder.load(position), integers([lanes] * lanes)), position)

        top = call(f"llvm.vector.reduce.smax.v{lanes}i{bits}", integer, builder.load(best))
        tied = builder.icmp_signed("==", builder.load(best), spread(top))
        candidates = builder.select(tied, builder.load(where), integers([-1] * lanes))
        first = call(f"llvm.vector.reduce.umin.v{lanes}i{bits}", integer, candidates)
        return builder.zext(first, count.type)

    return types.intp(scores, types.intp, gram, types.intp, scores.dtype, types.boolean), generate
