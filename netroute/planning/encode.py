"""From a problem to the numbers that the search works on."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from netroute.arcs.table import ArcTable
from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.clock import DAY, Window
from netroute.planning.capabilities import check_method, side_constraint_names
from netroute.planning.unserved import Eligibility
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import clip_windows
from netroute.solver import (
    LOCATION_FIELDS,
    NOWHERE,
    VEHICLE_FIELDS,
    Model,
    RiskModel,
    SearchSettings,
    SideConstraints,
    arc_ends,
    blank_constraints,
    build_model,
)
from netroute.timefunctions import pack

# Costs are scaled so that a second of driving costs about 1, as under the other objectives.
_USUAL_SPEED = 8.0  # Metres a second.
# Travel breaks ties between plans of equal cost.
_TIE_BREAK = 1e-4
_LONE_FIXED_COST = 1e8  # Where vehicles cost nothing else.
_FARTHEST_M = 1e12


_MINUTES = np.arange(0, DAY, 60, dtype=np.float64)


@dataclass
class Margins:
    """Seconds by which to bring deadlines forward."""

    stops: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    vehicles: float = 0.0  # Their returns and breaks.
    duration: float = 0.0


class EncodedDay:
    """Places are the depots in use, maybe nowhere, and then the stops that can be served."""

    def __init__(
        self, eligibility: Eligibility, search_settings: SearchSettings, margins: Margins
    ) -> None:
        problem, self._able = eligibility.problem, eligibility.able
        self._problem, self._day, self._margins = problem, problem.day, margins
        ends = [end or "" for vehicle in self._day.vehicles for end in (vehicle.start, vehicle.end)]
        self._depots = list(dict.fromkeys(ends))
        self.ids = [*self._depots, *self._able]
        self._rows = np.array([problem.arcs.number_of(i) if i else NOWHERE for i in self.ids])
        self._table_numbers = sorted(set(problem.table_of_kind))
        self._windows = {name: self._open_windows(name) for name in self._able}
        features = side_constraint_names(self._day, search_settings)
        if any(len(own[0]) > len(self._day.orders[i].windows) for i, own in self._windows.items()):
            features += ["a stop whose window is split by the closed hours of its zone or road"]
        check_method(search_settings.method, features)
        locations = self._locations()
        self.model: Model = build_model(
            locations,
            self._vehicles(),
            *(problem.arcs.arc_tables[arc_table].functions for arc_table in self._table_numbers),
            objective=search_settings.objective,
            depot_count=len(self._depots),
            rows=self._rows,
            repeats_daily=True,
            constraints=self._constraints(locations, search_settings) if features else None,
            max_routes=self._day.fleet.vehicles,
        )

    def kind_of(self, vehicle: int) -> int:
        return int(self.model.vehicles.kind[vehicle])

    def _open_windows(self, name: str) -> list[list[Window]]:
        """In each layer."""
        margin, hours = self._margins.stops[name], self._day.hours
        return [
            [
                (a, max(a, b - margin))
                for a, b in clip_windows(self._problem.windows(name, arc_table), hours)
            ]
            for arc_table in self._table_numbers
        ]

    def _locations(self) -> Records:
        locations = records(len(self.ids), LOCATION_FIELDS)
        for number, (name, arc_tables) in enumerate(self._windows.items(), start=len(self._depots)):
            order, ends = (
                self._day.orders[name],
                [end for own in arc_tables for w in own for end in w],
            )
            hours = (min(ends), max(ends)) if ends else (self._day.hours[1],) * 2
            locations[number] = (*hours, order.service_s, order.delivery[0])
        return locations

    def _vehicles(self) -> Records:
        """Kinds take turns, and none needs more vehicles than there are stops."""
        most = max(len(self._able), 1)
        counts = [min(vehicle.count or most, most) for vehicle in self._day.vehicles]
        kinds = [k for turn in range(max(counts)) for k, count in enumerate(counts) if turn < count]
        rows = records(len(counts), VEHICLE_FIELDS)
        for kind, vehicle in enumerate(self._day.vehicles):
            ends = map(self._depots.index, (vehicle.start, vehicle.end or ""))
            hours = vehicle.earliest, max(vehicle.earliest, vehicle.latest - self._margins.vehicles)
            arc_table = self._table_numbers.index(self._problem.table_of_kind[kind])
            rows[kind] = (*ends, *hours, vehicle.capacity[0], arc_table, kind, 0)
        return rows[kinds]

    def _constraints(self, locations: Records, search_settings: SearchSettings) -> SideConstraints:
        vehicles, first = self._day.vehicles, len(self._depots)
        constraints = blank_constraints(len(locations), len(vehicles), len(self._day.units))
        for kind, vehicle in enumerate(vehicles):
            _set_limits(constraints, kind, vehicle, self._margins)
            arc_table = self._table_numbers.index(self._problem.table_of_kind[kind])
            constraints.last_start[kind, first:] = [
                own[arc_table][-1][1] if own[arc_table] and self._able[name][kind] else -np.inf
                for name, own in self._windows.items()
            ]
        _set_costs(constraints.kinds, vehicles, search_settings.objective)
        orders = [self._day.orders[name] for name in self._windows]
        for number, order in enumerate(orders, start=first):
            constraints.delivery[number], constraints.pickup[number] = order.delivery, order.pickup
        constraints.rank[first:] = np.unique([o.priority for o in orders], return_inverse=True)[1]
        gaps = [
            _gaps(
                self._windows[name][arc_table] if name in self._windows else [],
                self._day.hours[0],
                opens,
            )
            for arc_table in range(len(self._table_numbers))
            for name, opens in zip(self.ids, locations.opens, strict=True)
        ]
        arc_tables = [self._problem.arcs.arc_tables[arc_table] for arc_table in self._table_numbers]
        risk = with_delays(constraints.risk, search_settings, first, unit=60.0)
        if search_settings.risk:
            risk = with_deviations(risk, search_settings.risk, arc_tables, self._rows)
        constraints = constraints._replace(gaps=pack(gaps), risk=risk)
        if (
            constraints.kinds.per_distance.any()
            or np.isfinite(constraints.kinds.max_distance).any()
        ):
            return constraints._replace(
                distance=np.array([self._distances(one) for one in arc_tables])
            )
        return constraints

    def _distances(self, arc_table: ArcTable) -> Floats:
        """The longest of the paths that might be driven, so that max_km holds at any hour."""
        provenance, (first, last) = self._problem.arcs.provenance, self._day.hours
        starts, ends = arc_table.period_starts, np.append(arc_table.period_starts[1:], DAY)
        days = DAY * np.arange(3)[:, None]
        driven = ((starts + days <= last) & (ends + days > first)).any(axis=0)
        driven |= provenance is not None and provenance.paths == "fastest"
        longest = arc_table.attributes.distance[:, :, driven].max(axis=2)
        between = longest[arc_ends(self._rows)].astype(np.float64)
        return np.asarray(np.minimum(between, _FARTHEST_M))


def _gaps(windows: list[Window], day_start: float, opens: float) -> Floats:
    """The wait by arrival time. The first opening in any layer, `opens`, is waited for anyway."""
    points = []
    if windows and (first := windows[0][0]) > opens:
        points = [(day_start, first - day_start), (first, 0.0)]
    for (_, closes), (reopens, _) in pairwise(windows):
        points += [(closes, 0.0), (closes, reopens - closes), (reopens, 0.0)]
    return np.array(points or [(0.0, 0.0)])


def _set_limits(
    constraints: SideConstraints, kind: int, vehicle: VehicleType, margins: Margins
) -> None:
    terms, work = constraints.kinds[kind], min(vehicle.max_s, vehicle.latest - vehicle.earliest)
    terms.last_leave, terms.max_distance = vehicle.last_leave, vehicle.max_m
    terms.max_duration, terms.most_work = vehicle.max_s - margins.duration, work
    constraints.capacity[kind] = vehicle.capacity
    if break_rule := vehicle.break_rule:
        closes, back_by = (
            max(break_rule.opens, break_rule.closes - margins.vehicles),
            break_rule.back_by - margins.vehicles,
        )
        constraints.breaks[kind] = (
            break_rule.opens,
            closes,
            break_rule.seconds,
            break_rule.rested_from,
            back_by,
        )
        unbroken = max(
            break_rule.back_by - vehicle.earliest, vehicle.latest - break_rule.rested_from
        )
        terms.most_work = max(work - break_rule.seconds, min(work, unbroken))


def _set_costs(kinds: Records, vehicles: list[VehicleType], objective: str) -> None:
    if objective == "duration":
        kinds.per_duration, kinds.per_travel = 1.0, 0.0
    elif objective == "cost":
        costs = np.array([(v.fixed_cost, v.cost_per_s, v.cost_per_m) for v in vehicles])
        unit = np.mean(costs[:, 1] + _USUAL_SPEED * costs[:, 2])
        kinds.per_travel = _TIE_BREAK if unit else 1.0
        unit = unit or costs[:, 0].max() / _LONE_FIXED_COST or 1.0
        kinds.fixed_cost, kinds.per_duration, kinds.per_distance = costs.T / unit
    kinds.fixed_cost += [vehicle.surcharge_s for vehicle in vehicles]


def with_deviations(
    risk: RiskModel, beta: float, arc_tables: list[ArcTable], rows: Ints
) -> RiskModel:
    periods = max(len(arc_table.period_starts) for arc_table in arc_tables)
    deviation = np.zeros((len(arc_tables), len(rows), len(rows), periods, 2), np.float32)
    for own, arc_table in zip(deviation, arc_tables, strict=True):
        attributes = arc_table.attributes[arc_ends(rows)]
        both = np.stack([attributes.citywide_sd, attributes.local_sd], axis=3)
        own[:, :, : both.shape[2]] = np.nan_to_num(both, posinf=0)
    risk.terms.beta = risk.terms.per_citywide_sd = beta
    return risk._replace(
        deviation=deviation,
        period=np.array([arc_table.periods_at(_MINUTES) for arc_table in arc_tables]),
        shape=np.array([arc_table.shape_at(_MINUTES) for arc_table in arc_tables]),
    )


def with_delays(
    risk: RiskModel, search_settings: SearchSettings, depots: int, unit: float
) -> RiskModel:
    """Each scenario delays the leg to one stop, so it is the same whatever the routes are.

    `unit` is the length of one of the search's minutes, in the problem's time.
    """
    locations = len(risk.first_delay) - 1
    if search_settings.delay is None or locations == depots:
        return risk
    random, count = (
        np.random.default_rng([search_settings.seed, 0xDE1A7]),
        search_settings.scenario_count,
    )
    stops = np.sort(random.integers(depots, locations, count))
    delays = unit * np.maximum(random.normal(*search_settings.delay, count), 0)
    return risk._replace(
        first_delay=offsets_of(np.bincount(stops, minlength=locations)), delays=delays
    )
