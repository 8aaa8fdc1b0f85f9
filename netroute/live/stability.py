"""Leaves routes alone where changing them gains next to nothing."""

import networkx as nx
from scipy.optimize import linear_sum_assignment

from netroute.planning.records import Route
from netroute.solver import Model, score, travel_by_route

_LEAST_GAIN_S = 60.0
_LEAST_GAIN_SHARE = 0.01
_ABSENT = -1


def keep_stable_routes(model: Model, old: list[list[int]], new: list[list[int]]) -> list[list[int]]:
    """The old routes, but for each group that trades stops and is clearly better off for it."""
    routes, travel = [list(stops) for stops in old], travel_by_route(model, old)
    for group in _trading_groups(old, new):
        trial = [new[k] if k in group else stops for k, stops in enumerate(routes)]
        before, after = (score(model, own) for own in (routes, trial))
        least = max(_LEAST_GAIN_S, _LEAST_GAIN_SHARE * sum(travel[k] for k in group - {_ABSENT}))
        if (*after[:2], after[2] + least) < before:
            routes = trial
    return routes


def match_routes_to_drivers(
    planned: list[list[str] | None], routes: list[Route]
) -> dict[int, Route]:
    """Which vehicle gets each route. One that was not planned for, None, is the last choice."""
    kept = [
        [-1 if own is None else len({*own} & {*route.calls}) for route in routes] for own in planned
    ]
    vehicles, chosen = linear_sum_assignment(kept, maximize=True)
    return {vehicle: routes[k] for vehicle, k in zip(vehicles.tolist(), chosen, strict=True)}


def _trading_groups(old: list[list[int]], new: list[list[int]]) -> list[set[int]]:
    was, now = (
        {stop: k for k, stops in enumerate(routes) for stop in stops} for routes in (old, new)
    )
    trades = nx.Graph([(was.get(stop, _ABSENT), now.get(stop, _ABSENT)) for stop in was | now])
    groups = nx.connected_components(trades)
    return [group for group in groups if any(old[k] != new[k] for k in group - {_ABSENT})]
