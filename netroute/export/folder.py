"""The files of a plan, written together."""

import json
from pathlib import Path

from netroute.common.clock import format_clock
from netroute.common.files import staging
from netroute.export.map import can_be_drawn, plan_map
from netroute.export.schedule import schedule_csv
from netroute.planning.plan import Plan

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"


def write_plan(plan: Plan, folder: Path) -> None:
    with staging(folder) as scratch:
        (scratch / "plan.json").write_text(plan.to_json(), "utf-8")
        # Without the byte-order mark, Excel garbles accented names.
        (scratch / "schedule.csv").write_text(schedule_csv(plan), "utf-8-sig", newline="")
        (scratch / "routes.geojson").write_text(_routes_geojson(plan), "utf-8")
        if can_be_drawn(plan):
            (scratch / "map.html").write_text(plan_map(plan).get_root().render(), "utf-8")
    if not can_be_drawn(plan):
        (folder / "map.html").unlink(missing_ok=True)  # An earlier plan's map would pass for ours.


def _routes_geojson(plan: Plan) -> str:
    """A feature for each leg."""
    legs = plan.legs
    for name in ("departure", "arrival"):
        legs[name] = [format_clock(seconds) for seconds in legs[f"{name}_s"]]
    legs["traffic"] = plan.summary["traffic"]
    collection = legs.to_geo_dict(drop_id=True)
    return json.dumps(collection | ({"attribution": OSM_CREDIT} if plan.settings["map"] else {}))
