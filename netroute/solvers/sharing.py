"""Lets several threads anneal one large solution, each in a region of its own."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.solvers.model import Model
from netroute.solvers.pricing import total_cost
from netroute.solvers.solution import Solution, cloned, copy_route


def split_routes(model: Model, solution: Solution, parts: int, random: np.random.Generator) -> Ints:
    """Each route's part. Parts are bands of about equally many stops, across a random direction."""
    depots, sizes = model.rules.depots, solution.routes.stops
    one, other = random.choice(np.arange(depots, len(model.places)), 2, replace=False)
    finite = np.nan_to_num(model.least[[one, other], depots:], posinf=0)
    along = np.bincount(solution.seats.route[depots:], finite[0] - finite[1], len(sizes))
    busy = np.flatnonzero(sizes)
    order = busy[np.argsort(along[busy] / sizes[busy])]
    part = random.permutation(len(sizes)) % parts  # Idle vehicles are dealt out evenly.
    part[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * parts // sizes.sum()
    return part


def merged(model: Model, solutions: list[Solution], part_of_route: Ints) -> Solution:
    """Each route as the solution of its part has it."""
    whole = cloned(model, solutions[0])
    for route in np.flatnonzero(part_of_route).tolist():
        copy_route(whole, solutions[part_of_route[route]], route)
    whole.routes.frozen = False
    whole.tally.used = np.count_nonzero(whole.routes.stops)
    total_cost(model.extras, whole)
    return whole
