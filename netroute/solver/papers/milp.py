"""The mixed-integer model of Okhrin and Richter (2009), section 5.3, on HiGHS.

It needs travel times that do not change. Vehicles that are alike share their variables, and a stop
may be left out at a price, so that there is always a solution.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from time import perf_counter

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from netroute.common.errors import InputError
from netroute.common.interrupts import result_unless_interrupted
from netroute.common.progress import stage
from netroute.solver.model import Model
from netroute.solver.rounds import Improvement
from netroute.solver.run import Result, build_first_solution
from netroute.solver.settings import SearchSettings
from netroute.solver.solution import stops_of
from netroute.timefunctions import arc_index

MOST_STOPS = 25  # The largest problem that `exact` takes.
_MOST_ARCS = 6000  # The most arc variables, over all kinds of vehicle.

Variable = tuple[object, ...]  # An `Arc`, or a name and a stop, such as ("start", 3).
Terms = dict[Variable, float]  # A linear expression: the coefficient of each variable.
# A kind of vehicle and two stops. None stands for its start or its end.
Arc = tuple[int, int | None, int | None]


def check_exact_size(stops: int) -> None:
    """Raise InputError if there are too many stops for the method `exact`."""
    if stops > MOST_STOPS:
        raise InputError(
            f"exact takes at most {MOST_STOPS} stops, not {stops}. Use the method macs."
        )


def run_exact(model: Model, settings: SearchSettings) -> Result:
    """Solve the mixed-integer model, and return its routes with a lower bound on their cost.

    `settings.iterations` limits the branch-and-bound nodes.
    """
    check_exact_size(len(model.locations) - model.flags.depot_count)
    started, programme = perf_counter(), _Programme(model)
    limits: dict[str, float] = (
        {"node_limit": settings.iterations}
        if settings.iterations
        else {"time_limit": settings.seconds}
    )
    with stage("Solving the mixed-integer model"):
        routes, bound = programme.solve(limits)
    # HiGHS works to a tolerance, so its routes are checked. If it has none, some are constructed.
    solution = build_first_solution(model, settings.seed, routes)
    unassigned, used, cost = solution.totals.item()
    cost_bound = bound - programme.unassigned_cost * unassigned - programme.vehicle_cost * used
    cost_bound = float(np.clip(cost_bound, min(cost, 0), cost))
    found = Improvement(perf_counter() - started, 0, int(solution.totals.used), cost, "exact")
    return Result(stops_of(solution), cost, programme.was_interrupted, cost_bound, [found])


class _Programme:
    """The variables and constraint rows of the mixed-integer model.

    `vehicle_cost` and `unassigned_cost` are penalties large enough to rank solutions by unassigned
    stops first, then by vehicles if they count, and then by cost.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._stops = model, range(model.flags.depot_count, len(model.locations))
        self._kinds = dict(zip(*np.unique(model.vehicles.kind, return_index=True), strict=True))
        self._arcs = dict(self._possible_arcs())
        if len(self._arcs) > _MOST_ARCS:
            raise InputError("exact cannot take this many stops with this many kinds of vehicle.")
        fixed = np.abs(model.constraints.kinds.fixed_cost).max() if model.constraints else 0.0
        cost_ceiling = (2 * max(self._arcs.values(), default=0.0) + fixed + 1) * len(self._stops)
        self.vehicle_cost = cost_ceiling * bool(model.flags.fewest_vehicles)
        self.unassigned_cost = 2 * cost_ceiling + self.vehicle_cost * len(self._stops)
        self.was_interrupted = False
        self._rows: list[tuple[Terms, float, float]] = []
        self._add_flow_rows()
        self._add_time_rows()
        self._add_load_rows()

    def _vehicle(self, kind: int) -> np.record:
        """Return the first vehicle of a kind."""
        return self._model.vehicles[self._kinds[kind]]  # type: ignore[no-any-return]

    def _travel(self, kind: int, origin: int | None, target: int | None) -> float:
        """Return an arc's constant travel time. None stands for the vehicle's start or end."""
        model, vehicle, count = self._model, self._vehicle(kind), len(self._model.locations)
        ends = (
            vehicle.start if origin is None else origin,
            vehicle.end if target is None else target,
        )
        return float(model.points[model.offsets[arc_index(count, *ends, vehicle.arc_table)], 1])

    def _possible_arcs(self) -> Iterator[tuple[Arc, float]]:
        """Yield each arc that a kind of vehicle could drive in time, with its travel time."""
        locations, constraints = self._model.locations, self._model.constraints
        for kind in self._kinds:
            vehicle = self._vehicle(kind)
            served = [
                s
                for s in self._stops
                if constraints is None or constraints.last_start[kind, s] > -np.inf
            ]
            for origin, target in product([None, *served], repeat=2):
                ready = (
                    vehicle.earliest
                    if origin is None
                    else locations.opens[origin] + locations.service[origin]
                )
                closes = vehicle.latest if target is None else locations.closes[target]
                if (
                    origin != target
                    and ready + (time := self._travel(kind, origin, target)) <= closes + 1e-7
                ):
                    yield (kind, origin, target), time

    def _add_flow_rows(self) -> None:
        """Add equations 2 to 5: one visit for each stop, flow conservation, and the fleet size."""
        leaving, entering = defaultdict(list), defaultdict(list)
        for arc in self._arcs:
            leaving[arc[0], arc[1]].append(arc)
            entering[arc[0], arc[2]].append(arc)
        for stop in self._stops:
            arcs_out = [arc for kind in self._kinds for arc in leaving[kind, stop]]
            self._rows.append((dict.fromkeys([*arcs_out, ("unassigned", stop)], 1.0), 1, 1))
        for kind, stop in product(self._kinds, self._stops):
            outflow: Terms = dict.fromkeys(leaving[kind, stop], 1.0)
            self._rows.append((outflow | dict.fromkeys(entering[kind, stop], -1.0), 0, 0))
        for kind in self._kinds:
            count = np.sum(self._model.vehicles.kind == kind)
            self._rows.append((dict.fromkeys(leaving[kind, None], 1.0), 0, count))
        starts = [arc for arc in self._arcs if arc[1] is None]
        self._rows.append((dict.fromkeys(starts, 1.0), 0, self._model.flags.max_routes))

    def _add_time_rows(self) -> None:
        """Add equations 8 to 11: time windows, and service starts that grow along a route.

        Times cannot rule out a subtour that takes no time, so arcs that take none also order their
        stops by a rank variable.
        """
        locations, count = self._model.locations, len(self._stops)
        closes = np.minimum(locations.closes, self._horizon())
        for stop in self._stops:
            self._rows.append(
                (
                    {("start", stop): 1.0},
                    locations.opens[stop],
                    max(closes[stop], locations.opens[stop]),
                )
            )
        for arc, time in self._arcs.items():
            kind, origin, target = arc
            if origin is None:
                soonest = self._vehicle(kind).earliest + time
                self._rows.append(({("start", target): 1.0, arc: -soonest}, 0, np.inf))
            elif target is None:
                excess = max(
                    0,
                    closes[origin] + locations.service[origin] + time - self._vehicle(kind).latest,
                )
                self._rows.append(
                    (
                        {("start", origin): 1.0, arc: excess},
                        -np.inf,
                        max(closes[origin], locations.opens[origin]),
                    )
                )
            else:
                step = locations.service[origin] + time
                self._add_big_m_row(
                    "start", arc, step, max(0, closes[origin] + step - locations.opens[target])
                )
                if step < 1e-3:
                    self._add_big_m_row("rank", arc, 1, count)

    def _horizon(self) -> float:
        """Return a time after which no service need start, to keep the big M small."""
        locations = self._model.locations[self._model.flags.depot_count :]
        begin = max(locations.opens.max(), self._model.vehicles.earliest.max())
        return float(
            begin + locations.service.sum() + len(locations) * max(self._arcs.values(), default=0)
        )

    def _room(self, kind: int, unit: int) -> float:
        """Return how much a kind of vehicle can deliver."""
        if (constraints := self._model.constraints) is None:
            return float(self._vehicle(kind).capacity)
        return float(constraints.capacity[kind, unit] - constraints.start_peak[kind, unit])

    def _add_load_rows(self) -> None:
        """Add equation 12, the capacity, as a load that grows along the route."""
        model, constraints = self._model, self._model.constraints
        demands = constraints.delivery if constraints else model.locations.demand[:, None]
        for unit, demand in enumerate(demands.T):
            total = demand.sum()
            capacities = {k: min(total, self._room(k, unit)) for k in self._kinds}
            if min(capacities.values()) >= total:
                continue
            name, max_capacity = f"load {unit}", max(capacities.values())
            for stop in self._stops:
                ends: Terms = {
                    arc: max_capacity - capacities[arc[0]]
                    for arc in self._arcs
                    if arc[1:] == (stop, None)
                }
                self._rows.append(
                    ({(name, stop): 1.0, ("unassigned", stop): demand[stop]}, demand[stop], np.inf)
                )
                self._rows.append(({(name, stop): 1.0} | ends, -np.inf, max_capacity))
            for arc in self._arcs:
                if None not in arc:
                    self._add_big_m_row(name, arc, demand[arc[2]], max_capacity + demand[arc[2]])

    def _add_big_m_row(self, name: str, arc: Arc, step: float, big_m: float) -> None:
        """Require the variable `name` to grow by at least `step` along the arc, if it is driven."""
        self._rows.append(
            ({(name, arc[2]): 1.0, (name, arc[1]): -1.0, arc: -big_m}, step - big_m, np.inf)
        )

    def solve(self, limits: dict[str, float]) -> tuple[list[list[int]] | None, float]:
        """Run HiGHS. Return each vehicle's stops, or None if it found none, and its lower bound."""
        constraints = self._model.constraints
        costs: Terms = {("unassigned", stop): self.unassigned_cost for stop in self._stops}
        for arc, time in self._arcs.items():
            fixed = self.vehicle_cost + (
                constraints.kinds.fixed_cost[arc[0]] if constraints else 0.0
            )
            costs[arc] = time + fixed * (arc[1] is None)
        columns = {
            name: k
            for k, name in enumerate(
                dict.fromkeys(
                    [*costs, *(variable for terms, _, _ in self._rows for variable in terms)]
                )
            )
        }
        entries = [
            (row, columns[variable], weight)
            for row, (terms, _, _) in enumerate(self._rows)
            for variable, weight in terms.items()
        ]
        rows, cells, weights = zip(*entries, strict=True)
        matrix = coo_array((weights, (rows, cells)), shape=(len(self._rows), len(columns)))
        equations = LinearConstraint(
            matrix.tocsr(), *zip(*(row[1:] for row in self._rows), strict=True)
        )
        is_binary = np.arange(len(columns)) < len(costs)
        objective = np.append(list(costs.values()), np.zeros(len(columns) - len(costs)))
        result = result_unless_interrupted(
            lambda: milp(
                objective,
                integrality=is_binary,
                bounds=(0, np.where(is_binary, 1, np.inf)),
                constraints=equations,
                options=limits | {"mip_rel_gap": 0},
            )
        )
        self.was_interrupted = result is None
        if result is None or result.x is None:
            return None, -np.inf
        driven = [arc for arc in self._arcs if result.x[columns[arc]] > 0.5]
        return self._chain_routes(driven), result.mip_dual_bound

    def _chain_routes(self, driven: list[Arc]) -> list[list[int]]:
        """Join the driven arcs into a list of stops for each vehicle."""
        following = {origin: target for _, origin, target in driven}
        firsts = defaultdict(list)
        for kind, _, target in (arc for arc in driven if arc[1] is None):
            firsts[kind].append(target)
        routes: list[list[int]] = []
        for kind in self._model.vehicles.kind.tolist():
            routes.append([])
            stop = firsts[kind].pop() if firsts[kind] else None
            while stop is not None:
                routes[-1].append(stop)
                stop = following[stop]
        return routes
