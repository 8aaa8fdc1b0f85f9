"""Drives pieces of road through traffic whose speed changes mid-edge when a time slot ends.

`clocks` holds the time so far for each of several leaving times.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Record, Records, offsets_of, records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline, kernel
from netroute.network.roads import Roads
from netroute.network.rules.access import Access, Timetable
from netroute.traffic.closures import Closures
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.speeds import Speeds

# Added to the clock of a vehicle that meets a closed road. No vehicle waits by the roadside.
BLOCKED_S = 1000.0 * DAY

# A path is an array of steps: a piece of an edge, in metres from its tail, and then a delay. The
# first step has no length, and its delay is that of setting off.
STEP_FIELDS = [
    ("edge", np.int64),
    ("start", float),
    ("end", float),
    ("delay", float),  # For the turn that follows, or for pulling up.
    ("ban", np.int32),  # The timetable of that turn, or -1.
    ("is_exempt", np.bool_),  # Whether closures are lifted, as the vehicle is driving out of one.
]
_EDGE_FIELDS = [
    ("length", float),
    ("factor", float),  # On its profile's pace.
    ("profile", np.uint32),
    ("first_span", np.uint32),
    ("end_span", np.uint32),
]


class Streets(NamedTuple):
    """The length, speeds and closed hours of each edge, as kernels read them."""

    edges: Records  # With `_EDGE_FIELDS`.
    pace: Floats  # [profile, slot]: seconds per metre.
    spans: Records  # As in `Closures`.
    # [timetable, minute of the day]: when the first closed minute from this one on starts.
    next_closed: Floats


def build_streets(roads: Roads, speeds: Speeds, closures: Closures) -> Streets:
    edges = records(len(roads.edges), _EDGE_FIELDS)
    edges.length, edges.factor, edges.profile = roads.edges.length, speeds.factor, speeds.profile
    first = offsets_of(np.bincount(closures.spans.edge, minlength=len(edges)))
    edges.first_span, edges.end_span = first[:-1], first[1:]
    pace = np.ascontiguousarray(speeds.mean)
    return Streets(edges, pace, closures.spans, _next_closed(closures.timetables))


def _next_closed(timetables: Timetable) -> Floats:
    minutes = timetables.shape[1]
    starts = np.where(
        np.tile(timetables == Access.CLOSED, 2), 60.0 * np.arange(2 * minutes), np.inf
    )
    return np.minimum.accumulate(starts[:, ::-1], axis=1)[:, ::-1][:, :minutes].copy()


def drive_path(streets: Streets, steps: Records, times: Floats) -> Floats:
    """Return the arrival at the end of a path for each leaving time, or inf if a road is closed."""
    clocks = np.array(times, np.float64)
    drive_steps(streets, steps, clocks)
    clocks[clocks >= BLOCKED_S] = np.inf
    return clocks


@kernel
def drive_steps(streets: Streets, steps: Records, clocks: Floats) -> None:
    """Move each clock on from the start of a path to its end."""
    for step in steps:
        drive_step(streets, step, clocks, True)


@inline
def overlaps(span: Record, start: float, end: float) -> bool:
    return bool(span.start <= end and start <= span.end)


@helper
def drive_step(streets: Streets, step: Record, clocks: Floats, minds_closures: bool) -> None:
    """Move each clock on by a step. Block it if the road or the turn is closed meanwhile."""
    edge = streets.edges[step.edge]
    paces, delay = streets.pace[edge.profile], step.delay
    metres = (step.end - step.start) * edge.factor
    if not (minds_closures and (edge.first_span < edge.end_span or step.ban >= 0)):
        for k in range(len(clocks)):
            clocks[k] = _arrival(paces, metres, clocks[k]) + delay
        return
    spans = streets.spans[edge.first_span : edge.first_span if step.is_exempt else edge.end_span]
    for k in range(len(clocks)):
        done = _arrival(paces, metres, clocks[k]) + delay
        is_closed = step.ban >= 0 and meets_closure(streets.next_closed[step.ban], clocks[k], done)
        for span in spans:
            if overlaps(span, step.start, step.end):
                is_closed |= meets_closure(streets.next_closed[span.timetable], clocks[k], done)
        clocks[k] = done + BLOCKED_S if is_closed and done < BLOCKED_S else done


@inline
def _arrival(paces: Floats, metres: float, clock: float) -> float:
    slot = np.uint32(max(clock, 0.0) * (1 / SLOT_S))
    while True:
        pace, slot_end = paces[slot % np.uint32(SLOTS)], (slot + 1.0) * SLOT_S
        if not clock + metres * pace > slot_end:
            return float(clock + metres * pace)
        metres -= (slot_end - clock) / pace
        clock, slot = slot_end, np.uint32(slot + 1)


@inline
def meets_closure(next_closed: Floats, start: float, end: float) -> bool:
    """Tell whether a row of `Streets.next_closed` has a closed moment between two times."""
    midnight = DAY * np.floor(start / DAY)
    minute = min(max(int((start - midnight) / 60), 0), len(next_closed) - 1)
    return bool(end - midnight > next_closed[minute])
