"""Composes arrival functions that are sampled on a grid, eight samples at a time.

Times are counted in steps of the grid. Nearly all the work of making arcs is done here, and LLVM
does not vectorise a loop that looks values up. So the lookup is written in its portable vector
types, which takes a third of the time.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from netroute.common.jit import inline

Positions = NDArray[np.float32]

WIDTH = 8
_MARGIN = 1.001  # Keeps the last lookup within the grid.


def padded(count: int) -> int:
    """Round a number of samples up to what `compose` takes."""
    return -(-count // WIDTH) * WIDTH


@inline
def compose(arrivals: Positions, clocks: Positions, out: Positions) -> None:
    """Write for each clock the arrival that is interpolated from those of the grid's times.

    No clock may be negative or NaN. Beyond the grid's end, its last travel time holds.
    """
    for first in range(0, len(clocks) - WIDTH + 1, WIDTH):
        _compose_some(arrivals, clocks, out, first)


def compose_slowly(arrivals: Positions, clocks: Positions, out: Positions, first: int) -> None:
    """Do for `WIDTH` clocks what the vector code does. This runs if numba is switched off."""
    own = clocks[first : first + WIDTH]
    within = np.minimum(own, len(arrivals) - _MARGIN)
    out[first : first + WIDTH] = np.interp(within, range(len(arrivals)), arrivals) + (own - within)


def _emit_vector_code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    real, whole, pair = ir.FloatType(), ir.IntType(32), ir.IntType(64)
    reals, wholes = ir.VectorType(real, WIDTH), ir.VectorType(whole, WIDTH)
    arrivals, clocks, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
    )

    def address(array: Any, index: Any, kind: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())

    own = builder.load(address(clocks, arguments[3], reals), align=4)
    last = builder.fsub(builder.sitofp(arrivals.nitems, real), real(_MARGIN))
    last = builder.insert_element(reals(None), last, whole(0))
    last = builder.shuffle_vector(last, reals(None), wholes(None))
    within = builder.select(builder.fcmp_ordered("<", own, last), own, last)
    cells, ends = builder.fptosi(within, wholes), ir.VectorType(pair, WIDTH)(None)
    for lane in map(whole, range(WIDTH)):  # One load fetches both ends of a cell.
        cell = builder.zext(builder.extract_element(cells, lane), pair)
        ends = builder.insert_element(
            ends, builder.load(address(arrivals, cell, pair), align=4), lane
        )
    ends = builder.bitcast(ends, ir.VectorType(real, 2 * WIDTH))
    low, high = (
        builder.shuffle_vector(ends, ends, wholes(list(range(k, 2 * WIDTH, 2)))) for k in (0, 1)
    )
    rise = builder.fmul(builder.fsub(within, builder.sitofp(cells, reals)), builder.fsub(high, low))
    result = builder.fadd(low, builder.fadd(rise, builder.fsub(own, within)))
    builder.store(result, address(out, arguments[3], reals), align=4)


def _type_vector_code(context: Any, arrivals: Any, clocks: Any, out: Any, first: Any) -> Any:
    positions = numba.types.float32[::1]
    return numba.types.void(positions, positions, positions, numba.types.intp), _emit_vector_code


_compose_some: Any = compose_slowly if numba.config.DISABLE_JIT else intrinsic(_type_vector_code)
