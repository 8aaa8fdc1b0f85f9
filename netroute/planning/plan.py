"""A finished plan, and its views as tables."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd
import shapely

from netroute.arcs.provenance import Site
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.files import FilePath, existing_file
from netroute.inputs.fleet import fleet_to_json
from netroute.inputs.stops import other_columns, unit_columns
from netroute.inputs.table import header_key
from netroute.inputs.units import load_units
from netroute.network.network import Network
from netroute.planning.plan_file import Contents, plan_json, read_plan
from netroute.planning.reliability import lognormal_quantile, travel_deviation
from netroute.planning.route import Route, loads_by_visit
from netroute.problem.orders import Day
from netroute.traffic.settings import GIVEN_TIMES, traffic_from_json, traffic_to_json

if TYPE_CHECKING:
    import folium

# The keys of a summary by which two plans are compared.
MAIN_TOTALS = ("vehicles", "served", "unserved", "travel_s", "duration_s", "distance_m")

_VISIT_COLUMNS = [
    "vehicle", "sequence", "id", "name", "kind", "arrival_s", "start_s", "departure_s", "wait_s",
    "demand", "load", "earliest", "latest", "lat", "lon", "snap_m",
    "arrival_p05_s", "arrival_p95_s",
]  # fmt: skip
_RESERVED = ("break_start", "break_end", "vehicle_id")  # A schedule is read back by these too.
_LEG_COLUMNS = [
    "vehicle", "sequence", "origin", "destination", "departure_s", "arrival_s", "travel_s",
    "distance_m", "measured_m", "geometry",
]  # fmt: skip


class Plan:
    """The routes of all vehicles. Times are seconds from the planning day's midnight.

    Attributes
    ----------
    unserved
        The reason for each stop id that is in no route.
    cancelled
        The ids that were cancelled during the day.
    """

    def __init__(
        self,
        routes: list[Route],
        unserved: dict[str, str],
        stops: pd.DataFrame,
        settings: dict[str, Any],
        network: Network | None = None,
        arcs: VirtualArcs | None = None,
    ) -> None:
        self.arcs, self.cancelled = arcs, settings["cancelled"]  # The arcs speed up re-planning.
        self.routes, self.unserved, self.stops = routes, unserved, stops
        self.settings, self.network = settings, network

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Open a plan.json. A network gives its map a background of roads."""
        return cls(*read_plan(existing_file(path, "plan")), network)

    def save(self, folder: FilePath) -> None:
        """Write plan.json, schedule.csv, routes.geojson and map.html: all of them, or none."""
        from netroute.export.folder import write_plan

        write_plan(self, Path(folder).expanduser())

    def export(self, folder: FilePath, formats: Sequence[str] | None = None) -> None:
        """Write a "gpkg" for GIS, a "gpx" for each vehicle and the drivers' "sheets", or some."""
        from netroute.export.folder import write_exports

        write_exports(self, Path(folder).expanduser(), formats)

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """The routes on their streets. It needs no internet unless you name folium's `tiles`."""
        from netroute.export.map import plan_map

        return plan_map(self, tiles)

    def to_json(self) -> str:
        """The text of plan.json."""
        contents = Contents(self.routes, self.unserved, self.stops, self.settings)
        return plan_json(contents, self.summary)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals, as in plan.json."""
        routes, traffic = self.routes, self.settings["traffic"]
        totals: dict[str, float | None] = {}
        for name in ("travel_s", "duration_s", "wait_s", "distance_m"):
            values = [getattr(route, name) for route in routes]
            totals[name] = None if None in values else round(sum(values, 0.0), 1)
        totals["travel_sd_s"] = totals["travel_p95_s"] = None
        if (deviation := travel_deviation(routes)) is not None:
            bad_day = lognormal_quantile(totals["travel_s"] or 0.0, deviation, 0.95)
            totals["travel_sd_s"], totals["travel_p95_s"] = round(deviation, 1), round(bad_day, 1)
        legs = [leg for route in routes for leg in route.legs]
        totals["measured_m"] = round(sum(leg.measured_m or 0.0 for leg in legs), 1)
        if costs := [route.cost for route in routes if route.cost is not None]:
            totals["cost"] = round(sum(costs), 2)
        proofs = [leg.proven for leg in legs]
        return {
            "vehicles": len(routes),
            "served": sum(len(route.stops) for route in routes),
            "unserved": len(self.unserved),
            **totals,
            "legs": len(proofs),
            "proven_legs": None if None in proofs else proofs.count(True),
            "traffic": str(traffic_from_json(traffic)) if traffic else GIVEN_TIMES,
            "interrupted": self.settings["search"]["interrupted"],
            **self.settings["search"].get("proof", {}),
            **({"cancelled": len(self.cancelled)} if self.settings["replanning"] else {}),
        }

    @property
    def visits(self) -> pd.DataFrame:
        """A row for each visit, with the stop's own columns. `load` is that on leaving."""
        stops = {row["id"]: row for row in self.stops.to_dict("records")}
        units, optional = load_units(self.stops), optional_columns(self.stops)
        columns = [*_VISIT_COLUMNS, *optional, *(f"load{unit}" for unit in units if unit)]
        own, rows = own_column_names(self.stops, columns), []
        for route in self.routes:
            loads = loads_by_visit(route, stops, units).round(6)
            for sequence, visit in enumerate(route.visits):
                stop, load = stops[visit.id] if visit.lat is None else {}, abs(loads[sequence])
                ours = {"vehicle": route.vehicle, "sequence": sequence, "load": load[0]}
                ours |= {f"load{unit}": amount for unit, amount in zip(units, load, strict=True)}
                known = {name: value for name, value in vars(visit).items() if value is not None}
                rows.append(stop | known | ours | {own[name]: stop.get(name) for name in own})
        return pd.DataFrame(rows, columns=[*columns, *own.values()])

    @property
    def changes(self) -> pd.DataFrame:
        """What the last re-planning changed: a row for each stop that it concerns."""
        columns = ["id", "change", "old_vehicle", "vehicle", "old_arrival_s", "arrival_s"]
        return pd.DataFrame((self.settings["replanning"] or {}).get("changes", []), columns=columns)

    @property
    def legs(self) -> gpd.GeoDataFrame:
        """A row for each leg, with its line in WGS84. A plan made without a map has no lines."""
        rows = []
        for route in self.routes:
            for k, (before, after) in enumerate(pairwise(route.visits)):
                leg, leave, arrive = route.legs[k], before.departure_s, after.arrival_s
                line = shapely.LineString(leg.geometry) if leg.geometry else None
                times = (leave, arrive, round(arrive - leave, 2))
                rows.append(
                    (
                        route.vehicle,
                        k,
                        before.id,
                        after.id,
                        *times,
                        leg.distance_m,
                        leg.measured_m or 0.0,
                        line,
                    )
                )
        table = pd.DataFrame(rows, columns=_LEG_COLUMNS)
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"]), crs="EPSG:4326")

    def __repr__(self) -> str:
        return (
            "<Plan: {vehicles} vehicles, {served} stops served, {unserved} unserved, "
            "{travel_s:.0f} s of travel in {traffic}>".format(**self.summary)
        )


def settings_of(day: Day, site: Site | None, network: Network | None) -> dict[str, Any]:
    """What a plan was made from."""
    return {
        "fleet": fleet_to_json(day.fleet),
        "traffic": traffic_to_json(site.traffic) if site else None,
        "paths": site.paths if site else None,
        "map": network and network.source | {"fingerprint": network.roads.fingerprint},
        "search": {"interrupted": False},
        "note": "",
        "cancelled": [],
        "replanning": None,
    }


def optional_columns(stops: pd.DataFrame) -> list[str]:
    """The stop columns that tables show only if some stop has a value there."""
    names = ("pickup", "windows", "priority", "skills")
    return [*(name for name in names if any(stops[name])), *unit_columns(stops)]


def own_column_names(stops: pd.DataFrame, ours: list[str]) -> dict[str, str]:
    """What to call each of the user's own columns in a table that has `ours` too."""
    names: dict[str, str] = {}
    for column in other_columns(stops):
        name = column
        while header_key(name) in (*ours, *_RESERVED) or name in names.values():
            name = f"stop_{name}"
        names[column] = name
    return names
