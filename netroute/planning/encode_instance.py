"""Encodes a benchmark instance as the solver's `Model`, and reads the solver's tours back."""

from collections import defaultdict

import numpy as np

from netroute.arcs.tables.table import check_stop_count
from netroute.common.arrays import Floats, Ints, Records, records
from netroute.inputs.instances.instance import Instance, InstanceRules, InstanceVehicle, SpeedZones
from netroute.inputs.instances.speed_zones import zone_functions
from netroute.planning.encode import deal_out_kinds
from netroute.planning.encode_risk import with_delays
from netroute.planning.locality import near_ones_together
from netroute.solver import (
    LOCATION_FIELDS,
    VEHICLE_FIELDS,
    Model,
    SearchSettings,
    SideConstraints,
    Tour,
    blank_constraints,
    build_model,
)
from netroute.timefunctions import (
    TimeFunctions,
    arc_index,
    constant_functions,
    evaluate_functions,
    pack,
)


class EncodedInstance:
    """An instance in the solver's numbers, which has a location for each reload depot too."""

    def __init__(self, instance: Instance, objective: str) -> None:
        count = len(instance.demand)
        check_stop_count(count - 1)
        self._instance, self._objective = instance, objective
        self._rules = rules = instance.rules or _plain_rules(instance)
        self._numbers_of_kind: dict[InstanceVehicle, list[int]] = defaultdict(list)
        for number, vehicle in enumerate(rules.vehicles):
            self._numbers_of_kind[vehicle].append(number)
        self._kinds = list(self._numbers_of_kind)
        self._reloads = sorted({k.reload_depot for k in self._kinds if k.reload_depot is not None})
        self._depot_count = rules.depots + len(self._reloads)
        # The instance's place behind each location.
        self._functions = _travel_time_functions(instance)
        stops = near_ones_together(np.arange(rules.depots, count), self._times_from)
        self.places = np.array([*range(rules.depots), *self._reloads, *stops])
        # The search is tuned to costs of about 1 for a unit of travel.
        rates = [kind.distance_cost for kind in self._kinds]
        self.cost_unit = float(np.mean(rates) or 1) if objective == "cost" else 1.0

    @property
    def customers(self) -> range:
        return range(self._rules.depots, len(self._instance.demand))

    def _times_from(self, origin: int, targets: Ints) -> Floats:
        times, arcs = np.empty(len(targets)), arc_index(len(self._instance.demand), origin, targets)
        evaluate_functions(self._functions, arcs, 0.0, times)
        return times

    def build(self, delays: SearchSettings | None = None, *, frozen: bool = False) -> Model:
        """Build the model, with the scenarios of `delays.perturb` if given.

        With `frozen`, every arc keeps the travel time that it has when the depot opens.
        """
        instance, places = self._instance, self.places
        locations = records(len(places), LOCATION_FIELDS)
        locations.opens, locations.closes = instance.windows[places].T
        locations.service, locations.demand = instance.service[places], instance.demand[places]
        locations.service[: self._depot_count] = locations.demand[: self._depot_count] = 0
        functions, times = self._functions, np.empty(len(instance.demand) ** 2)
        if frozen:
            evaluate_functions(
                functions, np.arange(len(times)), float(instance.windows[0, 0]), times
            )
            functions = constant_functions(times)
        constraints = self._build_constraints(locations) if instance.rules or delays else None
        if constraints and delays:
            risk = with_delays(constraints.risk, delays, self._depot_count, unit=1.0)
            constraints = constraints._replace(risk=risk)
        return build_model(
            locations,
            self._build_vehicles(),
            functions,
            objective="travel" if self._objective == "cost" else self._objective,
            depot_count=self._depot_count,
            rows=places,
            constraints=constraints,
        )

    def number_vehicles(self, model: Model, tours: list[Tour]) -> list[int]:
        """Return the instance's number, from 0, of the vehicle that drives each tour."""
        numbers = [iter(own) for own in self._numbers_of_kind.values()]
        return [next(numbers[model.vehicles.kind[tour.vehicle]]) for tour in tours]

    def _build_vehicles(self) -> Records:
        rows = records(len(self._kinds), VEHICLE_FIELDS)
        rows.start = rows.end = [kind.depot for kind in self._kinds]
        rows.earliest, rows.latest = self._instance.windows[rows.start].T
        rows.capacity, rows.kind = [kind.capacity for kind in self._kinds], range(len(rows))
        return rows[
            deal_out_kinds(list(map(len, self._numbers_of_kind.values())), len(self.customers))
        ]

    def _build_constraints(self, locations: Records) -> SideConstraints:
        rules, places, first = self._rules, self.places, self._depot_count
        constraints = blank_constraints(len(places), len(self._kinds), 1)
        constraints.delivery[:, 0], constraints.pickup[first:, 0] = (
            locations.demand,
            rules.pickup[places[first:]],
        )
        orders, own = constraints.orders[first:], places[first:]
        location_of = np.full(len(self._instance.demand) + 1, -1)  # The last is for no partner.
        location_of[own] = range(first, len(places))
        orders.partner = location_of[rules.partner[own]]
        orders.is_drop = (rules.pickup[own] < 0) & (orders.partner >= 0)
        orders.release = np.where(rules.release[own] > 0, rules.release[own], -np.inf)
        if self._objective == "cost":
            orders.prize, orders.is_optional = (
                rules.prize[own] / self.cost_unit,
                rules.prize[own] > 0,
            )
        for number, kind in enumerate(self._kinds):
            self._set_terms(constraints, number, kind, locations)
        if np.isfinite(constraints.kinds.max_distance).any():
            distance = np.asarray(self._instance.travel)[np.ix_(places, places)]
            return constraints._replace(distance=distance[None].copy())
        return constraints

    def _set_terms(
        self, constraints: SideConstraints, number: int, kind: InstanceVehicle, locations: Records
    ) -> None:
        terms, last_start = constraints.kinds[number], constraints.last_start[number]
        constraints.capacity[number], last_start[self._depot_count :] = (
            kind.capacity,
            locations.closes[self._depot_count :],
        )
        terms.max_duration = terms.max_work = kind.max_duration
        terms.max_distance = kind.max_distance
        if kind.allowed is not None:
            last_start[~np.isin(self.places, [*kind.allowed, *range(self._rules.depots)])] = -np.inf
        last_start[self._rules.depots : self._depot_count] = -np.inf
        if kind.reload_depot is not None:
            terms.reload = self._rules.depots + self._reloads.index(kind.reload_depot)
            terms.max_trips = 1 + min(kind.max_reloads, len(self.customers))
            last_start[terms.reload] = locations.closes[terms.reload]
        if self._objective == "cost":
            terms.fixed_cost = kind.fixed_cost / self.cost_unit
            terms.per_travel = kind.distance_cost / self.cost_unit
        elif self._objective in ("duration", "workday"):
            terms.per_duration, terms.per_travel = 1.0, float(self._objective == "workday")


def _plain_rules(instance: Instance) -> InstanceRules:
    count = len(instance.demand)
    fleet, nothing = (
        [InstanceVehicle(instance.capacity)] * min(instance.vehicles or count, count),
        np.zeros(count),
    )
    return InstanceRules(1, fleet, nothing, np.full(count, -1), nothing, nothing)


def _travel_time_functions(instance: Instance) -> TimeFunctions:
    if isinstance(instance.travel, SpeedZones):
        return zone_functions(instance.travel)
    if isinstance(instance.travel, list):
        return pack(instance.travel)
    return constant_functions(instance.travel)
