"""What time and distance cost on a kind of vehicle."""

from netroute.common.arrays import Record
from netroute.common.jit import inline
from netroute.solver.model import SideConstraints

# Under balance, a day costs this power of its length. A sum of steep convex terms evens out the
# days almost as minimising the longest would, and can still be priced route by route.
_BALANCE_POWER = 16
_BALANCE_RATE = 3.0  # The cost of another second on a day of the balanced length.


@inline
def time_cost(terms: Record, duration: float, travel: float) -> float:
    """Return the cost of a route's duration and travel time."""
    return float(terms.per_duration * duration + terms.per_travel * travel) + balance_cost(
        terms, duration
    )


@inline
def balance_cost(terms: Record, duration: float) -> float:
    if terms.balanced_day == 0:
        return 0.0
    before, after = (
        terms.worked / terms.balanced_day,
        (terms.worked + duration) / terms.balanced_day,
    )
    steep = after**_BALANCE_POWER - before**_BALANCE_POWER
    return float(_BALANCE_RATE * terms.balanced_day * steep / _BALANCE_POWER)


@inline
def balance_rate(terms: Record, duration: float) -> float:
    """Return the slope of `balance_cost`."""
    if terms.balanced_day == 0:
        return 0.0
    return float(
        _BALANCE_RATE * ((terms.worked + duration) / terms.balanced_day) ** (_BALANCE_POWER - 1)
    )


@inline
def distance_of(constraints: SideConstraints, arc_table: int, origin: int, target: int) -> float:
    """Return an arc's length, or 0 if the model holds no distances."""
    if constraints.distance.shape[1] == 0:
        return 0.0
    return float(constraints.distance[arc_table, origin, target])
