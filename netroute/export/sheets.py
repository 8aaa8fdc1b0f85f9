"""The drivers' papers: a sheet and a phone page for each, and the loading list."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2

from netroute.common.clock import format_clock
from netroute.common.files import file_names
from netroute.export import wording
from netroute.export.change_notes import DONE, marks_of, notes_for, when_planned
from netroute.export.stop_notes import StopNotes
from netroute.planning.records import PlanRecord, Route, Visit
from netroute.planning.tables import is_at_risk

Row = dict[str, Any]


def write_sheets(plan: PlanRecord, folder: Path) -> None:
    """Write drivers.html, with a sheet for each route."""
    papers = _Papers(plan)
    papers.write(
        folder / "drivers.html", "sheets.html", sheets=list(map(papers.sheet, plan.routes))
    )


def write_phones(plan: PlanRecord, folder: Path) -> None:
    """Write phones/VEHICLE.html for each route."""
    papers, names = _Papers(plan), file_names(route.vehicle for route in plan.routes)
    (folder / "phones").mkdir()
    for route, name in zip(plan.routes, names, strict=True):
        papers.write(folder / "phones" / f"{name}.html", "phone.html", sheet=papers.sheet(route))


def write_loading_list(plan: PlanRecord, folder: Path) -> None:
    """Write loading.html, with each trip's goods in the order of loading: the last stop first."""
    papers = _Papers(plan)
    trips = [trip for route in plan.routes for trip in papers.trips(route)]
    papers.write(
        folder / "loading.html", "loading.html", trips=sorted(trips, key=lambda own: own["start_s"])
    )


class _Papers:
    def __init__(self, plan: PlanRecord) -> None:
        self._plan, self._goods, self._notes = plan, wording.Goods(plan), StopNotes(plan)
        self._marks = marks_of(plan)
        self._faults = {found.id: found.message for found in plan.settings.violations}
        loader = jinja2.PackageLoader("netroute.export", "assets")
        self._templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)

    def write(self, file: Path, template: str, **content: Any) -> None:
        settings = self._plan.settings
        date = settings.traffic.local_day.date if settings.traffic else None
        edition = ", ".join(filter(None, [str(date or ""), when_planned(settings.replanning)]))
        page = self._templates.get_template(template).render(
            traffic=settings.traffic_label, note=settings.note, edition=edition, **content
        )
        file.write_text(page, "utf-8")

    def sheet(self, route: Route) -> Row:
        """Describe a route, with its visits and breaks in the order of their start times."""
        rows = [
            (own.start_s, {"time": format_clock(own.start_s), "name": wording.break_text(own)})
            for own in route.breaks
        ]
        visits = zip(route.visits, self._goods.on_board(route), strict=True)
        rows += [
            (visit.start_s, self._row(route, k) | {"load": load})
            for k, (visit, load) in enumerate(visits)
            if visit.kind != "diversion"
        ]
        return {
            "vehicle": route.vehicle,
            "hours": wording.hours(route),
            "totals": wording.totals(len(route.stops), route.travel_s, route.distance_m),
            "changes": notes_for(self._plan, route.vehicle),
            "rows": [row for _, row in sorted(rows, key=lambda timed: timed[0])],
        }

    def trips(self, route: Route) -> Iterator[Row]:
        loads = dict(zip(map(id, route.visits), self._goods.on_board(route), strict=True))
        for number, trip in enumerate(route.trips, start=1):
            rows = [
                self._stop_row(route, visit) for visit in reversed(trip) if visit.kind == "stop"
            ]
            yield {
                "title": route.vehicle + f", trip {number}" * (len(route.trips) > 1),
                "start_s": trip[0].start_s,
                "hours": f"Load from {format_clock(trip[0].start_s)}, "
                f"leave at {format_clock(trip[0].departure_s)}",
                "load": loads[id(trip[0])],
                "rows": [
                    row
                    for row in rows
                    if not row["partner"] and (row["demand"] or not row["pickup"])
                ],
            }

    def _row(self, route: Route, index: int) -> Row:
        visit = route.visits[index]
        if visit.kind == "stop":
            return self._stop_row(route, visit)
        if visit.kind != "depot":
            return {"time": format_clock(visit.start_s), "name": visit.kind.capitalize()}
        row = self._place_row(visit)
        if index == len(route.legs):
            return row | {"name": f"Back at {row['name']}"}
        verb = "Reload" if index else "Load"
        return row | {
            "name": f"{verb} at {row['name']}, leave at {format_clock(visit.departure_s)}"
        }

    def _place_row(self, visit: Visit) -> Row:
        stop = self._goods.stops[visit.id]
        lat, lon = (stop.get(f"parking_{axis}", float("nan")) for axis in ("lat", "lon"))
        lat, lon = (lat, lon) if lat == lat else (stop["lat"], stop["lon"])
        return {
            "time": format_clock(visit.start_s),
            "name": stop["name"] or visit.id,
            "location": self._notes.location(stop),
            "position": f"{lat:.6f},{lon:.6f}" if lat == lat else "",
        }

    def _stop_row(self, route: Route, visit: Visit) -> Row:
        stop, mark = self._goods.stops[visit.id], self._marks.get(visit.id, "")
        phone = self._notes.phone(stop)
        is_tight = is_at_risk(visit) and mark != DONE
        risk = f"Tight: {wording.chance(visit)} on time" if is_tight else wording.lateness(visit)
        return self._place_row(visit) | {
            "id": visit.id,
            "number": route.stops.index(visit) + 1,
            "window": wording.window(stop),
            "risk": self._faults.get(visit.id, risk),
            "mark": mark,
            "is_done": mark == DONE,
            "partner": self._partner(route, stop),
            "phone": phone,
            "dial": re.sub(
                r"(?!^\+)\D",
                "",
                re.split(r"[,;/]\s*(?=[+0])|[A-Za-z]", phone.replace("(0)", ""))[0],
            ),
            "notes": self._notes.notes(stop),
            **{column: self._goods.at(stop, column) for column in ("demand", "pickup")},
        }

    def _partner(self, route: Route, stop: Row) -> str:
        """Say where a pair's goods go, or where they come from."""
        stops = [self._goods.stops[visit.id] for visit in route.stops]
        both = [own for own in stops if stop.get("pair") and own["pair"] == stop["pair"]]
        if len(both) < 2:
            return ""
        word, other = ("For", both[1]) if both[0] is stop else ("From", both[0])
        return f"{word} stop {stops.index(other) + 1}, {other['name'] or other['id']}"
