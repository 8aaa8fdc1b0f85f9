"""Times a route in one pass, where speeds are constant and it has only plain windows."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import helper
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import first_departure, opening_of


@helper
def time_at_constant_speeds(
    model: Model, constraints: SideConstraints, route: int, tour: Ints
) -> tuple[float, float, float]:
    """Return a tour's least duration, or infinity, its travel time and a best leaving time.

    One pass does it where `flags.constant_timing` holds (Savelsbergh 1992).
    """
    vehicle, last_start = model.vehicles[route], constraints.last_start[model.vehicles[route].kind]
    first = time = first_departure(model, constraints, route, tour)
    last, travel, work = constraints.kinds[vehicle.kind].last_leave, 0.0, 0.0
    for k in range(1, len(tour)):
        leg, service = model.least[tour[k - 1], tour[k]], model.locations[tour[k]].service
        time = max(time + leg, opening_of(model, constraints, tour, k))
        deadline = vehicle.latest if k == len(tour) - 1 else last_start[tour[k]]
        if time > deadline + TOLERANCE:
            return np.inf, 0.0, 0.0
        last = min(last, deadline - work - leg)
        time, travel, work = time + service, travel + leg, work + leg + service
    if first > last + 2 * TOLERANCE:
        return np.inf, 0.0, 0.0
    return max(work, time - last), travel, max(first, min(last, time - work))
