"""Drives routes through many days on the road network itself.

Each day draws its weather, a swing in the city's demand, and another on each edge. Vehicles leave
as planned and keep to the planned paths.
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

_ON_TIME_S = 0.01
# A vehicle that the plan holds back longer than this, as for a zone to open, waits in any traffic.
_HELD_S = 1.0


class Simulation(NamedTuple):
    travel_s: Floats  # Of all routes, by day.
    on_time: dict[str, float]


class SimulatedDays:
    def __init__(self, traffic: Traffic, count: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.count, self._seed, self._variation = count, seed, traffic.days
        self._city = random.standard_normal(count)
        self._weather = (random.random(count) < bad_weather_share(traffic)).astype(np.int64)

    def arrivals(self, speeds: Speeds, pieces: Records, times: Floats) -> Floats:
        """At the end of a path, for each day's leaving time."""
        for _, edge, start, end in pieces.tolist():
            # Seeded by the edge, so that every vehicle meets the same day on it.
            swing = np.random.default_rng([self._seed, edge]).standard_normal(self.count)
            level = level_of(self._variation, self._city, swing)
            times = self._through(
                speeds.by_day[:, :, speeds.profile[edge]], level, end - start, times
            )
        return times

    def _through(self, paces: Floats, level: Floats, metres: float, times: Floats) -> Floats:
        """The speed changes mid-edge when a slot ends."""
        below = np.minimum(level.astype(np.int64), len(LEVELS) - 2)
        left, slots = np.full(self.count, metres), (times // SLOT_S).astype(np.int64)
        while left.any():
            pace = self._pace(paces, below, level - below, slots % SLOTS)
            slots = slots + 1
            driven = np.minimum(left, np.maximum(slots * SLOT_S - times, 0) / pace)
            times, left = times + driven * pace, left - driven
        return times

    def _pace(self, paces: Floats, below: Ints, share: Floats, slots: Ints) -> Floats:
        lower, upper = (paces[self._weather, level, slots] for level in (below, below + 1))
        return np.asarray(lower + share * (upper - lower))


class _Call(NamedTuple):
    """One visit, by day."""

    visit: Visit
    travel_s: Floats  # Of the leg to it.
    ready: Floats  # When the service could start.
    punctual: Flags


def simulate(routes: list[tuple[Driver, Route]], days: SimulatedDays) -> Simulation:
    travel_s, on_time = np.zeros(days.count), {}
    with stage(f"Simulating {days.count:,} days") as report:
        for done, (driver, route) in enumerate(routes, start=1):
            for call in _calls(driver, route, days):
                travel_s += call.travel_s
                on_time[call.visit.id] = float(call.punctual.mean())
            report(done / len(routes), "")
    return Simulation(travel_s, on_time)


def find_shortfalls(
    driver: Driver, route: Route, days: SimulatedDays, probability: float
) -> dict[str, float]:
    """For each stop that is on time too seldom, the seconds by which it must be earlier."""
    return {
        call.visit.id: float(np.quantile(call.ready, probability))
        - driver.windows(call.visit.id)[-1][1]
        for call in _calls(driver, route, days)
        if call.punctual.mean() < probability
    }


def _calls(driver: Driver, route: Route, days: SimulatedDays) -> Iterator[_Call]:
    legs, break_rule = driver.legs, driver.vehicle.break_rule
    assert isinstance(legs, RoadLegs)
    break_position = next(map(route.break_position_of, route.breaks), 0)

    def rested(times: Floats, now: int) -> Floats:
        return (
            np.maximum(times, break_rule.opens) + break_rule.seconds
            if break_rule and now == break_position
            else times
        )

    times = np.full(days.count, route.leave_s)
    for position, visit in enumerate(route.visits[1:], start=1):
        before = route.visits[position - 1]
        pieces = legs.pieces(before.id, visit.id, before.departure_s)
        arrivals = days.arrivals(legs.speeds, pieces, times)
        if visit.kind != "stop":
            yield _Call(visit, arrivals - times, arrivals, np.ones(days.count, np.bool_))
            times = np.maximum(
                arrivals + visit.departure_s - visit.arrival_s - visit.wait_s, visit.departure_s
            )
            continue
        ready = rested(arrivals, 2 * position - 1)
        starts, punctual = _starts(driver.windows(visit.id), ready)
        yield _Call(visit, arrivals - times, ready, punctual)
        service = driver.day.orders[visit.id].service_s
        times = rested(starts + service, 2 * position)
        if visit.departure_s > rested(np.array(visit.start_s + service), 2 * position) + _HELD_S:
            times = np.maximum(times, visit.departure_s)


def _starts(windows: list[Window], ready: Floats) -> tuple[Floats, Flags]:
    """When service starts, and whether that is in a window. A late stop is served on arrival."""
    opens, closes = np.array([*windows, (-np.inf, np.inf)]).T
    window = np.searchsorted(closes + _ON_TIME_S, ready)
    return np.maximum(ready, opens[window]), window < len(windows)
