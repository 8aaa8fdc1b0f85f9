"""The stop list. It flows one way: read, name the columns, make the rows, and type the cells."""

from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats
from netroute.common.dates import UNDATED, DateLike, LocalDay
from netroute.common.errors import InputError, some_of, warn
from netroute.common.geo import check_position
from netroute.common.progress import announce
from netroute.inputs.address_columns import MATCH, MATCHED, why_unplaced
from netroute.inputs.cells import date_of, offset_of, text_of
from netroute.inputs.column import CLOCK, Kind, Notation, parse_columns
from netroute.inputs.order_sheets.amounts import WITH_UNIT, name_amounts
from netroute.inputs.order_sheets.days import SheetDays
from netroute.inputs.order_sheets.understand import understand
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.stop_columns import COLUMNS, LOAD, STOP_COLUMNS, STOP_LAYOUT, columns_of
from netroute.inputs.table import Table
from netroute.inputs.vroom.document import is_vroom_file

# On a VROOM problem's own matrices, this column tells which stops are at one address.
ADDRESS_KEY = "vroom_location_index"


def read_stops(
    source: TableSource,
    *,
    depot: tuple[float, float] | None = None,
    columns: Mapping[str, str] | None = None,
    date: DateLike | None = None,
    time_zone: str | None = None,
) -> gpd.GeoDataFrame:
    """Read and check a stop list.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx, GeoJSON, GeoPackage or shapefile, a DataFrame, or a GeoDataFrame. Only
        the position is required: the columns lat and lon, or a geometry. Other tools' headers,
        such as "Time Window Start", are recognised by their words.
    depot
        The (lat, lon) of a depot to add as the first row, for a list that has none.
    columns
        The table's header for each column that it names differently: ``{"latest": "Deliver by"}``.
        The header "" says that the table has no such column, and "date" names the days of delivery.
    date
        Of a sheet with dates, read only this day's rows: "2026-03-21" or a date.
    time_zone
        The city's zone, such as "Europe/Lisbon", for times that state an offset.

    Returns
    -------
    GeoDataFrame
        In WGS84, with the columns id, name, type, lat, lon, demand, pickup, service (minutes),
        earliest and latest ("HH:MM" or empty), windows, priority and skills, followed by the
        columns of any further rules, such as pair, and the source's other columns.

    Raises
    ------
    InputError
        If the source is unreadable, has no positions or has bad rows, which are reported
        together. Also if `depot` is given for a list that has one.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> orders = pd.DataFrame({"id": ["a", "b"], "lat": [45.40, 45.41], "lon": [11.87, 11.88]})
    >>> stops = nr.read_stops(orders, depot=(45.39, 11.93))
    >>> stops["id"].tolist()
    ['depot', 'a', 'b']
    >>> stops["type"].tolist()
    ['depot', 'stop', 'stop']
    """
    day = LocalDay.of(date, time_zone)
    stops = stop_frame(source, need_positions=True, columns=columns, day=day)
    if depot is not None:
        stops = add_depot(stops, *check_position("The depot", depot))
    points = gpd.points_from_xy(stops["lon"], stops["lat"])
    return gpd.GeoDataFrame(stops, geometry=points, crs="EPSG:4326")


def stop_frame(
    source: TableSource,
    *,
    need_positions: bool,
    columns: Mapping[str, str] | None = None,
    day: LocalDay = UNDATED,
    locate: Callable[[Table], None] | None = None,
) -> pd.DataFrame:
    """Read and check a stop list, without geometry. Positions that are not needed may be NaN.

    So may those of the addresses that `locate`, which fills in positions, does not find.
    """
    if is_vroom_file(source):
        raise InputError(f"{source} is a VROOM problem, which only plan and plan_tours take.")
    named = dict(columns or {})
    date_header = named.pop("date", None)
    table = read_table(source, STOP_LAYOUT.with_headers(named))
    table.require([], named)
    # A list that was checked before, as in a stored plan, keeps its notes as notes.
    is_file = not isinstance(source, pd.DataFrame)
    if is_file or tuple(table.columns)[: len(COLUMNS)] != COLUMNS:
        reading = understand(table, day, date_header)
        if is_file:
            announce(reading)
    elif day.date:
        SheetDays(table, day, date_header).choose_rows()
    if locate:
        locate(table)
    return stops_of_table(table, need_positions=need_positions, allows_unplaced=bool(locate))


def stops_of_table(
    table: Table, *, need_positions: bool, allows_unplaced: bool = False
) -> pd.DataFrame:
    """Parse and check a table's cells as a stop list: our columns first, then the user's."""
    if need_positions:
        _require_positions(table, allows_unplaced)
    kinds = _kinds_of(table.columns, name_amounts(table))
    columns = parse_columns(table, kinds, _notation_of(table))
    numbered = [str(number) for number in range(1, len(table.rows) + 1)]
    columns["id"] = table.ids() if "id" in table.columns else numbered
    _check_parking(table)
    table.raise_faults()
    frame = pd.DataFrame(columns).astype({name: kind.dtype for name, kind in kinds.items()})
    notes = {
        # `unit_columns` goes by dtype, so a note such as pickup_floor must not be a float column.
        name: pd.Series(cells, dtype=object) if WITH_UNIT.fullmatch(str(name)) else cells
        for name, cells in table.columns.items()
        if name not in kinds and name != "geometry"
    }
    frame = pd.concat([frame, pd.DataFrame(notes)], axis=1) if notes else frame
    frame.attrs["is_numbered"] = "id" not in table.columns
    return frame


def _kinds_of(given: Any, amounts: list[str]) -> dict[str, Kind]:
    """Return the kind of each of our columns that a list with the `given` ones has, in order."""
    usual = {column.name: column.kind for column in STOP_COLUMNS if column.name in COLUMNS}
    rules = {column.name: column.kind for column in STOP_COLUMNS if column.name in given}
    return usual | dict.fromkeys(amounts, LOAD) | rules


def _require_positions(table: Table, allows_unplaced: bool) -> None:
    if missing := [name for name in ("lat", "lon") if name not in table.columns]:
        raise InputError(
            f"{table.label} has no {' and no '.join(missing)} column. Its columns are: "
            f"{', '.join(map(table.header_of, table.headers))}. Give each stop's position in "
            "degrees as lat and lon, or name their columns with --column lat=HEADER. To look up "
            "addresses, give a map with --network or --place."
        )
    searched = table.columns.get(MATCH, ()) if MATCHED in table.columns else ()
    unplaced = {k for k, cell in enumerate(searched) if cell in ("street", "ambiguous", "none")}
    for axis in ("lat", "lon"):
        for index in (k for k, cell in enumerate(table.columns[axis]) if not text_of(cell)):
            if not (allows_unplaced and index in unplaced):
                table.fault(index, f"{axis} is empty. Every stop needs a position or an address.")


def unplaced_stops(stops: pd.DataFrame) -> dict[str, str]:
    """Return the reason for each stop whose address was not found, and for its partner."""
    if MATCHED not in stops:
        return {}
    rows = stops[stops["lat"].isna()].to_dict("records")
    reasons = {
        row["id"]: why_unplaced(text_of(row.get(MATCH)), text_of(row[MATCHED])) for row in rows
    }
    for row in (row for row in rows if row["type"] == "depot"):
        raise InputError(f"The depot {row['id']!r}: {reasons[row['id']]}.")
    pairs = {row["pair"]: row["id"] for row in rows if row.get("pair")}
    partners = zip(stops["id"], stops.get("pair", ()), strict=False)
    return {
        name: f"paired with {pairs[own]}, whose address was not found"
        for name, own in partners
        if own in pairs
    } | reasons


def without_unplaced(stops: pd.DataFrame) -> pd.DataFrame:
    unplaced = unplaced_stops(stops)
    return stops[~stops["id"].isin(unplaced)].reset_index(drop=True) if unplaced else stops


def _check_parking(table: Table) -> None:
    halves = (table.parsed(name, text_of) for name in ("parking_lat", "parking_lon"))
    for index, (lat, lon) in enumerate(zip(*halves, strict=True)):
        if bool(lat) != bool(lon):
            table.fault(index, "give both parking_lat and parking_lon, or neither.")


def _notation_of(table: Table) -> Notation:
    """The latitudes show the decimal mark, and the earliest date of any time is the plan's day."""
    mark = "," if any("," in text_of(cell) for cell in table.columns.get("lat", [])) else "."
    times = [cell for name in columns_of(CLOCK) for cell in table.columns.get(name, [])]
    _check_offsets(table, times)
    return Notation(mark, min(filter(None, map(date_of, times)), default=None))


def kerb_flags(stops: pd.DataFrame) -> Flags:
    """Tell for each stop whether it is to be served from its own side."""
    return np.asarray(stops.get("kerb_side", np.full(len(stops), "")) == "yes", np.bool_)


def positions_of(stops: pd.DataFrame) -> Floats:
    """Return the stops' positions as rows of (lon, lat)."""
    return np.asarray(stops[["lon", "lat"]], dtype=np.float64)


def parking_of(stops: pd.DataFrame) -> Floats:
    """Return where the vehicle is to stand for each stop, as (lon, lat), or NaN if not given."""
    return np.asarray(stops.reindex(columns=["parking_lon", "parking_lat"]), dtype=np.float64)


def unit_columns(stops: pd.DataFrame) -> list[str]:
    """List the columns of amounts with a unit, such as demand_kg and pickup_kg."""
    return [name for name in stops if WITH_UNIT.fullmatch(name) and stops[name].dtype == float]


def other_columns(stops: pd.DataFrame) -> list[str]:
    """List the user's extra columns, which are carried through to the schedule."""
    return [
        name
        for name in stops
        if name not in (*STOP_LAYOUT.spellings, *unit_columns(stops), "geometry")
    ]


def _check_offsets(table: Table, times: list[Any]) -> None:
    """Refuse times in several time zones, as their clocks cannot be compared."""
    if len(offsets := sorted(set(filter(None, map(offset_of, times))))) > 1:
        raise InputError(
            f"{table.label} has times in several time zones: {some_of(offsets)}. "
            "Name the city's with --time-zone."
        )


def add_depot(stops: pd.DataFrame, lat: float, lon: float) -> pd.DataFrame:
    """Return the stops with a depot as the first row. Raises if they have a depot already."""
    clash = stops["id"][(stops["type"] == "depot") | (stops["id"] == "depot")]
    if len(clash):
        raise InputError(
            f"A depot was given, but the stop list has one already, {clash.iloc[0]!r}. "
            "Keep one of the two."
        )
    kinds = _kinds_of(stops.columns, unit_columns(stops))
    empty = {name: kind.parse("", Notation()) for name, kind in kinds.items()}
    own = {"id": "depot", "name": "Depot", "type": "depot", "lat": lat, "lon": lon}
    depot = pd.DataFrame([dict.fromkeys(stops.columns, "") | empty | own])
    dtypes = {name: kind.dtype for name, kind in kinds.items()}
    return pd.concat([depot.astype(dtypes), stops], ignore_index=True)


def placed_stops(stops: pd.DataFrame) -> pd.DataFrame:
    """Leave out the stops whose address was not found, with a warning."""
    if unplaced := unplaced_stops(stops):
        warn(f"These stops are left out, as their addresses were not found: {some_of(unplaced)}.")
    return without_unplaced(stops)
