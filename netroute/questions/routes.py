"""One route: from a leaving time, or in time for an arrival."""

import math

import numpy as np

from netroute.arcs.arc_path import DrivenPath
from netroute.common.clock import DAY, HOUR
from netroute.common.errors import InputError
from netroute.routing.graph.driving import drive_path
from netroute.routing.in_time import fastest_path
from netroute.routing.periods import period_of
from netroute.routing.router import Path, Router, Traversal

_ENDS = (0, 1)  # The router's only stops.
_PRECISION_S = 0.05
_MOST_TRIES = 60


def leaving_at(router: Router, ready: float) -> DrivenPath:
    """Return the path that arrives first. The vehicle may wait for a road to open."""
    if router.is_robust or router.is_one_spot(*_ENDS):
        return _by_period(router, ready)
    best = _exactly(router, ready)
    starts = router.period_starts
    arrival = best.traversal.arrival if best else math.inf
    if best and not (router.has_closures and ((starts - ready) % DAY < arrival - ready).any()):
        return best
    waited = _by_period(router, ready)  # A road may open in time.
    later = (
        _exactly(router, waited.traversal.departure) if waited.traversal.departure > ready else None
    )
    return min(filter(None, (best, later, waited)), key=lambda own: own.traversal.arrival)


def _by_period(router: Router, ready: float) -> DrivenPath:
    """Drive the leg that a plan would."""
    traversal = router.drive(*_ENDS, ready)
    if traversal.arrival == math.inf:
        raise InputError("No road that is ever open leads from the origin to the destination.")
    return DrivenPath(router, _ENDS, router.path(*_ENDS, traversal.choice), traversal)


def _exactly(router: Router, leave: float) -> DrivenPath | None:
    if (steps := fastest_path(router, *_ENDS, leave)) is None:
        return None
    arrival = float(drive_path(router.model.streets, steps, np.array([leave]))[0])
    traversal = Traversal(leave, arrival, period_of(leave, router.period_starts))
    return DrivenPath(router, _ENDS, Path(steps), traversal)


def arriving_by(router: Router, deadline: float, chance: float | None) -> DrivenPath:
    """Return the last drive that arrives in time, on a mean day or with a chance.

    Its times are those of the day after next, as a drive may have to start on the day before.
    """
    target, best = deadline % DAY + 2 * DAY, None
    early, late, ready = -math.inf, target + _PRECISION_S, target
    for attempt in range(_MOST_TRIES):
        driven = leaving_at(router, ready)
        departure, arrival, _ = driven.traversal
        spare = target - (departure + driven.seconds_with(chance) if chance else arrival)
        if spare >= 0:
            early, best = max(ready, departure), driven
        else:
            late = ready
        if best and (0 <= spare < _PRECISION_S or late - early < _PRECISION_S):
            return best
        # Times change slowly, so the spare time is a good step. A closure needs bisection.
        ready = departure + max(spare, -HOUR * 2.0 ** (attempt // 2)) - _PRECISION_S / 2
        if departure > late or (attempt > 5 and not best):
            ready = late - 60 * 2.0 ** min(attempt, 7)
        if best and (attempt > 5 or not early < ready < late):
            ready = (early + late) / 2
        if ready < 0:
            break
    if best is None:
        raise InputError("No drive from the origin arrives by then, even from the day before.")
    return best
