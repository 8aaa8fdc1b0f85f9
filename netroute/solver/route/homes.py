"""The price of taking stops from their usual vehicles, or out of their usual order."""

from netroute.common.arrays import Ints, Record
from netroute.common.jit import inline
from netroute.solver.model import SideConstraints


@inline
def move_cost(order: Record, kind: int) -> float:
    return float(order.move_cost * (order.home != kind))


@inline
def cost_of_changes(constraints: SideConstraints, kind: int, tour: Ints) -> float:
    cost, position = 0.0, -1
    for stop in tour:
        order = constraints.orders[stop]
        cost += move_cost(order, kind)
        if order.home == kind:
            cost += order.reorder_cost * (order.home_position < position)
            position = order.home_position
    return cost
