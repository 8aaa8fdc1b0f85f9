"""A GPX 1.1 file for each vehicle: its stops as waypoints, and its path as a track."""

import datetime
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from netroute.common.clock import format_clock
from netroute.common.files import file_names
from netroute.export.gis import OSM_CREDIT
from netroute.export.stop_notes import StopNotes
from netroute.export.timestamps import timestamp
from netroute.planning.records import PlanRecord, Route

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_gpx(plan: PlanRecord, folder: Path) -> None:
    """Write route-<vehicle>.gpx for each route."""
    stops = {row["id"]: row for row in plan.stops.to_dict("records")}
    credit = f" Roads {OSM_CREDIT}." if plan.settings.map else ""
    description, notes = f"Times in {plan.settings.traffic_label}.{credit}", StopNotes(plan)
    stops = {name: stop | {"location": notes.location(stop)} for name, stop in stops.items()}
    for route, name in zip(
        plan.routes, file_names(own.vehicle for own in plan.routes), strict=True
    ):
        tree = ElementTree(_build_document(plan, route, stops, description))
        indent(tree)
        tree.write(folder / f"route-{name}.gpx", "utf-8", xml_declaration=True)


def _build_document(
    plan: PlanRecord, route: Route, stops: dict[str, dict[str, Any]], description: str
) -> Element:
    """Build the GPX document of one route. `stops` holds the stop list's rows by id."""
    gpx = Element(
        "gpx", version="1.1", creator="netroute", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add_texts(SubElement(gpx, "metadata"), name=route.vehicle, desc=description)
    for number, visit in enumerate(v for v in route.visits if v.kind in ("stop", "depot")):
        stop = stops[visit.id]
        point = _add_point(gpx, "wpt", stop["lon"], stop["lat"])
        moment = timestamp(plan, visit.start_s, datetime.date.today())
        assert moment is not None
        _add_texts(point, time=f"{moment.astimezone(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}")
        label, planned = f"{number}. {stop['name'] or visit.id}", format_clock(visit.start_s)
        _add_texts(
            point,
            name=label,
            cmt=stop["location"],
            desc=f"{visit.id} at {planned}, {stop['location']}",
        )
    if lines := [leg.geometry for leg in route.legs if leg.geometry]:
        track = SubElement(gpx, "trk")
        _add_texts(track, name=route.vehicle)
        segment = SubElement(track, "trkseg")
        for lon, lat in (point for line in lines for point in line):
            _add_point(segment, "trkpt", lon, lat)
    return gpx


def _add_point(parent: Element, tag: str, lon: float, lat: float) -> Element:
    return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{lon:.7f}")


def _add_texts(parent: Element, **texts: str) -> None:
    """Add a child element for each keyword. Characters that XML forbids become spaces."""
    for tag, text in texts.items():
        SubElement(parent, tag).text = NOT_IN_XML.sub(" ", text)
