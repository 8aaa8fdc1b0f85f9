"""The path behind an arc, as users get it."""

from dataclasses import dataclass

import shapely

from netroute.arcs.router import Router


@dataclass(frozen=True)
class ArcPath:
    """The way that a van drives between two stops.

    Attributes
    ----------
    geometry
        A line in (lon, lat), from snap point to snap point.
    departure_s, arrival_s
        Seconds from midnight. The van leaves later than asked where waiting arrives sooner.
    regret, lower_bound
        Seconds: the most that this path can lose in its period, and what no path can undercut.
    """

    geometry: shapely.LineString
    distance_m: float
    departure_s: float
    arrival_s: float
    regret: float
    lower_bound: float

    @property
    def proven(self) -> bool:
        """Whether no path has less regret."""
        return self.lower_bound >= self.regret


def arc_path(router: Router, source: int, target: int, ready: float) -> ArcPath:
    departure, arrival, period = router.drive(source, target, ready)
    path = router.path(source, target, period).path
    line, regrets = router.geometry_of(path), router.regret_of(source, target, period)
    return ArcPath(shapely.LineString(line), router.length_of(path), departure, arrival, *regrets)
