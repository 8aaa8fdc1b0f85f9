"""Drives routes through many simulated days.

Each day has its weather and its swing in the city's demand, and each leg a scatter of its own.
Vehicles leave as planned and keep to the planned paths.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import ROUNDING_S
from netroute.common.progress import stage
from netroute.planning.driver import Driver
from netroute.planning.legs import Legs, RoadLegs
from netroute.planning.records import Break, Route, Visit
from netroute.problem.windows import Span, span_for
from netroute.traffic.days import LEVELS, PROBABILITIES, level_of, lognormal_factor, own_variance
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.ranges import RANGE
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import Speeds, bad_weather_share

ON_TIME_AIM = 0.9  # The objective workday aims at this chance. A stop with less is at risk.

# If the plan holds a vehicle at a stop for longer than this, as for a zone to open or to shorten a
# ride, the vehicle waits for the planned time on every day.
_HELD_S = 1.0


class Simulation(NamedTuple):
    """The results of the simulated days."""

    travel_s: Floats  # The total of all routes, by day.
    on_time: dict[str, float]  # By id: the share of the days on which the visit was on time.


class QuickDays:
    """`count` days on which each leg is drawn from its own mean and deviations alone.

    That needs no roads, but misses that a late vehicle meets other traffic. The draws are spread
    evenly over their distribution, so few days give steady quantiles.
    """

    def __init__(self, count: int, seed: int) -> None:
        self.count, self._seed = count, seed
        self._shares = (np.arange(count) + 0.5) / count
        self._scores = ndtri(self._shares)

    def drive_leg(self, legs: Legs, route: Route, number: int, leaving: Floats) -> Floats:
        """Return each day's arrival at the end of the route's leg, given each day's departure."""
        leg, mean = route.legs[number], route.leg_seconds[number]
        moments = np.array([[mean, leg.citywide_sd_s or 0.0, leg.local_sd_s or 0.0]])
        return np.asarray(leaving + self.draw_times(moments, legs.quantiles, number)[0])

    def draw_times(self, moments: Floats, quantiles: Floats, number: int = 0) -> Floats:
        """Return travel times by leg and day, from rows of (mean, citywide sd, local sd).

        `number` is the legs' place in their routes. Legs with other numbers scatter independently.
        """
        mean, citywide_sd, local_sd = moments.T[:, :, None]
        of_the_day = mean + citywide_sd * np.interp(self._shares, PROBABILITIES, quantiles)
        scores = np.random.default_rng([self._seed, number]).permutation(self._scores)
        return np.asarray(np.maximum(of_the_day, 0) * lognormal_factor(mean, local_sd, scores))


class SimulatedDays(QuickDays):
    """`count` random days on the roads, with a further swing in the demand on each edge."""

    def __init__(self, traffic: Traffic, count: int, seed: int) -> None:
        super().__init__(count, seed)
        random, self._variation = np.random.default_rng(seed), traffic.day_variation
        self._city = random.standard_normal(count)
        self._weather = (random.random(count) < bad_weather_share(traffic)).astype(np.int64)

    def drive_leg(self, legs: Legs, route: Route, number: int, leaving: Floats) -> Floats:
        if not isinstance(legs, RoadLegs):
            return super().drive_leg(legs, route, number, leaving)
        origin, target = route.visits[number : number + 2]
        steps = legs.steps(origin.id, target.id, origin.departure_s)
        travel = self.arrivals(legs.speeds, steps, leaving) - leaving
        mean = np.array(route.leg_seconds[number])
        seed = [self._seed, number, zlib.crc32(f"{origin.id} {target.id}".encode())]
        scores = np.random.default_rng(seed).standard_normal(self.count)
        own_sd = np.sqrt(own_variance(self._variation, mean))
        return np.asarray(leaving + travel * lognormal_factor(mean, own_sd, scores))

    def arrivals(self, speeds: Speeds, steps: Records, times: Floats) -> Floats:
        """Return each day's arrival at the end of a path, before the leg's own scatter."""
        for edge, start, end, delay, *_ in steps.tolist():
            # Seeded by the edge, so that all vehicles meet the same demand on it.
            swing = np.random.default_rng([self._seed, edge]).standard_normal(self.count)
            level = level_of(self._variation, self._city, swing)
            times = self._cross_edge(speeds.paces_by_day(edge), level, end - start, times) + delay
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


RANGE_DAYS = QuickDays(1000, seed=0)  # Those behind every plan's arrival ranges.


class _SimulatedVisit(NamedTuple):
    """One visit on all simulated days. Each array has a value for each day."""

    visit: Visit
    travel_s: Floats  # Of the leg that leads to the visit.
    arrival: Floats
    ready: Floats  # When the service could start.
    due: float  # When the window closes in which the plan serves the stop.

    @property
    def punctual(self) -> Flags:
        return self.ready <= self.due + 2 * ROUNDING_S


def simulate(routes: list[tuple[Driver, Route]], days: QuickDays) -> Simulation:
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
    driver: Driver, route: Route, days: QuickDays, probability: float
) -> dict[str, float]:
    """Find the stops that are on time with less than the given probability.

    Returns the seconds by which each of them must be reached earlier.
    """
    return {
        simulated.visit.id: float(np.quantile(simulated.ready, probability)) - simulated.due
        for simulated in _simulate_route(driver, route, days)
        if simulated.punctual.mean() < probability and not simulated.visit.late_s
    }


def _simulate_route(driver: Driver, route: Route, days: QuickDays) -> Iterator[_SimulatedVisit]:
    """Drive one route on all days at once, and yield each visit but that to the start depot."""
    times = np.full(days.count, route.leave_s)
    for index in range(not route.starts_at_stop, len(route.visits)):
        visit = route.visits[index]
        arrivals = days.drive_leg(driver.legs, route, index - 1, times) if index else times
        travel = arrivals - times
        arrivals = arrivals + sum(taken.seconds for taken in route.breaks if taken.leg == index - 1)
        if visit.kind == "stop":
            ready, due, times = _simulate_stop(driver, route, index, arrivals)
        else:
            ready, due, busy_s = (
                arrivals,
                np.inf,
                visit.departure_s - visit.arrival_s - visit.wait_s,
            )
            times = np.maximum(arrivals + busy_s, visit.departure_s)
        yield _SimulatedVisit(visit, travel, arrivals, ready, due)


def _simulate_stop(
    driver: Driver, route: Route, index: int, arrivals: Floats
) -> tuple[Floats, float, Floats]:
    """Return when the service could start, when its planned window closes, and the departure.

    A vehicle that misses the planned window serves on arrival.
    """
    visit, spans = route.visits[index], driver.spans(route.visits[index].id)
    before, after = route.breaks_at(index)
    # The plan's own day goes last, to tell whether the plan holds the vehicle here.
    times = np.append(arrivals, visit.arrival_s) + (visit.parking_s or 0.0)
    ready = _take_breaks(driver, before, times)
    planned = span_for(spans, visit.start_s - ROUNDING_S, is_late=bool(visit.late_s))
    options = spans[: spans.index(planned) + 1] if planned else spans
    times = _held_until(visit.start_s, _service_starts(options, ready))
    times = times + driver.day.work_s(visit.id, visit.setup_s)
    times = _held_until(visit.departure_s, _take_breaks(driver, after, times))
    return ready[:-1], options[-1].due if options else -np.inf, times[:-1]


def _take_breaks(driver: Driver, breaks: list[Break], times: Floats) -> Floats:
    """Return when the breaks at a visit end. One by the clock waits for its planned window."""
    for taken in (own for own in breaks if own.leg is None):
        windows = (rule.window_at(taken.start_s - ROUNDING_S) for rule in driver.vehicle.breaks)
        opens = (first for first, last in windows if first <= taken.start_s <= last + ROUNDING_S)
        times = np.maximum(times, max(opens, default=-np.inf)) + taken.seconds
    return times


def _held_until(planned: float, times: Floats) -> Floats:
    return np.maximum(times, planned) if planned > times[-1] + _HELD_S else times


def _service_starts(spans: list[Span], ready: Floats) -> Floats:
    opens, due, _ = np.array([*spans, (-np.inf, np.inf, np.inf)]).T
    return np.asarray(np.maximum(ready, opens[np.searchsorted(due + 2 * ROUNDING_S, ready)]))


def with_arrival_ranges(driver: Driver, route: Route) -> Route:
    """Add the arrivals' ranges and the chances of being on time, if the legs have deviations."""
    if any(leg.citywide_sd_s is None for leg in route.legs):
        return route
    visits = route.visits[: not route.starts_at_stop]
    for simulated in _simulate_route(driver, route, RANGE_DAYS):
        early, late = np.quantile(simulated.arrival, RANGE).round(2).tolist()
        on_time = (
            round(float(simulated.punctual.mean()), 3) if simulated.visit.kind == "stop" else None
        )
        visits.append(
            replace(simulated.visit, arrival_p05_s=early, arrival_p95_s=late, on_time=on_time)
        )
    return replace(route, visits=visits)
