"""The rules on which stops a tour holds and in what order: pairs, pins, trips and their counts."""

from netroute.common.arrays import Ints
from netroute.common.jit import helper, inline
from netroute.solver.model import FIRST, LAST, Model, SideConstraints


@helper
def keeps_order_rules(model: Model, constraints: SideConstraints, kind: int, tour: Ints) -> bool:
    """Tell whether the tour keeps them all. No trip may be empty."""
    terms, depot_count, last = constraints.kinds[kind], model.flags.depot_count, len(tour) - 2
    reloads = on_board = 0  # The latter counts the pairs whose goods have been collected.
    for k in range(1, last + 1):
        order = constraints.orders[tour[k]]
        if tour[k] < depot_count:
            reloads += 1
            if on_board or tour[k - 1] < depot_count or k == last:
                return False
        elif (order.pin == FIRST and k > 1) or (order.pin == LAST and k < last):
            return False
        elif order.partner >= 0:
            on_board += -1 if order.is_drop else 1
            if order.is_drop and not _comes_before(tour, k, order.partner, depot_count):
                return False
    return bool(not on_board and reloads < terms.max_trips and last - reloads <= terms.max_stops)


@inline
def _comes_before(tour: Ints, position: int, stop: int, depot_count: int) -> bool:
    """Tell whether the stop is earlier in the trip that `position` lies in."""
    while tour[position] >= depot_count and tour[position] != stop:
        position -= 1
    return bool(tour[position] == stop)
