"""A plan for GIS programs."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd

from netroute.common.clock import format_clock
from netroute.planning.records import PlanRecord
from netroute.planning.tables import leg_table, visit_table

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
_GEOPACKAGE_COLUMNS = ("fid", "geom", "geometry")


def routes_geojson(plan: PlanRecord) -> str:
    """A feature for each leg."""
    collection = _legs(plan).to_geo_dict(drop_id=True)
    return json.dumps(collection | ({"attribution": OSM_CREDIT} if plan.settings.map else {}))


def write_geopackage(plan: PlanRecord, folder: Path) -> None:
    left_out = plan.unserved | dict.fromkeys(plan.settings.cancelled, "cancelled")
    unserved = plan.stops.loc[plan.stops["id"].isin(left_out), ["id", "name", "lat", "lon"]]
    layers = {
        "legs": _legs(plan),
        "visits": _points(_with_clocks(visit_table(plan), "arrival", "start", "departure")),
        "unserved": _points(unserved.assign(reason=unserved["id"].map(left_out))),
    }
    credit = {"DESCRIPTION": f"Roads {OSM_CREDIT}"} if plan.settings.map else {}
    for name, table in layers.items():
        table.to_file(folder / "plan.gpkg", layer=name, driver="GPKG", layer_options=credit)


def _legs(plan: PlanRecord) -> gpd.GeoDataFrame:
    return _with_clocks(leg_table(plan), "departure", "arrival").assign(
        traffic=plan.settings.traffic_label
    )


def _with_clocks(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    for name in names:
        table = _without(table, name)
        table[name] = [format_clock(seconds) for seconds in table[f"{name}_s"]]
    return table


def _without(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """A user's column gives way. GeoPackage does not tell upper from lower case."""
    return table.rename(columns={own: f"stop_{own}" for own in table if own.lower() in names})


def _points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    return gpd.GeoDataFrame(_without(pd.DataFrame(table), *_GEOPACKAGE_COLUMNS), geometry=points)
