"""Encodes a problem as the solver's `Model`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from netroute.arcs.tables.table import ArcTable
from netroute.common.activities import (
    BREAK,
    BREAK_BEFORE_ROUTE,
    RELOAD,
    STOP,
    Activity,
    without_break,
)
from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.clock import DAY, Window
from netroute.planning.capabilities import SPLIT_WINDOW, check_method, side_constraint_names
from netroute.planning.service_level import find_typical_delay
from netroute.planning.simulation import ON_TIME_AIM
from netroute.planning.unserved import Eligibility
from netroute.problem.problem import Problem, measure_way_back
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import clip_windows, exclude_closed_hours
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
    RiskModel,
    SearchSettings,
    SideConstraints,
    Tour,
    arc_ends,
    blank_constraints,
    build_model,
)
from netroute.timefunctions import pack

_WAY_OUT_S = 900.0  # A depot that closes so soon after the shift starts is not left in time.

# Metres a second. Costs are scaled so that a second of driving at this speed costs about 1, as
# under the other objectives.
_USUAL_SPEED = 8.0
# The weight of travel time under the objective cost, to break ties between plans of equal cost.
_TIE_BREAK = 1e-4
# What the highest fixed cost is scaled to when the fleet has no hourly or km costs.
_SCALED_FIXED_COST = 1e8
_WORTH_OF_USING = 1e6  # Under balance, what the search gains for each vehicle that it uses.
# Where vehicles count, what calling in another one during the day counts for, in seconds of travel.
_ANOTHER_VEHICLE_S = 1e5
_MARGIN_PER_LEG = 0.2  # A leg's own deviation is about this share of its time.
_PINS = {"first": FIRST, "last": LAST}
_FARTHEST_M = 1e12  # A finite stand-in for the distance of an arc that has no path.


# The start of each minute of the day, in seconds.
_MINUTES = np.arange(0, DAY, 60, dtype=np.float64)


@dataclass
class Margins:
    """Seconds by which the search's deadlines are brought forward, to be kept when driven."""

    # Off each window's closing, by stop id.
    stops: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    vehicles: float = 0.0  # Off every vehicle's latest return and latest break.
    duration: float = 0.0  # Off every vehicle's max_hours.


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
        self._windows = {name: self._open_windows(name) for name in self._eligible_kinds}
        features = side_constraint_names(self._day, search_settings)
        if any(
            len(by_table[0]) > len(self._day.orders[i].windows)
            for i, by_table in self._windows.items()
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
        self.model.flags.fewest_vehicles &= not self._day.has_begun

    def kind_of(self, vehicle: int) -> int:
        """Return the index in `Day.vehicles` of the kind of one of the model's vehicles."""
        return int(self.model.vehicles.kind[vehicle])

    def decode(self, tour: Tour) -> list[Activity]:
        """Return a tour's activities by their ids."""
        activities = []
        for location, is_break in tour.activities:
            kind = BREAK if is_break else RELOAD if location < len(self._depots) else STOP
            at_start = location == self.model.vehicles.start[tour.vehicle]
            activities.append(
                BREAK_BEFORE_ROUTE if at_start else Activity(kind, self.ids[location])
            )
        return activities

    def encode(self, kind: int, activities: list[Activity]) -> list[int]:
        """Return the locations of the stops and reloads, for a kind of vehicle that can do them."""
        reload = self._reload_of(self._day.vehicles[kind])
        return [
            self._reloads[reload]
            if reload and activity.kind == RELOAD
            else self._numbers[activity.id]
            for activity in without_break(activities)
            if reload or activity.kind == STOP
        ]

    def _reload_of(self, vehicle: VehicleType) -> tuple[str, float] | None:
        """Return where and for how long a vehicle reloads, if it may."""
        depot = vehicle.reload_depot
        return (depot, self._day.reload_s(vehicle, depot)) if (vehicle.max_trips or 1) > 1 else None

    def _parking_times(self) -> Floats | None:
        """Return the time to park at the end of each arc, if there is any."""
        parking = np.array([self._day.parking_s(None, name) for name in self.ids])
        addresses = pd.factorize(
            pd.Series([self._day.addresses.get(name, name) for name in self.ids])
        )[0]
        return parking * (addresses[:, None] != addresses) if parking.any() else None

    def _open_windows(self, name: str) -> list[list[Window]]:
        """Return a stop's windows for each arc table, within the working hours, less its margin."""
        margin, hours = self._margins.stops[name], self._day.hours
        return [
            [
                (opens, max(opens, closes - margin))
                for opens, closes in clip_windows(self._problem.windows(name, table_number), hours)
            ]
            for table_number in self._table_numbers
        ]

    def _build_locations(self) -> Records:
        """Build the location records. A stop gets one window, which spans all its windows."""
        locations = records(len(self.ids), LOCATION_FIELDS)
        for (_, seconds), number in self._reloads.items():
            locations[number] = (*self._day.hours, seconds, 0)
        for number, (name, by_table) in enumerate(self._windows.items(), start=len(self._depots)):
            order = self._day.orders[name]
            ends = [end for windows in by_table for window in windows for end in window]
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
        """Build the side constraints: limits, costs, loads, priorities, window gaps and risk."""
        vehicles, first_stop = self._day.vehicles, len(self._depots)
        constraints = blank_constraints(len(locations), len(vehicles), len(self._day.units))
        for kind, vehicle in enumerate(vehicles):
            _set_limits(constraints, kind, vehicle, self._margins)
            table_index = self._table_numbers.index(self._problem.table_of_kind[kind])
            constraints.last_start[kind, first_stop:] = [
                by_table[table_index][-1][1]
                if by_table[table_index] and self._eligible_kinds[name][kind]
                else -np.inf
                for name, by_table in self._windows.items()
            ]
            self._set_reloads(constraints, kind, vehicle)
        self.cost_unit = cost_unit = _set_costs(
            constraints.kinds, vehicles, search_settings.objective
        )
        if search_settings.balance:
            constraints.kinds.balanced_day = np.diff(self._day.hours) / 2  # The search refines it.
            constraints.kinds.fixed_cost = -_WORTH_OF_USING
        if self._day.has_begun:
            self._set_start_states(constraints, search_settings)
        self._set_orders(constraints, cost_unit if search_settings.objective == "cost" else None)
        gaps = [
            _window_gaps(
                self._windows[name][table_index] if name in self._windows else [],
                self._day.hours[0],
                opens,
            )
            for table_index in range(len(self._table_numbers))
            for name, opens in zip(self.ids, locations.opens, strict=True)
        ]
        arc_tables = [self._problem.arcs.arc_tables[number] for number in self._table_numbers]
        risk = with_delays(constraints.risk, search_settings, first_stop, unit=60.0)
        if search_settings.risk:
            risk = with_deviations(risk, search_settings.risk, arc_tables, self._rows)
        constraints = constraints._replace(gaps=pack(gaps), risk=risk)
        if (
            constraints.kinds.per_distance.any()
            or np.isfinite(constraints.kinds.max_distance).any()
        ):
            return constraints._replace(
                distance=np.array([self._longest_distances(arc_table) for arc_table in arc_tables])
            )
        return constraints

    def _set_reloads(self, constraints: SideConstraints, kind: int, vehicle: VehicleType) -> None:
        terms, last_start = constraints.kinds[kind], constraints.last_start[kind]
        last_start[list(self._reloads.values())] = -np.inf
        if reload := self._reload_of(vehicle):
            terms.reload, terms.max_trips = (
                self._reloads[reload],
                min(vehicle.max_trips or 1, len(self.ids)),
            )
            last_start[terms.reload] = vehicle.reload_by - reload[1] - self._margins.vehicles

    def _set_start_states(
        self, constraints: SideConstraints, search_settings: SearchSettings
    ) -> None:
        """Write how far each vehicle has come. Where vehicles count, charge for further ones."""
        counts_vehicles = (
            search_settings.objective in ("workday", "vehicles") and not search_settings.balance
        )
        for kind, vehicle in enumerate(self._day.vehicles):
            terms = constraints.kinds[kind]
            if (state := vehicle.state) is None:
                terms.fixed_cost += _ANOTHER_VEHICLE_S * counts_vehicles
                continue
            terms.last_leave = min(terms.last_leave, state.leave_by)
            terms.is_out, terms.worked = state.is_out, state.worked_s
            constraints.start_load[kind] = state.load or 0
            constraints.start_peak[kind] = state.peak_load or 0
            if (
                state.is_out or state.worked_s
            ):  # Its fixed cost is spent, and it must get back in any case.
                seconds, metres = measure_way_back(vehicle, self._problem.arcs)
                by_time = (terms.per_duration + terms.per_travel) * seconds
                terms.fixed_cost = -(by_time + terms.per_distance * metres) * state.is_out

    def _set_orders(self, constraints: SideConstraints, cost_unit: float | None) -> None:
        """Write what each stop asks for. Stops may be skipped only if costs have a unit."""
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
            if cost_unit and (order.is_optional or orders[order.partner or name].is_optional):
                own.is_optional, own.prize = (
                    True,
                    order.skip_cost / cost_unit if order.is_optional else 0,
                )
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


def _window_gaps(windows: list[Window], day_start: float, opens: float) -> Floats:
    """Return the wait for a stop's next window, as (arrival, wait) points.

    `opens` is the stop's first opening in any arc table. The solver waits for that time anyway.
    """
    points = []
    if windows and (first := windows[0][0]) > opens:
        points = [(day_start, first - day_start), (first, 0.0)]
    for (_, closes), (reopens, _) in pairwise(windows):
        points += [(closes, 0.0), (closes, reopens - closes), (reopens, 0.0)]
    return np.array(points or [(0.0, 0.0)])


def _set_limits(
    constraints: SideConstraints, kind: int, vehicle: VehicleType, margins: Margins
) -> None:
    """Write one kind of vehicle's hours, distance limit, capacity and break into `constraints`."""
    terms, work = constraints.kinds[kind], min(vehicle.max_s, vehicle.latest - vehicle.earliest)
    terms.last_leave, terms.max_distance = vehicle.last_leave, vehicle.max_m
    terms.max_duration, terms.max_work = vehicle.max_s - margins.duration, work
    terms.max_stops, terms.loading = min(vehicle.max_stops, terms.max_stops), vehicle.loading_s
    constraints.capacity[kind] = vehicle.capacity
    if break_rule := vehicle.break_rule:
        closes = max(break_rule.opens, break_rule.closes - margins.vehicles)
        back_by = break_rule.back_by - margins.vehicles
        constraints.breaks[kind] = (
            break_rule.opens,
            closes,
            break_rule.seconds,
            break_rule.break_done_from,
            back_by,
        )
        # A route that ends before the break or starts after it loses no time to the break.
        longest_without_break = max(
            break_rule.back_by - vehicle.earliest, vehicle.latest - break_rule.break_done_from
        )
        terms.max_work = max(work - break_rule.seconds, min(work, longest_without_break))


def _set_costs(kinds: Records, vehicles: list[VehicleType], objective: str) -> float:
    """Write each kind's cost rates for the objective into `kinds`. Return their unit, in money."""
    unit = 1.0
    if objective in ("workday", "duration"):
        kinds.per_duration, kinds.per_travel = 1.0, float(objective == "workday")
    elif objective == "cost":
        costs = np.array(
            [(v.fixed_cost, v.cost_per_s, v.cost_per_driven_s, v.cost_per_m) for v in vehicles]
        )
        unit = np.mean(costs[:, 1:] @ [1, 1, _USUAL_SPEED])
        tie_break = _TIE_BREAK if unit else 1.0
        unit = unit or costs[:, 0].max() / _SCALED_FIXED_COST or 1.0
        kinds.fixed_cost, kinds.per_duration, per_travel, kinds.per_distance = costs.T / unit
        kinds.per_travel = np.maximum(per_travel, tie_break)
    return unit


def with_deviations(
    risk: RiskModel, beta: float, arc_tables: list[ArcTable], rows: Ints
) -> RiskModel:
    """Add the arcs' deviations to the risk model, with the weight `beta`.

    `rows` is each location's number in the arc tables.
    """
    periods = max(len(arc_table.period_starts) for arc_table in arc_tables)
    deviation = np.zeros((len(arc_tables), len(rows), len(rows), periods, 2), np.float32)
    for table_deviation, arc_table in zip(deviation, arc_tables, strict=True):
        both = np.stack(arc_table.path_deviations(arc_ends(rows)), axis=3)[:, :, :periods]
        table_deviation[:, :, : both.shape[2]] = np.nan_to_num(both, posinf=0)
    risk.terms.beta = risk.terms.per_citywide_sd = beta
    return risk._replace(
        deviation=deviation,
        period=np.array([arc_table.periods_at(_MINUTES) for arc_table in arc_tables]),
        shape=np.array([arc_table.shape_at(_MINUTES) for arc_table in arc_tables]),
    )


def with_delays(
    risk: RiskModel, search_settings: SearchSettings, depots: int, unit: float
) -> RiskModel:
    """Add the delay scenarios of `perturb` to the risk model.

    Each scenario delays the leg into one random stop, so the scenarios do not depend on the routes.
    `unit` is the length of one of `perturb`'s minutes in the problem's units of time.
    """
    locations = len(risk.first_delay) - 1
    if search_settings.delay is None or locations == depots:
        return risk
    random = np.random.default_rng([search_settings.seed, 0xDE1A7])
    count = search_settings.scenario_count
    stops = np.sort(random.integers(depots, locations, count))
    delays = unit * np.maximum(random.normal(*search_settings.delay, count), 0)
    return risk._replace(
        first_delay=offsets_of(np.bincount(stops, minlength=locations)), delays=delays
    )
