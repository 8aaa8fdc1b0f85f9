"""Search, drive the result, and mend what driving shows to break a rule."""

from dataclasses import replace
from typing import NamedTuple

from netroute.common.progress import stage
from netroute.planning.drive import Driver, drive
from netroute.planning.legs import legs_of
from netroute.planning.route import Route
from netroute.planning.violations import Violation, violations_of
from netroute.solvers.day_model import DayModel, Margins
from netroute.solvers.macs import Result, run_macs
from netroute.solvers.problem import Problem
from netroute.solvers.routes import Tour
from netroute.solvers.settings import Search

_TRAVEL_SLACK = 0.01
# The arcs are a second or so off the roads. Leaving a little earlier mostly makes up for that.
_HEAD_STARTS_S = (0, 1, 2, 4, 8, 16, 32, 64, 128)
# It does not where a day is as long as allowed, so that limit is kept with room from the start.
_MAX_HOURS_MARGIN_S = 10.0
_MARGINS_S = (2.0, 10.0, 60.0)
# Missing one window by a second can make later stops hours late, which is not their doing.
_MOST_BLAME_S = 120.0
_REPAIR_ITERATIONS = {"macs": 5000, "macs-classic": 20}


class _Driven(NamedTuple):
    driver: Driver
    tour: Tour
    route: Route
    faults: list[Violation]


def sound_routes(problem: Problem, search: Search) -> tuple[list[Route], bool]:
    """Routes that keep every rule as driven, and whether the search was interrupted."""
    legs = [legs_of(problem.arcs.ids, layer) for layer in problem.arcs.layers]
    kinds = zip(problem.day.vehicles, problem.layers, strict=True)
    drivers = [Driver(problem.day, vehicle, legs[layer]) for vehicle, layer in kinds]
    margins = Margins(duration=_MAX_HOURS_MARGIN_S if problem.arcs.network else 0.0)
    day = DayModel(problem, search, margins)
    result = run_macs(day.model, search)
    interrupted, driven = result.interrupted, _drive_all(day, drivers, result)
    repair = replace(search, time_limit=None, iterations=_REPAIR_ITERATIONS[search.method])
    for margin in _MARGINS_S:
        if not any(one.faults for one in driven):
            break
        start = [list(stops) for stops in result.routes]
        for one in (one for one in driven if one.faults):
            _tighten(margins, one, margin)
            start[one.tour.vehicle] = _without_culprits(day, one)
        day = DayModel(problem, search, margins)
        result = run_macs(day.model, repair, start=start)
        driven = _drive_all(day, drivers, result)
    return [route for one in driven if (route := _trimmed(day, one))], interrupted


def _drive_all(day: DayModel, drivers: list[Driver], result: Result) -> list[_Driven]:
    tours, driven = result.tours(day.model, _TRAVEL_SLACK), []
    with stage("Driving the routes") as report:
        for tour in tours:
            driven.append(_drive(day, drivers[day.kind_of(tour.vehicle)], tour))
            report(len(driven) / len(tours), "")
    return driven


def _drive(day: DayModel, driver: Driver, tour: Tour) -> _Driven:
    stops, attempts = [day.ids[place] for place in tour.stops], []
    for leave in dict.fromkeys(
        max(tour.leave - s, driver.vehicle.earliest) for s in _HEAD_STARTS_S
    ):
        route = drive(driver, stops, leave, tour.slot)
        attempts.append(_Driven(driver, tour, route, violations_of(driver, route)))
        if not attempts[-1].faults:
            break
    return min(reversed(attempts), key=lambda attempt: len(attempt.faults))


def _tighten(margins: Margins, driven: _Driven, margin: float) -> None:
    for visit in driven.route.stops:
        margins.stops[visit.id] += margin
    for fault in driven.faults:
        blame = min(fault.amount or 0.0, _MOST_BLAME_S)
        if fault.id is not None:
            margins.stops[fault.id] += blame
        elif fault.kind == "max_hours":
            margins.duration += blame + margin
        else:
            margins.vehicles += blame + margin


def _without_culprits(day: DayModel, driven: _Driven) -> list[int]:
    """A fault of the whole route is the last stop's doing."""
    stops = [day.ids[place] for place in driven.tour.stops]
    culprits = {fault.id if fault.id in stops else stops[-1] for fault in driven.faults}
    return [place for place in driven.tour.stops if day.ids[place] not in culprits]


def _trimmed(day: DayModel, driven: _Driven) -> Route | None:
    """The last resort: a stop that stays late is unserved, and never reported as on time."""
    while driven.faults:
        if not (stops := _without_culprits(day, driven)):
            return None
        slots = range(2 * len(stops) + 2) if driven.driver.vehicle.rest else [0]
        tours = (driven.tour._replace(stops=stops, slot=slot) for slot in slots)
        options = [_drive(day, driven.driver, tour) for tour in tours]
        driven = min(options, key=lambda option: len(option.faults))
    return driven.route
