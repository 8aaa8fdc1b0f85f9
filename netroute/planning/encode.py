"""From a problem to the numbers that the search works on."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from netroute.arcs.table import Layer
from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.clock import DAY, Window
from netroute.planning.capabilities import check_method, extra_features
from netroute.planning.unserved import Eligibility
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import within
from netroute.solver import (
    NOWHERE,
    PLACE_FIELDS,
    VEHICLE_FIELDS,
    Extras,
    Model,
    Risk,
    Search,
    arc_ends,
    blank_extras,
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


class DayModel:
    """Places are the depots in use, maybe nowhere, and then the stops that can be served."""

    def __init__(self, eligibility: Eligibility, search: Search, margins: Margins) -> None:
        problem, self._able = eligibility.problem, eligibility.able
        self._problem, self._day, self._margins = problem, problem.day, margins
        ends = [end or "" for vehicle in self._day.vehicles for end in (vehicle.start, vehicle.end)]
        self._depots = list(dict.fromkeys(ends))
        self.ids = [*self._depots, *self._able]
        self._rows = np.array([problem.arcs.number_of(i) if i else NOWHERE for i in self.ids])
        self._layers = sorted(set(problem.layers))
        self._windows = {name: self._open_windows(name) for name in self._able}
        features = extra_features(self._day, search)
        if any(len(own[0]) > len(self._day.orders[i].windows) for i, own in self._windows.items()):
            features += ["a stop whose window is split by the closed hours of its zone or road"]
        check_method(search.method, features)
        places = self._places()
        self.model: Model = build_model(
            places,
            self._vehicles(),
            *(problem.arcs.layers[layer].functions for layer in self._layers),
            objective=search.objective,
            depots=len(self._depots),
            rows=self._rows,
            repeats_daily=True,
            extras=self._extras(places, search) if features else None,
            most_routes=self._day.fleet.vehicles,
        )

    def kind_of(self, vehicle: int) -> int:
        return int(self.model.vehicles.kind[vehicle])

    def _open_windows(self, name: str) -> list[list[Window]]:
        """In each layer."""
        margin, hours = self._margins.stops[name], self._day.hours
        return [
            [(a, max(a, b - margin)) for a, b in within(self._problem.windows(name, layer), hours)]
            for layer in self._layers
        ]

    def _places(self) -> Records:
        places = records(len(self.ids), PLACE_FIELDS)
        for number, (name, layers) in enumerate(self._windows.items(), start=len(self._depots)):
            order, ends = self._day.orders[name], [end for own in layers for w in own for end in w]
            hours = (min(ends), max(ends)) if ends else (self._day.hours[1],) * 2
            places[number] = (*hours, order.service_s, order.delivery[0])
        return places

    def _vehicles(self) -> Records:
        """Kinds take turns, and none needs more vehicles than there are stops."""
        most = max(len(self._able), 1)
        counts = [min(vehicle.count or most, most) for vehicle in self._day.vehicles]
        kinds = [k for turn in range(max(counts)) for k, count in enumerate(counts) if turn < count]
        rows = records(len(counts), VEHICLE_FIELDS)
        for kind, vehicle in enumerate(self._day.vehicles):
            ends = map(self._depots.index, (vehicle.start, vehicle.end or ""))
            hours = vehicle.earliest, max(vehicle.earliest, vehicle.latest - self._margins.vehicles)
            layer = self._layers.index(self._problem.layers[kind])
            rows[kind] = (*ends, *hours, vehicle.capacity[0], layer, kind, 0)
        return rows[kinds]

    def _extras(self, places: Records, search: Search) -> Extras:
        vehicles, first = self._day.vehicles, len(self._depots)
        extras = blank_extras(len(places), len(vehicles), len(self._day.units))
        for kind, vehicle in enumerate(vehicles):
            _set_limits(extras, kind, vehicle, self._margins)
            layer = self._layers.index(self._problem.layers[kind])
            extras.last_start[kind, first:] = [
                own[layer][-1][1] if own[layer] and self._able[name][kind] else -np.inf
                for name, own in self._windows.items()
            ]
        _set_costs(extras.kinds, vehicles, search.objective)
        orders = [self._day.orders[name] for name in self._windows]
        for number, order in enumerate(orders, start=first):
            extras.delivery[number], extras.pickup[number] = order.delivery, order.pickup
        extras.rank[first:] = np.unique([o.priority for o in orders], return_inverse=True)[1]
        gaps = [
            _gaps(
                self._windows[name][layer] if name in self._windows else [],
                self._day.hours[0],
                opens,
            )
            for layer in range(len(self._layers))
            for name, opens in zip(self.ids, places.opens, strict=True)
        ]
        layers = [self._problem.arcs.layers[layer] for layer in self._layers]
        risk = with_delays(extras.risk, search, first, unit=60.0)
        if search.risk:
            risk = with_deviations(risk, search.risk, layers, self._rows)
        extras = extras._replace(gaps=pack(gaps), risk=risk)
        if extras.kinds.per_distance.any() or np.isfinite(extras.kinds.max_distance).any():
            return extras._replace(distance=np.array([self._distances(one) for one in layers]))
        return extras

    def _distances(self, layer: Layer) -> Floats:
        """The longest of the paths that might be driven, so that max_km holds at any hour."""
        site, (first, last) = self._problem.arcs.site, self._day.hours
        starts, ends = layer.period_starts, np.append(layer.period_starts[1:], DAY)
        days = DAY * np.arange(3)[:, None]
        driven = ((starts + days <= last) & (ends + days > first)).any(axis=0)
        driven |= site is not None and site.paths == "fastest"
        longest = layer.facts.distance[:, :, driven].max(axis=2)
        between = longest[arc_ends(self._rows)].astype(np.float64)
        return np.asarray(np.minimum(between, _FARTHEST_M))


def _gaps(windows: list[Window], dawn: float, opens: float) -> Floats:
    """The wait by arrival time. The first opening in any layer, `opens`, is waited for anyway."""
    points = []
    if windows and (first := windows[0][0]) > opens:
        points = [(dawn, first - dawn), (first, 0.0)]
    for (_, closes), (reopens, _) in pairwise(windows):
        points += [(closes, 0.0), (closes, reopens - closes), (reopens, 0.0)]
    return np.array(points or [(0.0, 0.0)])


def _set_limits(extras: Extras, kind: int, vehicle: VehicleType, margins: Margins) -> None:
    terms, work = extras.kinds[kind], min(vehicle.max_s, vehicle.latest - vehicle.earliest)
    terms.last_leave, terms.max_distance = vehicle.last_leave, vehicle.max_m
    terms.max_duration, terms.most_work = vehicle.max_s - margins.duration, work
    extras.capacity[kind] = vehicle.capacity
    if rest := vehicle.rest:
        closes, back_by = (
            max(rest.opens, rest.closes - margins.vehicles),
            rest.back_by - margins.vehicles,
        )
        extras.breaks[kind] = (rest.opens, closes, rest.seconds, rest.rested_from, back_by)
        unbroken = max(rest.back_by - vehicle.earliest, vehicle.latest - rest.rested_from)
        terms.most_work = max(work - rest.seconds, min(work, unbroken))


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


def with_deviations(risk: Risk, beta: float, layers: list[Layer], rows: Ints) -> Risk:
    periods = max(len(layer.period_starts) for layer in layers)
    deviation = np.zeros((len(layers), len(rows), len(rows), periods, 2), np.float32)
    for own, layer in zip(deviation, layers, strict=True):
        facts = layer.facts[arc_ends(rows)]
        both = np.stack([facts.shared, facts.local], axis=3)
        own[:, :, : both.shape[2]] = np.nan_to_num(both, posinf=0)
    risk.terms.beta = risk.terms.per_shared = beta
    return risk._replace(
        deviation=deviation,
        period=np.array([layer.periods_at(_MINUTES) for layer in layers]),
        shape=np.array([layer.shape_at(_MINUTES) for layer in layers]),
    )


def with_delays(risk: Risk, search: Search, depots: int, unit: float) -> Risk:
    """Each scenario delays the leg to one stop, so it is the same whatever the routes are.

    `unit` is the length of one of the search's minutes, in the problem's time.
    """
    places = len(risk.first_delay) - 1
    if search.delay is None or places == depots:
        return risk
    random, count = np.random.default_rng([search.seed, 0xDE1A7]), search.scenario_count
    stops = np.sort(random.integers(depots, places, count))
    delays = unit * np.maximum(random.normal(*search.delay, count), 0)
    return risk._replace(
        first_delay=offsets_of(np.bincount(stops, minlength=places)), delays=delays
    )
