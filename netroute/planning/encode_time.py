"""Encodes the rules of time: the vehicles' limits and breaks, and the stops' windows."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from netroute.common.arrays import Record, offsets_of, records
from netroute.common.clock import Window
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import Span
from netroute.solver import BREAK_FIELDS, WINDOW_FIELDS, SideConstraints


@dataclass
class Margins:
    """Seconds by which the search's deadlines are brought forward, to be kept when driven."""

    # Off each window's closing, by stop id.
    stops: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    vehicles: float = 0.0  # Off every vehicle's latest return.
    duration: float = 0.0  # Off every limit on a length of time, such as max_hours.


def spans_within(spans: list[Span], hours: Window, margin: float) -> list[Span]:
    """Cut a stop's spans to the working hours, and bring their ends forward by the margin."""
    cut = (Span(max(own.opens, hours[0]), *(min(t, hours[1]) for t in own[1:])) for own in spans)
    return [
        Span(opens, max(min(opens, due), due - margin), max(opens, closes - margin))
        for opens, due, closes in cut
        if opens <= closes
    ]


def with_windows_and_breaks(
    constraints: SideConstraints, spans: list[list[Span]], vehicles: list[VehicleType]
) -> SideConstraints:
    """Add the spans of each arc table and location, and each kind's breaks by the clock."""
    windows, breaks = [span for own in spans for span in own], list[tuple[float, ...]]()
    for terms, vehicle in zip(constraints.kinds, vehicles, strict=True):
        terms.first_break, terms.end_break = len(breaks), len(breaks) + len(vehicle.breaks)
        for rule in vehicle.breaks:
            first = len(windows)
            windows += [Span(opens, closes, closes) for opens, closes in rule.windows]
            breaks.append((rule.seconds, rule.closes, first, len(windows), rule.is_required))
    constraints = constraints._replace(
        breaks=records(len(breaks), BREAK_FIELDS),
        windows=records(len(windows), WINDOW_FIELDS),
        first_window=offsets_of(np.array(list(map(len, spans)))),
    )
    constraints.breaks[:], constraints.windows[:] = breaks, list(map(tuple, windows))
    return constraints


def set_time_limits(terms: Record, vehicle: VehicleType, margins: Margins) -> None:
    """Write one kind of vehicle's hours and its rule for rests."""
    rests, margin = vehicle.rests, margins.duration
    terms.last_leave, terms.max_duration = vehicle.last_leave, vehicle.max_s - margin
    terms.max_work, terms.max_driving = _most_work(vehicle), vehicle.max_driving_s - margin
    terms.loading, terms.unloading = vehicle.loading_s, vehicle.unloading_s
    if vehicle.overtime_s:
        terms.shift_end, terms.overtime = vehicle.shift_end - margin, vehicle.overtime_s
    terms.rest = rests.seconds
    terms.max_stint, terms.max_unrested = (max(limit - margin, limit / 2) for limit in rests[1:])
    if state := vehicle.state:
        terms.last_leave = min(terms.last_leave, state.leave_by)
        terms.worked, terms.free_since = state.worked_s, state.free_since
        terms.rested_at, terms.driven = state.rested_at, state.driven_s


def _most_work(vehicle: VehicleType) -> float:
    """Bound a route's travel and service. One that avoids a break loses no time to it."""
    work = min(vehicle.max_s, vehicle.latest - vehicle.earliest)
    bounds = (
        max(work - rule.seconds, rule.closes - vehicle.earliest, vehicle.latest - rule.closes)
        for rule in vehicle.breaks * (not vehicle.has_worked)
    )
    return min([work, *bounds])
