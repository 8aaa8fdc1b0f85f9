"""A plan for GIS programs."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from netroute.common.clock import format_clock
from netroute.export.timestamps import timestamp
from netroute.network.roads import Roads
from netroute.planning.flows import flow_table
from netroute.planning.records import PlanRecord
from netroute.planning.tables import leg_table, visit_table

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
LAYER_CREDIT = {"DESCRIPTION": f"Roads {OSM_CREDIT}"}  # As options of a GeoPackage layer.
_GEOPACKAGE_COLUMNS = ("fid", "geom", "geometry")  # Names that a user's column may not have.


def routes_geojson(plan: PlanRecord) -> str:
    """Return the plan as GeoJSON text, with a feature for each leg."""
    collection = _leg_layer(plan).to_geo_dict(drop_id=True)
    return json.dumps(collection | ({"attribution": OSM_CREDIT} if plan.settings.map else {}))


def write_geopackage(plan: PlanRecord, folder: Path) -> None:
    """Write plan.gpkg, with the layers legs, visits and unserved, and with the roads also flows."""
    left_out = plan.unserved | dict.fromkeys(plan.settings.cancelled, "cancelled")
    unserved = plan.stops.loc[plan.stops["id"].isin(left_out), ["id", "name", "lat", "lon"]]
    layers = {
        "legs": _leg_layer(plan),
        "visits": _point_layer(
            _add_clock_columns(plan, visit_table(plan), "arrival", "start", "departure")
        ),
        "unserved": _point_layer(unserved.assign(reason=unserved["id"].map(left_out))),
    }
    if plan.network and plan.settings.map:
        layers["flows"] = _flow_layer(plan, plan.network.roads)
    credit = LAYER_CREDIT if plan.settings.map else {}
    for name, table in layers.items():
        write_layer(table, folder / "plan.gpkg", name, credit)


def write_layer(
    table: gpd.GeoDataFrame, path: Path, name: str, options: dict[str, str], **more: Any
) -> None:
    """Add a layer to a GeoPackage. A failure, as on a full disk, is an `OSError`."""
    try:
        table.to_file(path, layer=name, driver="GPKG", layer_options=options, **more)
    except RuntimeError as error:  # All of pyogrio's errors are.
        raise OSError(f"Cannot write {path.name}: {' '.join(str(error).split())[:200]}") from error


def without_lists(roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A GeoPackage has no lists, so there `osmid` is text if it has any, as osmnx writes it."""
    has_lists = any(isinstance(own, list) for own in roads["osmid"])
    return roads.assign(osmid=roads["osmid"].map(str if has_lists else int))


def _flow_layer(plan: PlanRecord, roads: Roads) -> gpd.GeoDataFrame:
    """Build the table of flows, with a column of passes for each hour that has any."""
    hourly = flow_table(plan, roads, "hour")
    sums = dict.fromkeys(("passes", "vehicle_km", "co2_kg"), "sum")
    table = (
        hourly[~hourly.index.duplicated()]
        .drop(columns="hour")
        .assign(**hourly.groupby("edge").agg(sums))
    )
    for hour, own in hourly.groupby("hour"):
        table[f"passes_{hour:02d}"] = own["passes"].reindex(table.index, fill_value=0)
    return without_lists(table).reset_index(drop=True)


def _leg_layer(plan: PlanRecord) -> gpd.GeoDataFrame:
    """Build the table of legs, with clock times and the traffic's label."""
    return _add_clock_columns(plan, leg_table(plan), "departure", "arrival").assign(
        traffic=plan.settings.traffic_label
    )


def _add_clock_columns(plan: PlanRecord, table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Add a clock time for each name, from the seconds in the column `<name>_s`.

    A plan with a date also gets `<name>_time`, in ISO 8601.
    """
    for name in names:
        table = _rename_clashing_columns(table, name)
        table[name] = [format_clock(seconds) for seconds in table[f"{name}_s"]]
        if timestamp(plan, 0):
            table = _rename_clashing_columns(table, f"{name}_time")
            moments = (timestamp(plan, seconds) for seconds in table[f"{name}_s"])
            table[f"{name}_time"] = [moment and moment.isoformat() for moment in moments]
    return table


def _rename_clashing_columns(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Prefix `stop_` to a user's columns with these names, or with an earlier column's.

    GeoPackage ignores the case of names.
    """
    taken, renamed = set(names), []
    for column in table.columns:
        while column.lower() in taken:
            column = f"stop_{column}"
        taken.add(column.lower())
        renamed.append(column)
    return table.set_axis(renamed, axis="columns")


def _point_layer(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Give a table point geometries from its lat and lon."""
    points = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    return gpd.GeoDataFrame(
        _rename_clashing_columns(pd.DataFrame(table), *_GEOPACKAGE_COLUMNS), geometry=points
    )
