"""Drives routes through many simulated days on the road network.

Each day draws its weather, a swing in the city's demand, and another swing on each edge. Vehicles
leave as planned and keep to the planned paths.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import Window
from netroute.common.progress import stage
from netroute.planning.drive import Driver
from netroute.planning.legs import RoadLegs
from netroute.planning.records import Route, Visit
from netroute.traffic.days import LEVELS, level_of
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import Speeds, bad_weather_share

_ON_TIME_S = 0.01  # A service that starts this long after its window closes is still on time.
# If the plan holds a vehicle at a stop for longer than this after its service, as for a zone to
# open, the vehicle waits for its planned departure on every day.
_HELD_S = 1.0


class Simulation(NamedTuple):
    """The results of the simulated days."""

    travel_s: Floats  # The total of all routes, by day.
    on_time: dict[str, float]  # By id: the share of the days on which the visit was on time.


class SimulatedDays:
    """`count` random days of weather and demand. The same seed gives the same days."""

    def __init__(self, traffic: Traffic, count: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.count, self._seed, self._variation = count, seed, traffic.day_variation
        self._city = random.standard_normal(count)
        self._weather = (random.random(count) < bad_weather_share(traffic)).astype(np.int64)

    def arrivals(self, speeds: Speeds, pieces: Records, times: Floats) -> Floats:
        """Return each day's arrival at the end of a path, given each day's leaving time."""
        for _, edge, start, end in pieces.tolist():
            # Seeded by the edge, so that all vehicles meet the same demand on it.
            swing = np.random.default_rng([self._seed, edge]).standard_normal(self.count)
            level = level_of(self._variation, self._city, swing)
            times = self._cross_edge(
                speeds.by_weather_and_level[:, :, speeds.profile[edge]], level, end - start, times
            )
        return times

    def _cross_edge(self, paces: Floats, level: Floats, metres: float, times: Floats) -> Floats:
        """Return each day's time after driving `metres` on one edge.

        The speed changes mid-edge when a time slot ends. `paces` is by weather, demand level and
        slot.
        """
        below = np.minimum(level.astype(np.int64), len(LEVELS) - 2)
        metres_left, slots = np.full(self.count, metres), (times // SLOT_S).astype(np.int64)
        while metres_left.any():
            pace = self._pace(paces, below, level - below, slots % SLOTS)
            slots = slots + 1
            driven = np.minimum(metres_left, np.maximum(slots * SLOT_S - times, 0) / pace)
            times, metres_left = times + driven * pace, metres_left - driven
        return times

    def _pace(self, paces: Floats, below: Ints, share: Floats, slots: Ints) -> Floats:
        """Interpolate each day's seconds per metre, `share` of the way up from level `below`."""
        lower, upper = (paces[self._weather, level, slots] for level in (below, below + 1))
        return np.asarray(lower + share * (upper - lower))


class _SimulatedVisit(NamedTuple):
    """One visit on all simulated days. Each array has a value for each day."""

    visit: Visit
    travel_s: Floats  # Of the leg that leads to the visit.
    ready: Floats  # When the service could start.
    punctual: Flags  # Whether the service starts within a window.


def simulate(routes: list[tuple[Driver, Route]], days: SimulatedDays) -> Simulation:
    """Drive all routes on each of the days."""
    travel_s, on_time = np.zeros(days.count), {}
    with stage(f"Simulating {days.count:,} days") as report:
        for done, (driver, route) in enumerate(routes, start=1):
            for simulated in _simulate_route(driver, route, days):
                travel_s += simulated.travel_s
                on_time[simulated.visit.id] = float(simulated.punctual.mean())
            report(done / len(routes), "")
    return Simulation(travel_s, on_time)


def find_shortfalls(
    driver: Driver, route: Route, days: SimulatedDays, probability: float
) -> dict[str, float]:
    """Find the stops that are on time with less than the given probability.

    Returns the seconds by which each of them must be reached earlier.
    """
    return {
        simulated.visit.id: float(np.quantile(simulated.ready, probability))
        - driver.windows(simulated.visit.id)[-1][1]
        for simulated in _simulate_route(driver, route, days)
        if simulated.punctual.mean() < probability
    }


def _simulate_route(driver: Driver, route: Route, days: SimulatedDays) -> Iterator[_SimulatedVisit]:
    """Drive one route on all days at once, and yield each visit after the first."""
    legs, break_rule = driver.legs, driver.vehicle.break_rule
    assert isinstance(legs, RoadLegs)
    break_position = next(map(route.break_position_of, route.breaks), 0)

    def after_break(times: Floats, current_position: int) -> Floats:
        """Return when the driver is ready, after the break if it is due at this position."""
        return (
            np.maximum(times, break_rule.opens) + break_rule.seconds
            if break_rule and current_position == break_position
            else times
        )

    times = np.full(days.count, route.leave_s)
    for position, visit in enumerate(route.visits[1:], start=1):
        previous = route.visits[position - 1]
        pieces = legs.pieces(previous.id, visit.id, previous.departure_s)
        arrivals = days.arrivals(legs.speeds, pieces, times)
        if visit.kind != "stop":
            yield _SimulatedVisit(visit, arrivals - times, arrivals, np.ones(days.count, np.bool_))
            times = np.maximum(
                arrivals + visit.departure_s - visit.arrival_s - visit.wait_s, visit.departure_s
            )
            continue
        ready = after_break(arrivals, 2 * position - 1)
        starts, punctual = _service_starts(driver.windows(visit.id), ready)
        yield _SimulatedVisit(visit, arrivals - times, ready, punctual)
        service = driver.day.orders[visit.id].service_s
        times = after_break(starts + service, 2 * position)
        if (
            visit.departure_s
            > after_break(np.array(visit.start_s + service), 2 * position) + _HELD_S
        ):
            times = np.maximum(times, visit.departure_s)


def _service_starts(windows: list[Window], ready: Floats) -> tuple[Floats, Flags]:
    """Return when service starts, and whether in a window. A late stop is served on arrival."""
    opens, closes = np.array([*windows, (-np.inf, np.inf)]).T
    window = np.searchsorted(closes + _ON_TIME_S, ready)
    return np.maximum(ready, opens[window]), window < len(windows)
