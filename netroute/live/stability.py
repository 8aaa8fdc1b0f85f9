"""Leaves routes alone where changing them gains next to nothing."""

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from netroute.planning.records import Route
from netroute.solver import Model, score, travel_by_route

# Scales the annealing's starting temperature. At 1, the search would lose the present routes.
HEAT = 0.5
# Routes change only if that saves both this many seconds and this share of their travel time.
_LEAST_GAIN_S = 60.0
_LEAST_GAIN_SHARE = 0.01
_UNASSIGNED = -1  # Stands for the route of an unassigned stop.


def keep_stable_routes(model: Model, old: list[list[int]], new: list[list[int]]) -> list[list[int]]:
    """Return the old routes, replaced by the new routes only where those are clearly better.

    Routes that exchange stops are accepted or rejected as a group.
    """
    routes, travel = [list(stops) for stops in old], travel_by_route(model, old)
    for group in _find_exchange_groups(old, new):
        trial = [new[k] if k in group else stops for k, stops in enumerate(routes)]
        before, after = (score(model, candidate) for candidate in (routes, trial))
        least_gain = max(
            _LEAST_GAIN_S, _LEAST_GAIN_SHARE * sum(travel[k] for k in group - {_UNASSIGNED})
        )
        if (*after[:2], after[2] + least_gain) < before:
            routes = trial
    return routes


def match_routes_to_drivers(planned: dict[str, list[str]], routes: list[Route]) -> dict[str, Route]:
    """Give as many routes as possible to the vehicles, so that most keep their planned stops."""
    kept = [[len({*stops} & {*route.calls}) for route in routes] for stops in planned.values()]
    rows, chosen = linear_sum_assignment(np.reshape(kept, (-1, len(routes))), maximize=True)
    return {list(planned)[row]: routes[k] for row, k in zip(rows, chosen, strict=True)}


def _find_exchange_groups(old: list[list[int]], new: list[list[int]]) -> list[set[int]]:
    """Group the indices of the changed routes that are linked by stops moving between them."""
    old_route_of, new_route_of = (
        {stop: k for k, stops in enumerate(routes) for stop in stops} for routes in (old, new)
    )
    moves = nx.Graph(
        [
            (old_route_of.get(stop, _UNASSIGNED), new_route_of.get(stop, _UNASSIGNED))
            for stop in old_route_of | new_route_of
        ]
    )
    groups = nx.connected_components(moves)
    return [group for group in groups if any(old[k] != new[k] for k in group - {_UNASSIGNED})]
