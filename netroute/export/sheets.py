"""drivers.html, which prints as a sheet for each driver."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from netroute.common.clock import format_clock
from netroute.export import wording
from netroute.inputs.cells import text_of
from netroute.inputs.order_sheets.meaning import is_known_header
from netroute.inputs.stops import other_columns, unit_columns
from netroute.planning.records import PlanRecord, Route
from netroute.planning.tables import is_at_risk

_PRINTED = ("id", "name", "earliest", "latest", "windows", "demand", "pickup")


def write_sheets(plan: PlanRecord, folder: Path) -> None:
    """Write drivers.html, with a sheet for each route."""
    loader, goods = jinja2.PackageLoader("netroute.export", "assets"), wording.Goods(plan)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("sheets.html")
    note_columns = [name for name in other_columns(plan.stops) if not _is_repeat(plan.stops, name)]
    sheets = [
        {
            "vehicle": route.vehicle,
            "hours": wording.hours(route),
            "totals": wording.totals(len(route.stops), route.travel_s, route.distance_m),
            "rows": _sheet_rows(route, goods, note_columns),
        }
        for route in plan.routes
    ]
    page = template.render(
        sheets=sheets, traffic=plan.settings.traffic_label, note=plan.settings.note
    )
    (folder / "drivers.html").write_text(page, "utf-8")


def _is_repeat(stops: pd.DataFrame, column: str) -> bool:
    """Tell whether a user's column, such as "Customer", only repeats what a sheet prints."""
    texts = stops[column].map(_plain_text)
    filled = texts != ""
    printed = stops[filled].filter([*_PRINTED, *unit_columns(stops)])
    return is_known_header(column) and any(
        (printed[name].map(_plain_text) == texts[filled]).all() for name in printed
    )


def _plain_text(cell: Any) -> str:
    """Write a cell so that 8:00 equals 08:00, and 1,5 equals 1.5."""
    return text_of(cell).replace(",", ".").removeprefix("0")


def _sheet_rows(
    route: Route, goods: wording.Goods, user_columns: list[str]
) -> list[dict[str, Any]]:
    """List a route's visits and breaks in order of time. The user's columns become notes."""
    rows: list[tuple[float, dict[str, Any]]] = [
        (break_.start_s, {"time": wording.span(break_.start_s, break_.end_s), "name": "Break"})
        for break_ in route.breaks
    ]
    number = 0
    for k, (visit, load) in enumerate(zip(route.visits, goods.on_board(route), strict=True)):
        leaves = visit.kind == "depot" and k < len(route.legs)
        time = visit.departure_s if leaves else visit.start_s
        row = {"time": format_clock(time), "name": visit.kind.capitalize(), "load": load}
        if visit.lat is None:
            stop = goods.stops[visit.id]
            notes = [f"{name}: {text}" for name in user_columns if (text := text_of(stop[name]))]
            row |= {"name": stop["name"] or visit.id, "notes": " · ".join([visit.id, *notes])}
        if leaves and k:
            row["name"] = f"Reload at {row['name']}"
        if visit.kind == "stop":
            number += 1
            row |= {"number": str(number), "window": wording.window(stop)}
            tight = f"Tight: {visit.on_time:.0%} on time" if is_at_risk(visit) else ""
            row["risk"] = tight or wording.lateness(visit)
            row |= {column: goods.at(stop, column) for column in ("demand", "pickup")}
        rows.append((time, row))
    return [row for _, row in sorted(rows, key=lambda timed: timed[0])]
