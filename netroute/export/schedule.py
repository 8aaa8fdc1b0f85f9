"""The schedule: a row for each visit, and then one for each unserved stop."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from netroute.common.clock import format_clock
from netroute.export.spreadsheet import as_text
from netroute.inputs.schedule import CANCELLED
from netroute.inputs.units import load_units
from netroute.planning.records import PlanRecord
from netroute.planning.tables import (
    leg_table,
    optional_columns,
    rule_results,
    user_column_names,
    visit_table,
)

_COLUMNS = [
    "vehicle", "sequence", "id", "name", "kind", "arrival", "start", "departure", "earliest",
    "latest", "wait_min", "service_min", "travel_min", "distance_km", "demand", "load", "lat",
    "lon", "traffic", "reason", "arrival_p05", "arrival_p95", "on_time",
]  # fmt: skip


def schedule_csv(plan: PlanRecord) -> str:
    """Return the text of schedule.csv."""
    out = io.StringIO()
    csv.writer(out).writerows(map(as_text, row) for row in schedule_rows(plan, format_clock))
    return out.getvalue()


def schedule_rows(plan: PlanRecord, clock: Callable[[float], Any]) -> Iterator[list[Any]]:
    """Yield the header and the rows, with our columns first. `clock` makes a time's cell."""
    loads = ["load", *(f"load{unit}" for unit in load_units(plan.stops) if unit)]
    breaks = ["break_start", "break_end"] if any(route.breaks for route in plan.routes) else []
    columns = [*_COLUMNS, *optional_columns(plan.stops), *loads[1:], *breaks]
    columns += [name.replace("late_s", "late_min") for name in rule_results(plan.stops).values()]
    user_columns = user_column_names(plan.stops, columns)
    stops = {row["id"]: row for row in plan.stops.to_dict("records")}
    traffic = plan.settings.traffic_label
    yield [*columns, *user_columns.values()]
    for row in (*_visit_rows(plan, loads, clock), *_unserved_rows(plan)):
        stop = {} if row["kind"] in ("diversion", "breakdown") else stops[row["id"]]
        known = {name: cell for name, cell in stop.items() if name not in user_columns}
        values = known | {"service_min": stop.get("service"), "traffic": traffic} | row
        yield [*map(values.get, columns), *map(stop.get, user_columns)]


def _visit_rows(
    plan: PlanRecord, loads: list[str], clock: Callable[[float], Any]
) -> Iterator[dict[str, Any]]:
    """Yield a row for each visit. Travel and distance are those of the leg that leads to it."""
    legs = {(leg.vehicle, leg.sequence + 1): leg for leg in leg_table(plan).itertuples()}
    breaks = defaultdict(list)
    for route in plan.routes:
        for break_ in route.breaks:
            breaks[route.vehicle, route.visit_index_of(break_)].append(break_)
    for visit in visit_table(plan).to_dict("records"):
        row = {
            name: visit[name]
            for name in ("vehicle", "sequence", "id", "kind", "lat", "lon", "on_time", *loads)
        }
        for name in ("arrival", "start", "departure", "arrival_p05", "arrival_p95"):
            row[name] = clock(time) if pd.notna(time := visit[f"{name}_s"]) else ""
        row["wait_min"] = round(visit["wait_s"] / 60, 1)
        if leg := legs.get((visit["vehicle"], visit["sequence"])):
            row["travel_min"] = round(leg.travel_s / 60, 1)
            row["distance_km"] = leg.distance_m and round(leg.distance_m / 1000, 2)
        if own := breaks.get((visit["vehicle"], visit["sequence"])):
            row["break_start"] = _times_cell([break_.start_s for break_ in own], clock)
            row["break_end"] = _times_cell([break_.end_s for break_ in own], clock)
        if late_s := visit.get("late_s"):
            row["late_min"] = math.ceil(late_s / 6) / 10
        if "order" in visit:
            row["order"] = visit["order"]
        yield row


def _times_cell(times: list[float], clock: Callable[[float], Any]) -> Any:
    return clock(times[0]) if len(times) == 1 else "; ".join(map(format_clock, times))


def _unserved_rows(plan: PlanRecord) -> Iterator[dict[str, Any]]:
    """Yield a row for each unserved and each cancelled stop."""
    for name, reason in plan.unserved.items():
        yield {"id": name, "kind": "unserved", "reason": reason}
    for name in plan.settings.cancelled:
        yield {"id": name, "kind": "cancelled", "reason": CANCELLED}
