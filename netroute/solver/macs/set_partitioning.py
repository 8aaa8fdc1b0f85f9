"""Set partitioning: the cheapest solution that can be put together from routes seen on the way."""

import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.solver.model import Model, route_limit_of
from netroute.solver.solution import Solution

_MOST_ROUTES = 6000  # The columns of the linear relaxation, taken from the best solutions.
_MOST_INTEGER_COLUMNS = 1500  # Those of least reduced cost go on to the integer programme.
_MOST_NODES = 200  # Of the branch-and-bound tree.


class _Route(NamedTuple):
    """A route in a pool."""

    cost: float
    solution_cost: float  # The cost of the best solution that it was part of.
    stops: list[int]


class RoutePool:
    """The routes seen in a search: the best order for each set of stops and kind of vehicle."""

    def __init__(self, model: Model) -> None:
        self._kinds = model.vehicles.kind.tolist()
        self.routes: dict[tuple[int, frozenset[int]], _Route] = {}

    def add(self, solution: Solution) -> None:
        """Add all routes of a solution."""
        locations, solution_cost = solution.visits["location"], float(solution.totals["cost"])
        sizes, costs = solution.routes["stops"].tolist(), solution.routes["cost"].tolist()
        for route, size in enumerate(sizes):
            if size:
                stops = locations[route, 1 : size + 1].tolist()
                self.keep(
                    (self._kinds[route], frozenset(stops)),
                    _Route(costs[route], solution_cost, stops),
                )

    def keep(self, key: tuple[int, frozenset[int]], route: _Route) -> None:
        """Store the cheaper of this route and the known one, with the lower solution cost."""
        known = self.routes.setdefault(key, route)
        if route.cost < known.cost or route.solution_cost < known.solution_cost:
            self.routes[key] = min(route, known)._replace(
                solution_cost=min(route.solution_cost, known.solution_cost)
            )


def best_partition(
    model: Model, pools: list[RoutePool], incumbent: Solution, seconds: float | None
) -> list[list[int]] | None:
    """Choose pooled routes that serve each stop once, at the least cost that HiGHS finds.

    Returns the stops of each vehicle, or None if no choice was found. Without `seconds`, only the
    numbers of columns and nodes limit the work.
    """
    deadline = None if seconds is None else time.perf_counter() + seconds
    pool = RoutePool(model)
    pool.add(incumbent)
    for key, route in (item for thread_pool in pools for item in thread_pool.routes.items()):
        pool.keep(key, route)
    best_first = sorted(pool.routes.items(), key=lambda item: item[1].solution_cost)[:_MOST_ROUTES]
    if not best_first:
        return None
    kinds = np.array([kind for (kind, _), _ in best_first])
    routes = [route for _, route in best_first]
    chosen = _solve(
        _build_programme(model, kinds, routes, incumbent), incumbent.routes.cost.sum(), deadline
    )
    if chosen is None:
        return None
    chosen = chosen[chosen < len(routes)]
    of_kind = {kind: [routes[k].stops for k in chosen if kinds[k] == kind] for kind in set(kinds)}
    return [of_kind[kind].pop() if of_kind.get(kind) else [] for kind in model.vehicles.kind]


class _Programme(NamedTuple):
    """A set-partitioning problem, with a column for each route."""

    costs: Floats  # By route.
    visits: csc_array  # [stop, route]. Over the chosen routes, each row must sum to 1.
    uses: Floats  # [limit, route]: whether the route counts against each limit in `fleet`.
    fleet: Ints  # The most vehicles in all, and then of each kind.


def _build_programme(
    model: Model, kinds: Ints, routes: list[_Route], incumbent: Solution
) -> _Programme:
    """Build the programme. After the routes comes a free column for each optional stop."""
    depot_count, constraints = model.flags.depot_count, model.constraints
    optional = np.flatnonzero(constraints.orders.is_optional).tolist() if constraints else []
    columns = [[stop for stop in route.stops if stop >= depot_count] for route in routes]
    columns += [[stop] for stop in optional]
    rows, starts = np.concatenate(columns) - depot_count, offsets_of(list(map(len, columns)))
    kinds = np.append(kinds, np.full(len(optional), -1))
    parts = (np.ones(len(rows)), rows.astype(np.int32), starts.astype(np.int32))
    of_each_kind = np.bincount(model.vehicles.kind)
    in_all = incumbent.totals.used if model.flags.fewest_vehicles else route_limit_of(model)
    return _Programme(
        np.append([route.cost for route in routes], np.zeros(len(optional))),
        csc_array(parts, shape=(len(incumbent.unassigned), len(columns))),
        np.vstack([1.0 * (kinds >= 0), kinds == np.arange(len(of_each_kind))[:, None]]),
        np.append(in_all, of_each_kind),
    )


def _solve(programme: _Programme, to_beat: float, deadline: float | None) -> Ints | None:
    """Solve the linear relaxation and, if need be, the integer programme. Return the columns."""
    costs, visits, uses, fleet = programme
    ones = np.ones(visits.shape[0])
    relaxation = linprog(costs, uses, fleet, visits, ones, options=_highs_options(deadline))
    if not relaxation.success:
        return None
    if np.allclose(relaxation.x, relaxation.x.round(), atol=1e-6):
        return np.flatnonzero(relaxation.x > 0.5)
    # A route whose reduced cost exceeds the gap is in no solution that beats the incumbent.
    reduced_costs = relaxation.lower.marginals
    columns = np.argsort(reduced_costs, kind="stable")[:_MOST_INTEGER_COLUMNS]
    columns = columns[reduced_costs[columns] <= to_beat - relaxation.fun + 1e-6]
    if not len(columns):
        return None
    equations = [
        LinearConstraint(visits[:, columns], 1, 1),
        LinearConstraint(uses[:, columns], 0, fleet),
    ]
    options = _highs_options(deadline) | {"node_limit": _MOST_NODES}
    result = milp(
        costs[columns], integrality=1, bounds=(0, 1), constraints=equations, options=options
    )
    return None if result.x is None else np.asarray(columns[result.x > 0.5])


def _highs_options(deadline: float | None) -> dict[str, float]:
    """Return HiGHS's options, with the time left until the deadline if there is one."""
    limits: dict[str, float] = {"presolve": False}  # Slow here, and ignores the time limit.
    if deadline is not None:
        limits["time_limit"] = max(deadline - time.perf_counter(), 1e-3)
    return limits
