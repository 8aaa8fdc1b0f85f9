"""Leaves routes alone where changing them gains next to nothing."""

import networkx as nx
from scipy.optimize import linear_sum_assignment

from netroute.planning.records import Route
from netroute.solver import Model, score, travel_by_route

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


def match_routes_to_drivers(
    planned: list[list[str] | None], routes: list[Route]
) -> dict[int, Route]:
    """Assign the routes to vehicles so that most stops stay with their planned vehicle.

    `planned` has each vehicle's planned stops, or None for a spare vehicle, which is the last
    choice. The result's keys are indices into `planned`.
    """
    kept = [
        [-1 if stops is None else len({*stops} & {*route.calls}) for route in routes]
        for stops in planned
    ]
    vehicles, chosen = linear_sum_assignment(kept, maximize=True)
    return {vehicle: routes[k] for vehicle, k in zip(vehicles.tolist(), chosen, strict=True)}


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
