"""The files of a plan, written together."""

import json
from collections.abc import Sequence
from pathlib import Path

from netroute.common.errors import InputError, check_choice, some_of, warn
from netroute.common.files import staging
from netroute.export.gis import routes_geojson, write_geopackage
from netroute.export.gpx import write_gpx
from netroute.export.map import can_be_drawn, comparison_map, plan_map
from netroute.export.schedule import schedule_csv
from netroute.export.sheets import write_sheets
from netroute.planning.compare import Comparison
from netroute.planning.plan import Plan

_EXPORTS = {"gpkg": write_geopackage, "gpx": write_gpx, "sheets": write_sheets}


def write_plan(plan: Plan, folder: Path) -> None:
    with staging(folder) as scratch:
        (scratch / "plan.json").write_text(plan.to_json(), "utf-8")
        # Without the byte-order mark, Excel garbles accented names.
        (scratch / "schedule.csv").write_text(schedule_csv(plan), "utf-8-sig", newline="")
        (scratch / "routes.geojson").write_text(routes_geojson(plan), "utf-8")
        if can_be_drawn(plan):
            (scratch / "map.html").write_text(plan_map(plan).get_root().render(), "utf-8")
    if not can_be_drawn(plan):
        (folder / "map.html").unlink(missing_ok=True)  # An earlier plan's map would pass for ours.


def write_comparison(comparison: Comparison, folder: Path) -> None:
    write_plan(comparison.constant.plan, folder / "constant")
    write_plan(comparison.time_dependent, folder / "time-dependent")
    with staging(folder) as scratch:
        (scratch / "comparison.json").write_text(json.dumps(comparison.summary, indent=2), "utf-8")
        if can_be_drawn(comparison.time_dependent):
            (scratch / "map.html").write_text(
                comparison_map(comparison).get_root().render(), "utf-8"
            )


def write_exports(plan: Plan, folder: Path, formats: Sequence[str] | None) -> None:
    formats = [formats] if isinstance(formats, str) else list(formats or _EXPORTS)
    for name in formats:
        check_choice("format", name, _EXPORTS)
        if name != "sheets" and not can_be_drawn(plan):
            raise InputError(f"This plan's stops have no lat and lon, which {name} needs.")
    with staging(folder) as scratch:
        for name in formats:
            _EXPORTS[name](plan, scratch)
        stale = {f.name for f in folder.glob("route-*.gpx")} - {f.name for f in scratch.iterdir()}
    if stale and "gpx" in formats:
        warn(f"{folder} also holds {some_of(sorted(stale))}, from another plan.")
