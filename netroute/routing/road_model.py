"""What one kind of vehicle drives on, on one day: its roads, their speeds and their closures.

A network keeps its latest models, and a model its customizations, so a second question about the
same day costs neither.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.cache import digest
from netroute.common.clock import Window
from netroute.common.memo import Memo, Value
from netroute.common.vehicle_profile import Profile
from netroute.network.headings import drives_on_left
from netroute.network.roads import Roads
from netroute.network.vehicle_roads import VehicleRoads, roads_for
from netroute.paths.customization import Customization
from netroute.paths.dijkstra import Links, build_links
from netroute.routing.graph.driving import Streets, build_streets
from netroute.routing.graph.prices import (
    Metric,
    Prices,
    customize_for,
    price_turns,
    price_vertices,
    prices_of,
)
from netroute.routing.graph.turn_graph import TurnGraph, turn_graph_of
from netroute.routing.graph.turns import Turns, build_turns
from netroute.routing.queries.workspace import Workspaces
from netroute.routing.time_steps import pace_changes
from netroute.traffic.closures import Closures, closures_of
from netroute.traffic.dated import road_day, with_holidays
from netroute.traffic.parameters import Variation
from netroute.traffic.settings import Traffic, digest_of
from netroute.traffic.speeds import Speeds, kept_speeds
from netroute.traffic.turn_delays import TurnCounter
from netroute.traffic.zones import Zone, as_seen_by, binding_zones

_MODELS_KEPT = 4
_DERIVED_KEPT = 150  # By a model: enough for all metrics of the most periods that a day can have.


class Intervals(NamedTuple):
    """What branch and bound reads for one period."""

    low: Prices
    high: Prices
    least: Customization  # At `low`.
    times: Floats  # [vertex, low or high]
    predecessors: Links


@dataclass(frozen=True)
class RoadModel:
    """All that a router needs to know about the roads. Get one from `road_model`."""

    graph: TurnGraph
    workspaces: Workspaces
    vehicle_roads: VehicleRoads  # The roads that the vehicle may use, and when.
    traffic: Traffic
    speeds: Speeds
    turn_counter: TurnCounter
    turn_delays: Floats  # By row of the vehicle's `Roads.turns`.
    zones: list[Zone]  # Those of today that the vehicle is not exempt from.
    closures: Closures
    _memo: Memo = field(init=False, default_factory=lambda: Memo(_DERIVED_KEPT))

    @property
    def roads(self) -> Roads:
        return self.vehicle_roads.roads

    @cached_property
    def variation(self) -> Variation:
        return self.traffic.day_variation

    @cached_property
    def pace_changes(self) -> Floats:
        return pace_changes(self.speeds)

    @cached_property
    def fingerprint(self) -> str:
        """A digest that is equal for vehicles with the same roads and speeds on this map."""
        controls, own = self.roads.controls, self.vehicle_roads
        exempt = [k for k, zone in enumerate(self.traffic.zones_today) if zone not in self.zones]
        return digest(
            self.roads.fingerprint,
            *(part.tobytes() for part in (own.timetables, own.timed_turns, own.banned_minutes)),
            self.speeds.fingerprint,
            np.array([*self.traffic.all_delays, self.turn_counter.on_left], float).tobytes(),
            *(controls[name].tobytes() for name in controls.dtype.names),
            *map(str, exempt),
        )

    @cached_property
    def streets(self) -> Streets:
        return build_streets(self.roads, self.speeds, self.closures)

    @cached_property
    def turns(self) -> Turns:
        return build_turns(self.graph, self.vehicle_roads, self.turn_delays, self.closures.bans)

    def derived(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return what other modules work out from this model alone, and keep the result."""
        return self._memo.get(key, make)

    def with_core_of(self, roads: Roads) -> "RoadModel":
        """Return the model on a version of its roads that has another core."""
        if roads is self.roads:
            return self
        moved = self.vehicle_roads._replace(roads=roads)
        key = digest(roads.states.from_core.tobytes())
        return self._memo.get(key, lambda: replace(self, vehicle_roads=moved))

    def prices(self, metric: Metric) -> Prices:
        timetables = self.closures.timetables
        return self._memo.get(
            ("prices", metric), lambda: prices_of(metric, self.speeds, timetables)
        )

    def customization(self, metric: Metric) -> Customization:
        def customize() -> Customization:
            return customize_for(self.graph, self.streets, self.turns, self.prices(metric))

        return self._memo.get(metric, customize)

    def intervals(self, period: Window) -> Intervals:
        def build() -> Intervals:
            low, high = (self.prices(Metric(pace, period, period)) for pace in ("low", "high"))
            times = [price_vertices(self.streets, self.turns, prices) for prices in (low, high)]
            least, links = self.customization(Metric("low", period, period)), self._links(low)
            return Intervals(low, high, least, np.column_stack(times), links)

        return self._memo.get(("intervals", period), build)

    def _links(self, prices: Prices) -> Links:
        """List each vertex's predecessors in the hierarchy, with the prices of the turns."""

        def build() -> Links:
            turns, kept = self.turns.turns, self.turns.turns.shortcut >= 0
            pairs = np.column_stack([turns.head, turns.tail])
            seconds = price_turns(self.turns, prices)
            return build_links(pairs[kept], len(self.turns.vertices), seconds[kept])

        return self._memo.get(("links", prices.avoided[self.closures.bans].tobytes()), build)


def road_model(roads: Roads, traffic: Traffic, profile: Profile) -> RoadModel:
    """Apply a vehicle's size and top speed, and the day's traffic, to a network's roads."""
    models = roads.memo.get("models", lambda: Memo(_MODELS_KEPT))
    traffic, profile = with_holidays(roads, traffic), as_seen_by(traffic.zones, profile)
    return models.get((digest_of(traffic), profile), lambda: _build_model(roads, traffic, profile))


def _build_model(roads: Roads, traffic: Traffic, profile: Profile) -> RoadModel:
    """Build a model, from those parts of earlier ones that its differences leave as they are."""
    day, zones = road_day(roads, traffic), binding_zones(traffic.zones_today, profile)
    graph, own = turn_graph_of(roads), roads_for(roads, profile, day)
    speeds = kept_speeds(roads, traffic, own.top_kph)
    sizes = len(graph.vertex_of), len(graph.links), len(graph.hierarchy.upper)
    on_left, delays = drives_on_left(roads, traffic.drive_on), traffic.all_delays
    counter = roads.memo.get(("turn counter", on_left), lambda: TurnCounter(roads, on_left))

    def time_turns() -> Floats:
        return np.asarray(counter.count(*roads.states.edge[own.roads.turns].T) @ np.array(delays))

    turn_delays = roads.memo.get(
        ("turn delays", profile.physical, day, on_left, delays), time_turns
    )
    if speeds.holds_junction.any():
        before, after = roads.states.edge[own.roads.turns].T
        is_charged = ~speeds.holds_junction[before] | (roads.edges.twin[before] == after)
        turn_delays = turn_delays * is_charged
    return RoadModel(
        graph,
        roads.memo.get("workspaces", lambda: Workspaces(*sizes)),
        own,
        traffic,
        speeds,
        counter,
        turn_delays,
        zones,
        closures_of(own, zones),
    )
