"""Encodes a problem as the solver's `Model`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netroute.arcs.tables.table import ArcTable
from netroute.common.activities import BREAK, RELOAD, STOP, Activity, without_breaks
from netroute.common.arrays import Floats, Records, records
from netroute.common.clock import DAY, Window
from netroute.planning.capabilities import SPLIT_WINDOW, check_method, side_constraint_names
from netroute.planning.encode_costs import late_rate, ranks_by_vehicles, set_costs, set_home
from netroute.planning.encode_risk import with_delays, with_deviations
from netroute.planning.encode_time import (
    Margins,
    set_time_limits,
    spans_within,
    with_windows_and_breaks,
)
from netroute.planning.service_level import find_typical_delay
from netroute.planning.simulation import ON_TIME_AIM
from netroute.planning.unserved import Eligibility
from netroute.problem.problem import Problem, measure_way_back
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import Span, exclude_closed_hours
from netroute.routing.periods import periods_within
from netroute.solver import (
    FIRST,
    FIRST_TRIP,
    LAST,
    LATER_TRIP,
    LOCATION_FIELDS,
    NOWHERE,
    VEHICLE_FIELDS,
    Model,
    SearchSettings,
    SideConstraints,
    Tour,
    blank_constraints,
    build_model,
)

_WAY_OUT_S = 900.0  # A depot that closes so soon after the shift starts is not left in time.

_MARGIN_PER_LEG = 0.2  # A leg's own deviation is about this share of its time.
_PINS = {"first": FIRST, "last": LAST}
_FARTHEST_M = 1e12  # A finite stand-in for the distance of an arc that has no path.


class EncodedDay:
    """A problem as the solver's model, with the id behind each location number.

    Attributes
    ----------
    ids
        The id of each location: first the depots in use, with "" for an open start or end, then the
        depots at which vehicles reload, and then the stops that some vehicle may serve.
    model
        What the search works on.
    """

    def __init__(
        self, eligibility: Eligibility, search_settings: SearchSettings, margins: Margins
    ) -> None:
        problem = eligibility.problem
        self._eligible_kinds = {
            name: eligibility.eligible_kinds[name] for name in eligibility.in_order
        }
        self._problem, self._day, self._margins = problem, problem.day, margins
        ends = [end or "" for vehicle in self._day.vehicles for end in (vehicle.start, vehicle.end)]
        reloads = dict.fromkeys(filter(None, map(self._reload_of, self._day.vehicles)))
        self._depots = [*dict.fromkeys(ends), *(depot for depot, _ in reloads)]
        self._reloads = {key: k for k, key in enumerate(reloads, len(self._depots) - len(reloads))}
        self.ids = [*self._depots, *self._eligible_kinds]
        self._numbers = {name: k for k, name in enumerate(self._eligible_kinds, len(self._depots))}
        self._rows = np.array([problem.arcs.number_of(i) if i else NOWHERE for i in self.ids])
        self._table_numbers = sorted(set(problem.table_of_kind))
        self._spans = {name: self._open_spans(name) for name in self._eligible_kinds}
        places = [self._day.addresses.get(name, name) for name in self.ids]
        self._addresses = pd.factorize(pd.Series(places))[0]
        self._parking = np.array([self._day.parking_s(None, name) for name in self.ids])
        features = side_constraint_names(self._day, search_settings)
        if any(
            len(by_table[0]) > len(self._day.orders[i].windows)
            for i, by_table in self._spans.items()
        ):
            features += [SPLIT_WINDOW]
        check_method(search_settings.method, features)
        locations = self._build_locations()
        self.cost_unit = 1.0  # What a unit of the search's cost is in the objective's own.
        self.model: Model = build_model(
            locations,
            self._build_vehicles(),
            *(problem.arcs.arc_tables[number].for_search for number in self._table_numbers),
            objective=search_settings.objective,
            depot_count=len(self._depots),
            rows=self._rows,
            repeats_daily=True,
            constraints=self._build_constraints(locations, search_settings) if features else None,
            max_routes=self._day.fleet.vehicles,
            setup=self._parking_times(),
            margin=_soft_margin(problem, search_settings),
        )
        self.model.flags.fewest_vehicles &= ranks_by_vehicles(self._day, search_settings.objective)

    def kind_of(self, vehicle: int) -> int:
        """Return the index in `Day.vehicles` of the kind of one of the model's vehicles."""
        return int(self.model.vehicles.kind[vehicle])

    def decode(self, tour: Tour) -> list[Activity]:
        """Return a tour's activities by their ids."""
        vehicle, first_stop = self._day.vehicles[self.kind_of(tour.vehicle)], len(self._depots)
        activities = [
            Activity(RELOAD if k < first_stop else STOP, self.ids[k], is_late=k in tour.late)
            for k in tour.stops
        ]
        ids = [activity.id for activity in activities]
        places = [vehicle.start, *ids, vehicle.end or ids[-1]]
        for index, is_before_leg, start, seconds in reversed(tour.pauses):
            place = places[index + (not is_before_leg)]
            activities.insert(index, Activity(BREAK, place, start, seconds))
        return activities

    def encode(self, kind: int, activities: list[Activity]) -> list[int]:
        """Return the locations of the stops and reloads, for a kind of vehicle that can do them."""
        reload = self._reload_of(self._day.vehicles[kind])
        return [
            self._reloads[reload]
            if reload and activity.kind == RELOAD
            else self._numbers[activity.id]
            for activity in without_breaks(activities)
            if reload or activity.kind == STOP
        ]

    def _reload_of(self, vehicle: VehicleType) -> tuple[str, float] | None:
        """Return where and for how long a vehicle reloads, if it may."""
        depot = vehicle.reload_depot
        return (depot, self._day.reload_s(vehicle, depot)) if (vehicle.max_trips or 1) > 1 else None

    def _parking_times(self) -> Floats | None:
        """Return the time to park at the end of each arc, if there is any."""
        parking, addresses = self._parking, self._addresses
        return parking * (addresses[:, None] != addresses) if parking.any() else None

    def _open_spans(self, name: str) -> list[list[Span]]:
        """Return a stop's spans for each arc table."""
        return [
            spans_within(self._problem.spans(name, k), self._day.hours, self._margins.stops[name])
            for k in self._table_numbers
        ]

    def _build_locations(self) -> Records:
        """Build the location records. A stop gets one window, which spans all its windows."""
        locations = records(len(self.ids), LOCATION_FIELDS)
        for (_, seconds), number in self._reloads.items():
            locations[number] = (*self._day.hours, seconds, 0)
        for number, (name, by_table) in enumerate(self._spans.items(), start=len(self._depots)):
            order = self._day.orders[name]
            ends = [
                end for spans in by_table for span in spans for end in (span.opens, span.closes)
            ]
            hours = (min(ends), max(ends)) if ends else (self._day.hours[1],) * 2
            locations[number] = (*hours, order.service_s, order.delivery[0])
        return locations

    def _build_vehicles(self) -> Records:
        counts = [vehicle.count for vehicle in self._day.vehicles]
        kinds, rows = (
            deal_out_kinds(counts, len(self._eligible_kinds)),
            records(len(counts), VEHICLE_FIELDS),
        )
        for kind, vehicle in enumerate(self._day.vehicles):
            ends = map(self._depots.index, (vehicle.start, vehicle.end or ""))
            earliest, latest = self._hours_of(kind, vehicle)
            hours = earliest, max(earliest, latest - self._margins.vehicles)
            table_index = self._table_numbers.index(self._problem.table_of_kind[kind])
            rows[kind] = (*ends, *hours, vehicle.capacity[0], table_index, kind, 0)
        return rows[kinds]

    def _hours_of(self, kind: int, vehicle: VehicleType) -> Window:
        """Return a shift, cut to its depots' open hours if the arcs are scaled and never wait."""
        arcs, shift = self._problem.arcs, (vehicle.earliest, vehicle.latest)
        placement = arcs.arc_tables[self._problem.table_of_kind[kind]].placement
        if not (arcs.is_scaled and placement):
            return shift
        leaving, returning = (
            exclude_closed_hours([shift], placement.closed.get(depot or "", []), way_out_s)
            or [shift]
            for depot, way_out_s in ((vehicle.start, _WAY_OUT_S), (vehicle.end, 0.0))
        )
        return leaving[0][0], returning[-1][1]

    def _build_constraints(
        self, locations: Records, search_settings: SearchSettings
    ) -> SideConstraints:
        """Build the side constraints: limits, costs, loads, priorities, rules of time and risk."""
        vehicles, first_stop = self._day.vehicles, len(self._depots)
        constraints = blank_constraints(len(locations), len(vehicles), len(self._day.units))
        self.cost_unit = set_costs(constraints.kinds, self._day, search_settings)
        constraints.kinds.comfort = search_settings.objective == "workday"
        for kind, vehicle in enumerate(vehicles):
            self._set_limits(constraints, kind, vehicle)
            self._set_reloads(constraints, kind, vehicle)
            self._set_start_state(constraints, kind, vehicle)
        self._set_orders(constraints, search_settings.objective)
        spans = [
            _spans_to_list(self._spans[name][table_index] if name in self._spans else [], opens)
            for table_index in range(len(self._table_numbers))
            for name, opens in zip(self.ids, locations.opens, strict=True)
        ]
        arc_tables = [self._problem.arcs.arc_tables[number] for number in self._table_numbers]
        risk = with_delays(constraints.risk, search_settings, first_stop, unit=60.0)
        if search_settings.risk:
            risk = with_deviations(risk, search_settings.risk, arc_tables, self._rows)
        constraints = with_windows_and_breaks(constraints, spans, vehicles)._replace(risk=risk)
        if (
            constraints.kinds.per_distance.any()
            or np.isfinite(constraints.kinds.max_distance).any()
        ):
            return constraints._replace(
                distance=np.array([self._longest_distances(arc_table) for arc_table in arc_tables])
            )
        return constraints

    def _set_limits(self, constraints: SideConstraints, kind: int, vehicle: VehicleType) -> None:
        terms = constraints.kinds[kind]
        set_time_limits(terms, vehicle, self._margins)
        terms.max_distance, terms.max_stops = vehicle.max_m, min(vehicle.max_stops, terms.max_stops)
        constraints.capacity[kind] = vehicle.capacity
        table_index = self._table_numbers.index(self._problem.table_of_kind[kind])
        constraints.last_start[kind, len(self._depots) :] = [
            by_table[table_index][-1].closes
            if by_table[table_index] and self._eligible_kinds[name][kind]
            else -np.inf
            for name, by_table in self._spans.items()
        ]

    def _set_reloads(self, constraints: SideConstraints, kind: int, vehicle: VehicleType) -> None:
        terms, last_start = constraints.kinds[kind], constraints.last_start[kind]
        last_start[list(self._reloads.values())] = -np.inf
        if reload := self._reload_of(vehicle):
            terms.reload, terms.max_trips = (
                self._reloads[reload],
                min(vehicle.max_trips or 1, len(self.ids)),
            )
            last_start[terms.reload] = vehicle.reload_by - reload[1] - self._margins.vehicles

    def _set_start_state(
        self, constraints: SideConstraints, kind: int, vehicle: VehicleType
    ) -> None:
        """Write how far a vehicle of a plan has come."""
        if (state := vehicle.state) is None:
            return
        terms = constraints.kinds[kind]
        terms.is_out = state.is_out
        constraints.start_load[kind] = state.load or 0
        constraints.start_peak[kind] = state.peak_load or 0
        if state.is_out or state.worked_s:  # Its fixed cost is spent, and it must get back anyway.
            seconds, metres = measure_way_back(vehicle, self._problem.arcs)
            by_time = (terms.per_duration + terms.per_travel) * seconds
            terms.fixed_cost = -(by_time + terms.per_distance * metres) * state.is_out

    def _set_orders(self, constraints: SideConstraints, objective: str) -> None:
        """Write what each stop asks for. Stops may be skipped only under the objective cost."""
        constraints.orders.address, constraints.orders.parking = self._addresses, self._parking
        kinds = {vehicle.name: kind for kind, vehicle in enumerate(self._day.vehicles)}
        first_stop, orders, numbers = len(self._depots), self._day.orders, self._numbers
        for name, number in numbers.items():
            order, own = orders[name], constraints.orders[number]
            constraints.delivery[number], constraints.pickup[number] = order.delivery, order.pickup
            own.partner, own.is_drop = (
                numbers.get(order.partner, -1),
                bool(order.partner) and order.is_drop,
            )
            own.pin, own.release = _PINS.get(order.pin_position, 0), order.release
            own.trip = FIRST_TRIP if order.carrier else LATER_TRIP * order.needs_loading
            own.setup, own.weight = order.setup_s, 1 + order.points * len(self.ids)
            own.max_ride = max(order.max_ride_s - self._margins.stops[name], order.max_ride_s / 2)
            set_home(own, order, kinds)
            own.late_rate = late_rate(order, constraints.kinds, objective, self.cost_unit)
            if objective == "cost" and (
                order.is_optional or orders[order.partner or name].is_optional
            ):
                own.is_optional = True
                own.prize = order.skip_cost / self.cost_unit if order.is_optional else 0
        priorities = [orders[name].priority for name in numbers]
        constraints.rank[first_stop:] = np.unique(priorities, return_inverse=True)[1]

    def _longest_distances(self, arc_table: ArcTable) -> Floats:
        """Return each arc's longest path that might be driven, so that max_km holds at any hour."""
        provenance, starts = self._problem.arcs.provenance, arc_table.period_starts
        paths = range(arc_table.distances((0, 0)).size)
        driven = np.isin(paths, periods_within(np.append(starts, DAY), self._day.hours))
        driven |= provenance is not None and provenance.paths == "fastest"
        longest = arc_table.distances(...).max(axis=2, where=driven, initial=0)
        between = longest[np.ix_(self._rows, self._rows)].astype(np.float64)
        between[self._rows == NOWHERE] = between[:, self._rows == NOWHERE] = 0
        return np.asarray(np.minimum(between, _FARTHEST_M, out=between))


def deal_out_kinds(counts: Sequence[int | None], stops: int) -> list[int]:
    """List each vehicle's kind: the first vehicle of each kind, then the second, and so on.

    No kind gets more vehicles than there are stops. A count of None is unlimited.
    """
    limited = [min(count or stops, stops) or 1 for count in counts]
    return [k for turn in range(max(limited)) for k, count in enumerate(limited) if turn < count]


def _soft_margin(problem: Problem, search_settings: SearchSettings) -> tuple[float, float]:
    """Return the margin that workday keeps where it is cheap: seconds, and a share of the leg."""
    if search_settings.objective != "workday" or search_settings.service_level:
        return 0.0, 0.0
    return find_typical_delay(problem, ON_TIME_AIM), _MARGIN_PER_LEG


def _spans_to_list(spans: list[Span], opens: float) -> list[Span]:
    """Return a location's spans, or none if its own hours say as much. `opens` is their start."""
    return [] if len(spans) == 1 and spans[0][:2] == (opens, spans[0].closes) else spans
