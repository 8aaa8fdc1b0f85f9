"""The public `Plan`: a plan's record, with methods to tabulate, draw and save it."""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd

from netroute.common.errors import InputError, NetrouteError, warn, without_warnings
from netroute.common.files import FilePath, existing_file
from netroute.inputs.address_columns import address_columns
from netroute.network.network import Network
from netroute.network.sources.offline import offline
from netroute.planning.flows import flow_table
from netroute.planning.plan_file import plan_json, read_plan
from netroute.planning.records import Change, PlanRecord
from netroute.planning.tables import history_table, leg_table, summarise, visit_table

if TYPE_CHECKING:
    import folium


class Plan(PlanRecord):
    """The routes of all vehicles for one day.

    `plan_tours`, `solve`, `replan` and `Plan.load` return plans. Times are seconds from the
    planning day's midnight.

    Attributes
    ----------
    unserved
        For each stop that is in no route, its id and the reason.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> stops = pd.DataFrame({"id": ["depot", "a"], "type": ["depot", "stop"]})
    >>> arcs = nr.VirtualArcs.from_matrices([[0, 600], [600, 0]], ids=["depot", "a"])
    >>> plan = nr.solve(nr.Problem(stops, nr.Fleet(), arcs), iterations=100)
    >>> plan.visits["id"].tolist()
    ['depot', 'a', 'depot']
    >>> plan.save("out")
    >>> nr.Plan.load("out/plan.json").summary["served"]
    1
    """

    @classmethod
    def from_record(cls, record: PlanRecord) -> Self:
        """Wrap a `PlanRecord` as a `Plan`, which adds the public methods. Internal."""
        return cls(**vars(record))

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Read a saved plan.

        Parameters
        ----------
        path
            A plan.json, as `save` writes it.
        network
            The roads that the plan was made on. `to_map` draws them as the background.

        Returns
        -------
        Plan

        Raises
        ------
        InputError
            If the file is missing, or is not a complete netroute plan.
        """
        plan = cls.from_record(read_plan(existing_file(path, "plan")))
        plan.network = network
        return plan

    def save(self, folder: FilePath) -> None:
        """Write plan.json, schedule.csv, routes.geojson and map.html: all of them, or none.

        A plan whose stops have no lat and lon gets no map.html.

        Parameters
        ----------
        folder
            Where to write.
        """
        from netroute.export.folder import write_plan  # folium is slow to import.

        write_plan(self, Path(folder).expanduser())

    def export(self, folder: FilePath, formats: Sequence[str] | None = None) -> None:
        """Write the plan for GIS programs, navigation devices and drivers.

        Parameters
        ----------
        folder
            Where to write.
        formats
            Any of "gpkg" (a GeoPackage), "gpx" (a file for each vehicle), "sheets" (the drivers'
            sheets), "phones" (a page for each driver), "loading" (the loading list), "customers"
            (their slots), "vroom" (VROOM's solution format) and "xlsx" (the schedule as a
            workbook). The first three if omitted.

        Raises
        ------
        InputError
            If a format is unknown, or needs the lat and lon that the stops lack.
        """
        from netroute.export.folder import write_exports

        plan = self
        if self.settings.map and (not formats or "gpkg" in formats):
            plan = replace(self, network=self._network_at_hand("plan.gpkg has no layer of flows"))
        elif self.settings.map and not address_columns(self.stops).keys() & {"address", "street"}:
            with without_warnings():  # The papers then give positions, and no streets.
                plan = replace(self, network=self._network_at_hand(""))
        write_exports(plan, Path(folder).expanduser(), formats)

    def flows(self, by: str | None = None) -> gpd.GeoDataFrame:
        """Count the plan's traffic on each road. A loaded plan opens its map for this.

        Parameters
        ----------
        by
            "hour" gives a row for each `hour` in which vehicles enter the road.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each road and `direction` driven, with `osmid`, `name`, `passes`, `vehicle_km`
            and the modelled `co2_kg`. The last two add up to the plan's totals.

        Raises
        ------
        InputError
            If the plan was made without a map, or its map is not at hand.
        """
        if not (reference := self.settings.map):
            raise InputError("This plan was made without a map, so its vehicles are on no road.")
        network = self.network or Network.from_source(reference.source).with_edits_of(
            reference.source
        )
        return flow_table(self, network.roads, by).reset_index(drop=True)

    def plot(self, ax: Any = None) -> Any:
        """Draw the routes as a still figure, in degrees of lon and lat. Needs matplotlib.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. If omitted, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from netroute.export.plan_plot import plot_plan

        network = self._network_at_hand("the plot has no streets")
        return plot_plan(self, network.roads if network else None, ax)

    def _network_at_hand(self, effect: str) -> Network | None:
        """Return the plan's roads if that takes no download. Otherwise warn of the `effect`."""
        if self.network or not (reference := self.settings.map):
            return self.network
        try:
            with offline():
                return Network.from_source(reference.source).with_edits_of(reference.source)
        except NetrouteError:
            warn(f"The plan's map is not at hand, so {effect}. Give the map with --network.")
            return None

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """Draw the routes on their streets.

        Parameters
        ----------
        tiles
            The name of folium's background tiles. Without tiles, the map needs no internet.

        Returns
        -------
        folium.Map
        """
        from netroute.export.map import plan_map

        return plan_map(self, tiles)

    def to_json(self) -> str:
        """Return the text of plan.json."""
        return plan_json(self)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals, as in plan.json: vehicles, stops served and unserved, times, km and CO2."""
        return summarise(self)

    @property
    def visits(self) -> pd.DataFrame:
        """A row for each visit, with the stop list's columns. `load` is the load on leaving."""
        return visit_table(self)

    @property
    def legs(self) -> gpd.GeoDataFrame:
        """A row for each leg, with its line in WGS84. A plan made without a map has no lines."""
        return leg_table(self)

    @property
    def history(self) -> pd.DataFrame:
        """A row for each new best solution of the search, as its threads compare them.

        The columns are `seconds`, `iteration`, `vehicles`, `cost` and `found_by`. `cost` is the
        objective on the search's own times. Only a plan from `solve` or `plan_tours` has rows.
        """
        return history_table(self.improvements)

    @property
    def cancelled(self) -> list[str]:
        """The ids of the stops that were cancelled during the day."""
        return self.settings.cancelled

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each stop that the last re-planning changed. Empty if there was none.

        `change` is "added", "moved", "relocated", "reordered", "retimed", "unserved" or
        "cancelled".
        """
        changes = self.settings.replanning.changes if self.settings.replanning else []
        return pd.DataFrame(map(astuple, changes), columns=[field.name for field in fields(Change)])

    def __repr__(self) -> str:
        return (
            "<Plan: {vehicles} vehicles, {served} stops served, {unserved} unserved, "
            "{travel_s:.0f} s of travel in {traffic}>".format(**self.summary)
        )
