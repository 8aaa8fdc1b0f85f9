"""customers.csv: the slot that each customer can be told."""

import math
from pathlib import Path

import pandas as pd

from netroute.common.clock import ROUNDING_S, Window, format_clock
from netroute.common.errors import without_warnings
from netroute.export.spreadsheet import write_table
from netroute.planning.records import PlanRecord, Route
from netroute.problem.orders import Day
from netroute.problem.windows import span_for

_QUARTER_S = 900


def write_customers(plan: PlanRecord, folder: Path) -> None:
    slots = slot_table(plan)
    clocks = {name: slots[name].map(format_clock) for name in ("slot_start", "slot_end")}
    write_table(slots.assign(**clocks), folder / "customers.csv")


def slot_table(plan: PlanRecord) -> pd.DataFrame:
    """Build a row for each served stop, with its slot in seconds."""
    with without_warnings():
        day = Day(plan.stops, plan.settings.fleet)
    rows = [
        (visit.id, route.vehicle, *_slot(day, route, k), day.rows[visit.id]["name"])
        for route in plan.routes
        for k, visit in enumerate(route.visits)
        if visit.kind == "stop"
    ]
    return pd.DataFrame(rows, columns=["id", "vehicle", "slot_start", "slot_end", "name"])


def _slot(day: Day, route: Route, index: int) -> Window:
    """Return the quarter hours in which service starts on nine days of ten, within the window."""
    visit, before = route.visits[index], route.breaks_at(index)[0]
    busy = (visit.parking_s or 0) + sum(taken.seconds for taken in before if taken.leg is None)
    span = span_for(day.orders[visit.id].spans(), visit.start_s - ROUNDING_S)
    opens, closes = (span.opens, span.due) if span and not visit.late_s else (-math.inf, math.inf)
    waits = visit.start_s > visit.arrival_s + busy + 1
    early, late = (
        max((own or visit.arrival_s) + busy, visit.start_s if waits else opens)
        for own in (visit.arrival_p05_s, visit.arrival_p95_s)
    )
    start = _QUARTER_S * math.floor(min(early, visit.start_s) / _QUARTER_S)
    end = _QUARTER_S * max(
        math.ceil(max(late, visit.start_s) / _QUARTER_S), start // _QUARTER_S + 1
    )
    return max(min(start, closes - _QUARTER_S), opens), min(end, closes)
