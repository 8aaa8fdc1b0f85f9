"""The files of a plan, written together."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from netroute.common.errors import InputError, check_choice, some_of, warn
from netroute.common.files import staging
from netroute.common.progress import stage
from netroute.export.customers import write_customers
from netroute.export.gis import routes_geojson, write_geopackage
from netroute.export.gpx import write_gpx
from netroute.export.map import can_be_drawn, comparison_map, plan_map
from netroute.export.map_data import MapPlan
from netroute.export.schedule import schedule_csv
from netroute.export.sheets import write_loading_list, write_phones, write_sheets
from netroute.export.vroom import write_vroom
from netroute.export.workbook import write_workbook
from netroute.planning.plan_file import plan_json
from netroute.planning.records import PlanRecord

_EXPORTS = {
    "gpkg": write_geopackage,
    "gpx": write_gpx,
    "sheets": write_sheets,
    "phones": write_phones,
    "loading": write_loading_list,
    "customers": write_customers,
    "vroom": write_vroom,
    "xlsx": write_workbook,
}
_BY_VEHICLE = {"gpx": "route-*.gpx", "phones": "phones/*.html"}
_USUAL_EXPORTS = ("gpkg", "gpx", "sheets")


def write_plan(plan: PlanRecord, folder: Path) -> None:
    """Write plan.json, schedule.csv, routes.geojson and, if the stops have positions, map.html."""
    traffic = plan.settings.traffic
    if traffic and traffic.speeds and traffic.speeds.needs_file:
        traffic = replace(traffic, speeds=traffic.speeds.written_to(folder))
        plan = replace(plan, settings=replace(plan.settings, traffic=traffic))
    with stage("Writing the plan"), staging(folder) as scratch:
        (scratch / "plan.json").write_text(plan_json(plan, folder), "utf-8")
        # Without the byte-order mark, Excel garbles accented names.
        (scratch / "schedule.csv").write_text(schedule_csv(plan), "utf-8-sig", newline="")
        (scratch / "routes.geojson").write_text(routes_geojson(plan), "utf-8")
        if can_be_drawn(plan):
            (scratch / "map.html").write_text(plan_map(plan).get_root().render(), "utf-8")
    _remove_outdated_map(plan, folder)


def write_comparison(
    time_dependent: MapPlan, constant: MapPlan, summary: dict[str, Any], folder: Path
) -> None:
    """Write each plan to a subfolder, and beside them comparison.json and a map of both."""
    write_plan(constant.plan, folder / "constant")
    write_plan(time_dependent.plan, folder / "time-dependent")
    with staging(folder) as scratch:
        (scratch / "comparison.json").write_text(json.dumps(summary, indent=2), "utf-8")
        if can_be_drawn(time_dependent.plan):
            page = comparison_map(time_dependent, constant)
            (scratch / "map.html").write_text(page.get_root().render(), "utf-8")
    _remove_outdated_map(time_dependent.plan, folder)


def _remove_outdated_map(plan: PlanRecord, folder: Path) -> None:
    """Delete an earlier plan's map if this plan has none, as it would pass for this plan's."""
    if not can_be_drawn(plan):
        (folder / "map.html").unlink(missing_ok=True)


def write_exports(plan: PlanRecord, folder: Path, formats: Sequence[str] | None) -> None:
    """Write a plan in the given or the usual formats. Warns of files left from another plan."""
    formats = [formats] if isinstance(formats, str) else list(formats or _USUAL_EXPORTS)
    for name in formats:
        check_choice("format", name, _EXPORTS)
        if name in ("gpkg", "gpx") and not can_be_drawn(plan):
            raise InputError(f"This plan's stops have no lat and lon, which {name} needs.")
    with staging(folder) as scratch:
        for name in formats:
            _EXPORTS[name](plan, scratch)
        stale = [
            file.name
            for name, pattern in _BY_VEHICLE.items()
            for file in sorted(folder.glob(pattern))
            if name in formats and not (scratch / file.relative_to(folder)).exists()
        ]
    if stale:
        warn(f"{folder} also holds {some_of(stale)}, from another plan.")
