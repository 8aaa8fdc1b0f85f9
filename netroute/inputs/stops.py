"""The stop table."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.errors import InputError
from netroute.common.files import existing_file
from netroute.common.geo import check_position
from netroute.inputs.cells import amount_of, clock_of, number_of, text_of
from netroute.inputs.table import Table, header_key, table_of_file, table_of_frame

StopSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_SPELLINGS = {
    "id": ["stop_id", "order_id"],
    "name": ["stop_name", "customer_name"],
    "type": ["stop_type"],
    "lat": ["latitude", "y"],
    "lon": ["longitude", "lng", "long", "x"],
    "demand": ["qty", "quantity"],
    "service": ["service_min", "service_minutes", "service_time", "service_time_min"],
    "earliest": ["tw_start", "window_start", "ready_time"],
    "latest": ["tw_end", "window_end", "due_time"],
}
_VOCABULARY = {word: name for name, words in _SPELLINGS.items() for word in (name, *words)}
COLUMNS = tuple(_SPELLINGS)
_TYPES = {"": "stop", "stop": "stop", "customer": "stop", "delivery": "stop", "depot": "depot"}


def read_stops(source: StopSource, *, depot: tuple[float, float] | None = None) -> gpd.GeoDataFrame:
    """Read and check a stop list.

    Parameters
    ----------
    source
        A CSV or TSV file, a DataFrame, or a GeoDataFrame of points in any CRS.
    depot
        The (lat, lon) of a depot to add, for a list that has none.

    Returns
    -------
    GeoDataFrame
        In WGS84, with the columns id, name, type, lat, lon, demand, service (minutes), earliest
        and latest ("HH:MM" or empty), followed by the source's other columns.
    """
    stops = stop_frame(source, need_positions=True)
    if depot is not None:
        stops = _with_depot(stops, *check_position("The depot", depot))
    points = gpd.points_from_xy(stops["lon"], stops["lat"])
    return gpd.GeoDataFrame(stops, geometry=points, crs="EPSG:4326")


def stop_frame(source: StopSource, *, need_positions: bool) -> pd.DataFrame:
    """The checked table without geometry. Positions that are not needed may be NaN."""
    table = _table(source)
    missing = [name for name in ("lat", "lon") if name not in table.columns]
    if missing and need_positions:
        raise InputError(
            f"{table.label} has no {' and no '.join(missing)} column. Its columns are: "
            f"{', '.join(table.columns)}. Give each stop's position in degrees as lat and lon."
        )
    commas = any("," in text_of(cell) for cell in table.columns.get("lat", []))
    mark = "," if commas else "."
    columns = {
        "id": _ids(table),
        "name": _parsed(table, "name", text_of),
        "type": _parsed(table, "type", _stop_type),
        "lat": _parsed(table, "lat", lambda cell: _degrees(cell, 90, need_positions)),
        "lon": _parsed(table, "lon", lambda cell: _degrees(cell, 180, need_positions)),
        "demand": _parsed(table, "demand", lambda cell: amount_of(cell, mark)),
        "service": _parsed(table, "service", lambda cell: amount_of(cell, mark)),
        "earliest": _parsed(table, "earliest", clock_of),
        "latest": _parsed(table, "latest", clock_of),
    }
    table.raise_faults()
    others = {name: cells for name, cells in table.columns.items() if name not in COLUMNS}
    others.pop("geometry", None)
    numeric = ("lat", "lon", "demand", "service")
    kinds = {name: float if name in numeric else str for name in COLUMNS}
    return pd.DataFrame(columns | others).astype(kinds)


def positions_of(stops: pd.DataFrame) -> Floats:
    """Rows of (lon, lat)."""
    return np.asarray(stops[["lon", "lat"]], dtype=np.float64)


def other_columns(stops: pd.DataFrame) -> list[str]:
    """The user's own columns, which are carried through to the schedule."""
    return [name for name in stops.columns if name not in (*COLUMNS, "geometry")]


def _table(source: StopSource) -> Table:
    if isinstance(source, str | os.PathLike):
        return table_of_file(existing_file(source, "stop list"), _VOCABULARY)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"The stops must be a file or a DataFrame, not {type(source).__name__}.")
    if header_key(source.index.name) in _VOCABULARY and source.index.name not in source.columns:
        source = source.reset_index()
    table = table_of_frame(source, "The stop table", _VOCABULARY)
    if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name is not None:
        table.columns.pop(source.active_geometry_name)
        _take_positions(table, source.geometry)
    return table


def _take_positions(table: Table, geometry: gpd.GeoSeries) -> None:
    """The geometry gives the position. A row without one keeps its lat and lon."""
    points = (geometry.to_crs("EPSG:4326") if geometry.crs else geometry).representative_point()
    for name, degrees in (("lon", points.x.tolist()), ("lat", points.y.tolist())):
        for index, cell in enumerate(table.columns.get(name, [])):
            if np.isnan(degrees[index]):
                degrees[index] = cell
            # Editing only one of the two is an easy slip. Larger numbers are a projection's x or y.
            elif isinstance(cell, float) and abs(cell) <= 180 and abs(cell - degrees[index]) > 1e-4:
                table.fault(index, f"{name} and the geometry disagree. Drop the outdated column.")
        table.columns[name] = degrees


def _parsed(table: Table, name: str, parse: Callable[[Any], Any]) -> list[Any]:
    values = []
    for index, cell in enumerate(table.columns.get(name, [""] * len(table.rows))):
        try:
            values.append(parse(cell))
        except InputError as error:
            table.fault(index, f"{name} {error}")
    return values


def _ids(table: Table) -> list[str]:
    if "id" not in table.columns:
        return [str(number) for number in range(1, len(table.rows) + 1)]
    ids = _parsed(table, "id", text_of)
    first: dict[str, int] = {}
    for index, stop_id in enumerate(ids):
        if not stop_id:
            table.fault(index, "the id is empty.")
        elif first.setdefault(stop_id, index) != index:
            table.fault(index, f"the id {stop_id!r} is also in row {table.rows[first[stop_id]]}.")
    return ids


def _stop_type(cell: Any) -> str:
    if text_of(cell).lower() not in _TYPES:
        raise InputError(f"{text_of(cell)!r} is neither 'depot' nor 'stop'.")
    return _TYPES[text_of(cell).lower()]


def _degrees(cell: Any, limit: int, needed: bool) -> float:
    degrees = number_of(cell)
    if degrees is None:
        if needed:
            raise InputError("is empty. Every stop needs a position.")
        return np.nan
    if abs(degrees) > limit:
        guess = "Are lat and lon swapped?" if abs(degrees) <= 180 else "Give degrees, not metres."
        raise InputError(f"{text_of(cell)} is not between -{limit} and {limit}. {guess}")
    return degrees


def _with_depot(stops: pd.DataFrame, lat: float, lon: float) -> pd.DataFrame:
    clash = stops["id"][(stops["type"] == "depot") | (stops["id"] == "depot")]
    if len(clash):
        raise InputError(
            f"A depot was given, but the stop list has one already, {clash.iloc[0]!r}. "
            "Keep one of the two."
        )
    row = dict.fromkeys(stops.columns, "") | {"id": "depot", "name": "Depot", "type": "depot"}
    depot = pd.DataFrame([row | {"lat": lat, "lon": lon, "demand": 0.0, "service": 0.0}])
    return pd.concat([depot, stops], ignore_index=True)
