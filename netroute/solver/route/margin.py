"""The charge for reaching a stop close to its deadline, in seconds of travel.

It is soft, so a route keeps its margins where that is cheap and never loses a stop for them. The
last part of a margin costs more, because the chance of being late rises fastest there.
"""

from netroute.common.jit import inline
from netroute.solver.model import Model

# Leaving a second earlier costs at most a second of waiting, so any rate above 1 keeps a margin
# that waiting can buy.
OUTER_RATE, INNER_RATE = 1.5, 8.0
INNER_SHARE = 0.4


@inline
def margin_of(model: Model, origin: int, stop: int) -> float:
    """Return the margin to keep at a location. A longer leg to it is less certain."""
    if model.flags.margin == 0 or stop < model.flags.depot_count:
        return 0.0
    return float(model.flags.margin + model.flags.margin_per_leg * model.least[origin, stop])


@inline
def margin_charge(slack: float, margin: float) -> float:
    """Return the charge for arriving `slack` seconds before a deadline."""
    return OUTER_RATE * max(margin - slack, 0.0) + INNER_RATE * max(
        INNER_SHARE * margin - slack, 0.0
    )
