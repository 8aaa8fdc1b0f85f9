"""A single path as users get it."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import shapely

from netroute.common.arrays import Records
from netroute.common.clock import DAY
from netroute.common.errors import InputError
from netroute.network.snapping import points_of
from netroute.routing.graph.driving import drive_steps
from netroute.routing.path_facts import deviations_of, geometry_of, length_of, metres_of
from netroute.routing.periods import period_of
from netroute.routing.router import Path, Router, Traversal
from netroute.traffic.ranges import RANGE, leg_quantile

if TYPE_CHECKING:
    import folium


class DrivenPath(NamedTuple):
    """A path between two of a router's stops, and its times."""

    router: Router
    ends: tuple[int, int]
    path: Path
    traversal: Traversal

    @property
    def steps(self) -> Records:
        return self.path.steps

    def seconds_with(self, chance: float) -> float:
        """Return the time within which the path is driven on that share of the days."""
        model, (departure, arrival, _) = self.router.model, self.traversal
        moments = arrival - departure, *deviations_of(model, self.steps, self.traversal)
        mean, citywide_sd, local_sd = np.array(moments)[:, None]
        return float(leg_quantile(model.speeds.quantiles, mean, citywide_sd, local_sd, chance)[0])

    def regrets(self) -> tuple[float, float]:
        if not math.isnan(self.path.regret):
            return self.path.regret, self.path.lower_bound
        period = period_of(self.traversal.departure, self.router.period_starts)
        return self.router.regret_of(*self.ends, self.steps, period)


@dataclass(frozen=True)
class ArcPath:
    """The path that a vehicle drives between two places, from `route` or `VirtualArcs.path`.

    Attributes
    ----------
    geometry
        A line in (lon, lat), between the two points where the stops were snapped to the road.
    distance_m
        The length of the path in metres.
    departure_s, arrival_s
        Seconds from midnight. The vehicle leaves later than asked if it arrives sooner that way.
    regret
        The most seconds that the path can lose, in its period of the day, against the path that is
        best in hindsight.
    lower_bound
        Seconds. No path between the two stops has less regret than this.
    travel_s, p05_s, p95_s
        The seconds of driving: in the mean, and on the quickest and the slowest day of twenty.
    on_time_s
        The seconds within which the drive is done with the chance `on_time` of `route`, or None.
    edges
        The roads driven.
    """

    geometry: shapely.LineString
    distance_m: float
    departure_s: float
    arrival_s: float
    regret: float
    lower_bound: float

    @classmethod
    def of(cls, driven: DrivenPath, on_time: float | None = None) -> Self:
        """Describe a path, and leave its regret until that is read. Internal."""
        router, path = driven.router, cls.__new__(cls)
        ends = points_of(router.snaps)[list(driven.ends)]
        vars(path).update(
            geometry=shapely.LineString(geometry_of(router.model.roads, driven.steps, ends)),
            distance_m=length_of(driven.steps),
            departure_s=driven.traversal.departure,
            arrival_s=driven.traversal.arrival,
            on_time_s=on_time and driven.seconds_with(on_time),
            _driven=driven,
        )
        return path

    def retimed(self, departure_s: float, arrival_s: float) -> Self:
        """Return the same path with other times. Internal."""
        path = type(self).__new__(type(self))
        vars(path).update(vars(self), departure_s=departure_s, arrival_s=arrival_s)
        return path

    def __getattr__(self, name: str) -> Any:
        """Compute the fields that `of` has left out."""
        if name not in ("regret", "lower_bound", "on_time_s"):
            raise AttributeError(f"'ArcPath' object has no attribute {name!r}")
        if name != "on_time_s":
            vars(self).update(zip(("regret", "lower_bound"), self.driven.regrets(), strict=True))
        return vars(self).get(name)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds the figures, and not the city."""
        names = [field.name for field in fields(self)]
        names += ["p05_s", "p95_s", "on_time_s", "edges"] * ("_driven" in vars(self))
        return vars(self) | {name: getattr(self, name) for name in names} | {"_driven": None}

    @property
    def driven(self) -> DrivenPath:
        """The path on its roads. Internal."""
        if (driven := vars(self).get("_driven")) is None:
            raise InputError("This copy of a path has no roads. Ask for the route again.")
        return driven  # type: ignore[no-any-return]

    @property
    def proven(self) -> bool:
        """Whether the lower bound proves that no path has less regret."""
        return self.lower_bound >= self.regret

    @property
    def travel_s(self) -> float:
        """The seconds from leaving to arriving, on a mean day."""
        return self.arrival_s - self.departure_s

    @cached_property
    def p05_s(self) -> float:
        """The seconds that only one day in twenty beats."""
        return self.driven.seconds_with(RANGE[0])

    @cached_property
    def p95_s(self) -> float:
        """The seconds that only one day in twenty exceeds."""
        return self.driven.seconds_with(RANGE[1])

    @cached_property
    def edges(self) -> gpd.GeoDataFrame:
        """A row for each road from junction to junction, in order.

        The columns are `osmid`, `name`, `length_m`, `departure_s`, `arrival_s`, `travel_s` and
        `geometry`. A row's time includes the turn at its end.
        """
        model, steps = self.driven.router.model, self.driven.steps
        clock, roads = np.array([self.driven.traversal.departure % DAY]), model.roads
        clocks = [clock[0]]
        for number in range(len(steps)):
            drive_steps(model.streets, steps[number : number + 1], clock)
            clocks.append(clock[0])
        # The first step is that of setting off, and counts for the first road.
        seconds, steps = np.delete(clocks, range(1, len(clocks))[:1]) - clocks[0], steps[1:]
        times = self.departure_s + seconds * (self.travel_s / (seconds[-1] or 1))
        pieces = [roads.shape_between(step.edge, step.start, step.end) for step in steps]
        columns = {
            "osmid": roads.way_ids(steps["edge"]),
            "name": [roads.names[name] for name in roads.edges.name[steps["edge"]]],
            "length_m": metres_of(steps),
            "departure_s": times[:-1],
            "arrival_s": times[1:],
            "travel_s": np.diff(times),
        }
        lines = gpd.GeoSeries(list(map(shapely.LineString, pieces)), crs="EPSG:4326")
        return gpd.GeoDataFrame(columns, geometry=lines)

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """Draw the path on its streets.

        Parameters
        ----------
        tiles
            The name of folium's background tiles. Without tiles, the map needs no internet.

        Returns
        -------
        folium.Map
        """
        from netroute.export.study_maps import route_map

        return route_map(self, tiles)
