"""Reads a stop list and a fleet together, as the commands take them."""

from collections.abc import Mapping

import pandas as pd

from netroute.common.dates import LocalDay
from netroute.common.errors import without_warnings
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.fleet_columns import FLEET_LAYOUT
from netroute.inputs.places import Locator, position_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.stop_columns import STOP_LAYOUT
from netroute.inputs.stops import add_depot, stop_frame
from netroute.inputs.table import Layout, header_key


def read_stops_and_fleet(
    stops: TableSource,
    fleet: FleetSource,
    *,
    depot: tuple[float, float] | str | None,
    vehicles: int | None,
    capacity: float | None,
    columns: Mapping[str, str] | None,
    day: LocalDay,
    lookup: Locator | None,
) -> tuple[pd.DataFrame, Fleet]:
    """Return the checked stop list and fleet. The arguments are those of `plan_tours`."""
    of_stops, of_fleet = share_out_columns(columns or {}, stops, fleet)
    checked_fleet = fleet_of(fleet, vehicles, capacity, of_fleet)
    locate = lookup.fill if lookup else None
    table = stop_frame(stops, need_positions=True, columns=of_stops, day=day, locate=locate)
    if depot is not None:
        table = add_depot(table, *position_of(depot, "The depot", lookup)[::-1])
    return table, checked_fleet


def share_out_columns(
    columns: Mapping[str, str], stops: "TableSource | None", fleet: FleetSource
) -> tuple[dict[str, str], dict[str, str]]:
    """Split the user's named headers into the stop list's and the fleet table's.

    A column that both can have, such as id, goes to each table that has the header.
    """
    if fleet is None or isinstance(fleet, Fleet):
        return dict(columns), {}
    of_stops, of_fleet = {}, {}
    for name, header in columns.items():
        is_shared = STOP_LAYOUT.has_column(name) and FLEET_LAYOUT.has_column(name)
        if (
            _has_header(fleet, FLEET_LAYOUT, name, header)
            if is_shared
            else FLEET_LAYOUT.has_column(name)
        ):
            of_fleet[name] = header
        if name not in of_fleet or (is_shared and _has_header(stops, STOP_LAYOUT, name, header)):
            of_stops[name] = header
    return of_stops, of_fleet


def _has_header(source: "TableSource | None", layout: Layout, name: str, header: str) -> bool:
    if source is None or not header:
        return source is not None and layout is STOP_LAYOUT
    with without_warnings():  # The table is read again, and warns then.
        table = read_table(source, layout.with_headers({name: header}))
    return header_key(header) in map(header_key, table.headers.values())
