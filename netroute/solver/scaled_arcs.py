"""Brings `ScaledFunctions` into the model's order, a few rows at a time, as they may be huge."""

import math

import numpy as np

from netroute.common.arrays import Floats, Ints, map_row_blocks
from netroute.solver.travel import NOWHERE, clip_shapes
from netroute.timefunctions import (
    SHAPES,
    Codes,
    ScaledFunctions,
    TimeFunctions,
    concatenate,
    decode_scaled,
    encode_scaled,
)


def select_scaled(
    tables: list[ScaledFunctions], rows: Ints, leaving: Floats, setup: Floats | None
) -> tuple[TimeFunctions, Codes, Floats]:
    """Return the model's shapes, its codes and its least travel times. See `build_model`."""
    count, known = len(rows), rows != NOWHERE
    shapes = [clip_shapes(table.shapes, leaving.min(), leaving.max()) for table in tables]
    lowest = [_find_lowest(own, leaving) for own in shapes]
    codes, least = np.empty((len(tables), count, count), np.uint32), np.full((count, count), np.inf)

    def select_block(block: slice) -> None:
        for number, table in enumerate(tables):
            square = table.codes.reshape(math.isqrt(len(table.codes)), -1)
            seconds, shape = decode_scaled(square[rows[block]].take(rows, axis=1))
            seconds *= known[block, None] & known
            codes[number, block] = encode_scaled(
                seconds if setup is None else seconds + setup[block], shape
            )
            factors = np.take_along_axis(lowest[number][block], shape, axis=1)
            np.minimum(
                least[block], decode_scaled(codes[number, block])[0] * factors, out=least[block]
            )

    map_row_blocks(select_block, count)
    return concatenate(shapes), codes.ravel(), least


def _find_lowest(shapes: TimeFunctions, leaving: Floats) -> Floats:
    """Return at [location, shape] the shape's lowest value while the location may be left."""
    spans, span_of = np.unique(leaving, axis=0, return_inverse=True)
    lowest = np.empty((len(spans), SHAPES))
    for shape, points in enumerate(np.split(shapes.points, shapes.offsets[1:-1])):
        times, values = points.T
        inside = (spans[:, :1] <= times) & (times <= spans[:, 1:])
        at_ends = np.interp(spans, times, values).min(axis=1)
        lowest[:, shape] = np.minimum(at_ends, np.where(inside, values, np.inf).min(axis=1))
    return np.asarray(lowest[span_of.ravel()])
