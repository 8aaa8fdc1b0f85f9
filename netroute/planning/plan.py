"""A finished plan, and its views as tables."""

from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd
import shapely

from netroute.common.files import FilePath, existing_file
from netroute.inputs.stops import other_columns
from netroute.network.network import Network
from netroute.planning.plan_file import Contents, plan_json, read_plan
from netroute.planning.route import Route
from netroute.traffic.settings import Traffic

if TYPE_CHECKING:
    import folium

_VISIT_COLUMNS = [
    "vehicle", "sequence", "id", "name", "kind", "arrival_s", "start_s", "departure_s", "wait_s",
    "demand", "load", "earliest", "latest", "lat", "lon", "snap_m",
]  # fmt: skip
_LEG_COLUMNS = [
    "vehicle", "sequence", "origin", "destination", "departure_s", "arrival_s", "travel_s",
    "distance_m", "geometry",
]  # fmt: skip


class Plan:
    """The routes of all vehicles. Times are seconds from the planning day's midnight.

    Attributes
    ----------
    unserved
        The reason for each stop id that is in no route.
    """

    def __init__(
        self,
        routes: list[Route],
        unserved: dict[str, str],
        stops: pd.DataFrame,
        settings: dict[str, Any],
        network: Network | None = None,
    ) -> None:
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

    def to_map(self) -> "folium.Map":
        """The routes on their streets. The page needs no internet."""
        from netroute.export.map import plan_map

        return plan_map(self)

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
        proofs = [leg.proven for route in routes for leg in route.legs]
        return {
            "vehicles": len(routes),
            "served": sum(len(route.stops) for route in routes),
            "unserved": len(self.unserved),
            **totals,
            "legs": len(proofs),
            "proven_legs": None if None in proofs else proofs.count(True),
            "traffic": str(Traffic(**traffic)) if traffic else "given travel times",
            "interrupted": self.settings["search"]["interrupted"],
        }

    @property
    def visits(self) -> pd.DataFrame:
        """A row for each visit, with the stop's own columns. `load` is that on leaving."""
        stops = {row["id"]: row for row in self.stops.to_dict("records")}
        own = own_column_names(self.stops, _VISIT_COLUMNS)
        rows = []
        for route in self.routes:
            load = sum(stops[visit.id]["demand"] for visit in route.stops)
            for sequence, visit in enumerate(route.visits):
                stop = stops[visit.id]
                load -= stop["demand"] if visit.kind == "stop" else 0
                ours = {"vehicle": route.vehicle, "sequence": sequence, "load": abs(round(load, 6))}
                ours["wait_s"] = round(visit.start_s - visit.arrival_s, 2)
                rows.append(stop | vars(visit) | ours | {own[name]: stop[name] for name in own})
        return pd.DataFrame(rows, columns=[*_VISIT_COLUMNS, *own.values()])

    @property
    def legs(self) -> gpd.GeoDataFrame:
        """A row for each leg, with its line in WGS84. A plan made without a map has no lines."""
        rows = []
        for route in self.routes:
            for k, (before, after) in enumerate(pairwise(route.visits)):
                leg, leave, arrive = route.legs[k], before.departure_s, after.arrival_s
                line = shapely.LineString(leg.geometry) if leg.geometry else None
                times = (leave, arrive, round(arrive - leave, 2))
                rows.append((route.vehicle, k, before.id, after.id, *times, leg.distance_m, line))
        table = pd.DataFrame(rows, columns=_LEG_COLUMNS)
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"]), crs="EPSG:4326")

    def __repr__(self) -> str:
        return (
            "<Plan: {vehicles} vehicles, {served} stops served, {unserved} unserved, "
            "{travel_s:.0f} s of travel in {traffic}>".format(**self.summary)
        )


def own_column_names(stops: pd.DataFrame, ours: list[str]) -> dict[str, str]:
    """What to call each of the user's own columns in a table that has `ours` too."""
    names: dict[str, str] = {}
    for column in other_columns(stops):
        name = column
        while name in ours or name in names.values():
            name = f"stop_{name}"
        names[column] = name
    return names
