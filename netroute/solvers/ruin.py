"""Takes stops out of a solution: short strings of them, or whole routes."""

from netroute.common.jit import helper, inline, kernel
from netroute.solvers.model import Model
from netroute.solvers.schedule import mark_absent, splice
from netroute.solvers.scratch import Scratch, below, uniform
from netroute.solvers.solution import ABSENT, Solution

_MEAN_REMOVED = 10.0
_LONGEST_STRING = 10.0
_SPLIT_CHANCE = 0.5
_KEEP_MORE_CHANCE = 0.9


@inline
def random_stop(model: Model, scratch: Scratch) -> int:
    return int(model.rules.depots + below(scratch.random, len(model.places) - model.rules.depots))


@helper
def remove_strings(model: Model, solution: Solution, scratch: Scratch, centre: int) -> None:
    """Cut one string from each of a few routes near a stop (Christiaens and Vanden Berghe 2020)."""
    seated = len(solution.absent) - solution.tally.absent
    longest = min(_LONGEST_STRING, seated / max(solution.tally.used, 1))
    strings = int(1 + uniform(scratch.random) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    for stop in model.nearest[centre]:
        seat = solution.seats[stop]
        if seat.route != ABSENT and not solution.routes[seat.route].changed:
            _remove_string(model, solution, scratch, seat.route, seat.position, longest)
            strings -= 1
            if strings == 0:
                return


@inline
def _remove_string(
    model: Model, solution: Solution, scratch: Scratch, route: int, at: int, longest: float
) -> None:
    """Remove a string that holds the position, half the time sparing a run in its middle."""
    size, random = solution.routes[route].stops, scratch.random
    removed, spared = int(1 + uniform(random) * min(size, longest)), 0
    if 1 < removed < size and uniform(random) < _SPLIT_CHANCE:
        spared = 1
        while removed + spared < size and uniform(random) < _KEEP_MORE_CHANCE:
            spared += 1
    span = removed + spared
    lowest, highest = max(1, at - span + 1), min(at, size - span + 1)
    first = lowest + below(random, highest - lowest + 1)
    spared_from = 1 + below(random, removed - 1)
    for k in range(span):
        stop = solution.visits[route, first + k].place
        if spared_from <= k < spared_from + spared:
            scratch.stops[0, k - spared_from] = stop
        else:
            mark_absent(solution, stop)
    splice(model, solution, route, first, first + span, scratch.stops[0][:spared])


@kernel
def dissolve(model: Model, solution: Solution, scratch: Scratch, route: int) -> None:
    """Make all of a route's stops absent."""
    end = solution.routes[route].stops + 1
    for position in range(1, end):
        mark_absent(solution, solution.visits[route, position].place)
    splice(model, solution, route, 1, end, scratch.stops[0][:0])
