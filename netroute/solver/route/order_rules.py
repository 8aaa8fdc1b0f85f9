"""The rules on which stops a tour holds and in what order: pairs, pins, trips and their counts."""

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline
from netroute.solver.model import FIRST, FIRST_TRIP, LAST, LATER_TRIP, Model, SideConstraints


@helper
def keeps_order_rules(model: Model, constraints: SideConstraints, kind: int, tour: Ints) -> bool:
    """Tell whether the tour keeps them all. No trip may be empty, unless it has begun."""
    terms, depot_count, last = constraints.kinds[kind], model.flags.depot_count, len(tour) - 2
    reloads = on_board = 0  # The latter counts the pairs whose goods have been collected.
    for k in range(1, last + 1):
        order = constraints.orders[tour[k]]
        if tour[k] < depot_count:
            reloads += 1
            if on_board or k == last or (tour[k - 1] < depot_count and (k > 1 or not terms.is_out)):
                return False
        elif (
            (order.pin == FIRST and k > 1)
            or (order.pin == LAST and k < last)
            or not has_goods(terms, order, reloads)
        ):
            return False
        elif order.partner >= 0:
            on_board += -1 if order.is_drop else 1
            if order.is_drop and not _comes_before(tour, k, order.partner, depot_count):
                return False
    return bool(not on_board and reloads < terms.max_trips and last - reloads <= terms.max_stops)


@inline
def has_goods(terms: Record, order: Record, reloads: int) -> bool:
    """Tell whether a vehicle can have a stop's goods on board after so many reloads."""
    return not terms.is_out or bool(order.trip != (FIRST_TRIP if reloads else LATER_TRIP))


@inline
def _comes_before(tour: Ints, position: int, stop: int, depot_count: int) -> bool:
    """Tell whether the stop is earlier in the trip that `position` lies in."""
    while tour[position] >= depot_count and tour[position] != stop:
        position -= 1
    return bool(tour[position] == stop)
