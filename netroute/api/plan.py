"""A finished plan as users get it."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd

from netroute.common.files import FilePath, existing_file
from netroute.network.network import Network
from netroute.planning.plan_file import plan_json, read_plan
from netroute.planning.records import Change, PlanRecord
from netroute.planning.tables import leg_table, summarise, visit_table

if TYPE_CHECKING:
    import folium


class Plan(PlanRecord):
    """The routes of all vehicles. Times are seconds from the planning day's midnight.

    Attributes
    ----------
    unserved
        The reason for each stop id that is in no route.
    """

    @classmethod
    def from_record(cls, record: PlanRecord) -> Self:
        """Give a plan that an inner package made its public methods. Internal."""
        return cls(**vars(record))

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Open a plan.json. A network gives its map a background of roads."""
        plan = cls.from_record(read_plan(existing_file(path, "plan")))
        plan.network = network
        return plan

    def save(self, folder: FilePath) -> None:
        """Write plan.json, schedule.csv, routes.geojson and map.html: all of them, or none."""
        from netroute.export.folder import write_plan  # folium is slow to import.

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
        return plan_json(self)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals, as in plan.json."""
        return summarise(self)

    @property
    def visits(self) -> pd.DataFrame:
        """A row for each visit, with the stop's own columns. `load` is that on leaving."""
        return visit_table(self)

    @property
    def legs(self) -> gpd.GeoDataFrame:
        """A row for each leg, with its line in WGS84. A plan made without a map has no lines."""
        return leg_table(self)

    @property
    def cancelled(self) -> list[str]:
        """The ids of the stops that were cancelled during the day."""
        return self.settings.cancelled

    @property
    def changes(self) -> pd.DataFrame:
        """What the last re-planning changed: a row for each stop that it concerns."""
        changes = self.settings.replanning.changes if self.settings.replanning else []
        return pd.DataFrame(map(astuple, changes), columns=[field.name for field in fields(Change)])

    def __repr__(self) -> str:
        return (
            "<Plan: {vehicles} vehicles, {served} stops served, {unserved} unserved, "
            "{travel_s:.0f} s of travel in {traffic}>".format(**self.summary)
        )
