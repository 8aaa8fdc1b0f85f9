"""The arc table of a large plan: rounded arcs for the search, which driving then corrects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from netroute.arcs.tables.table import ArcTable
from netroute.common.arrays import Flags, Floats, Ints, map_row_blocks, row_blocks
from netroute.common.clock import DAY, Window
from netroute.timefunctions import (
    SHAPES,
    Codes,
    ScaledFunctions,
    TimeFunctions,
    constant_functions,
    decode_scaled,
    encode_scaled,
    evaluate_functions,
)
from netroute.traffic.days import own_variance
from netroute.traffic.parameters import Variation

_NO_WAY_S = 1e6  # Codes hold no infinity. This is just below their largest value.


class DrivenArc(NamedTuple):
    """What driving an arc on the roads gave."""

    origin: int
    target: int
    departure: float
    seconds: float
    metres: float


@dataclass(kw_only=True)
class ScaledTable(ArcTable):
    """Arcs in eight bytes each: a length, and some seconds times one of a few shapes of day.

    The whole day is one period, and the deviations follow from the seconds.
    """

    shapes: TimeFunctions
    codes: Codes  # [from, to]: as in `ScaledFunctions`.
    metres: NDArray[np.float32]  # [from, to]
    is_depot: Flags
    citywide_share: float  # The citywide deviation of each second of travel.
    variation: Variation
    closed_for_search: dict[str, list[Window]]  # Widened by the drives into and out of a closure.

    @property
    def closed(self) -> dict[str, list[Window]]:
        return self.closed_for_search

    @property
    def is_constant(self) -> bool:
        return len(self.shapes.points) == SHAPES

    @property
    def size(self) -> int:
        return len(self.codes)

    @property
    def for_search(self) -> ScaledFunctions:
        return ScaledFunctions(self.shapes, self.codes.ravel())

    def _decode(self, where: Any) -> tuple[Floats, Ints]:
        seconds, shape = decode_scaled(self.codes[where])
        return np.where(seconds < _NO_WAY_S, seconds, np.inf), shape

    def _shapes_at(self, time: float) -> Floats:
        values = np.empty(SHAPES)
        evaluate_functions(self.shapes, np.arange(SHAPES), float(time % DAY), values)
        return values

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        seconds, shape = self._decode(np.divmod(arcs, self.size))
        values = np.empty(len(arcs))
        evaluate_functions(self.shapes, shape.astype(np.int64), float(time % DAY), values)
        return seconds * values

    def least_time(self, origin: int, target: int) -> float:
        seconds, shape = self._decode((origin, target))
        own = slice(*self.shapes.offsets[shape : shape + 2])
        return float(seconds * self.shapes.points[own, 1].min())

    def distances(self, where: Any) -> Floats:
        return np.asarray(self.metres[where])[..., None]

    def path_deviations(self, where: Any) -> tuple[Floats, Floats]:
        seconds = self._decode(where)[0][..., None]
        return self.citywide_share * seconds, np.sqrt(own_variance(self.variation, seconds))

    def with_mean_times(self, times: Floats, ids: list[str]) -> Self:
        means = np.mean([self._shapes_at(time) for time in times], axis=0)
        return replace(self, shapes=constant_functions(means))

    def frozen_at(self, time: float) -> Self:
        return replace(self, shapes=constant_functions(self._shapes_at(time)))

    def lengthened(self, extra: Callable[[slice, Floats], Floats]) -> Self:
        """Return a table in which each block of rows takes `extra(block, seconds)` longer."""
        table = replace(self, codes=np.empty_like(self.codes))
        for block in row_blocks(self.size, self.size):
            seconds, shape = self._decode(block)
            table.codes[block] = encode_scaled(
                seconds + extra(block, np.nan_to_num(seconds, posinf=0)), shape
            )
        return table

    def correct(self, driven: list[DrivenArc], caution: float) -> None:
        """Make these arcs take what they did, and lengthen the others between stops by a share."""

        def lengthen(block: slice) -> None:
            factor = 1 + caution * ~(self.is_depot[block, None] | self.is_depot)
            seconds, shape = self._decode(block)
            self.codes[block] = encode_scaled(seconds * factor, shape)
            self.metres[block] *= factor

        map_row_blocks(lengthen, self.size)
        for origin, target, departure, driven_s, metres in driven:
            shape = self._decode((origin, target))[1]
            scale = np.array(driven_s / self._shapes_at(departure)[shape])
            self.codes[origin, target] = encode_scaled(scale, shape)
            self.metres[origin, target] = metres
