"""The places that a question to the roads names: one position, or a list, a file or a frame."""

import numbers
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netroute.common.arrays import Floats
from netroute.common.errors import InputError
from netroute.common.geo import check_position
from netroute.inputs.address_columns import address_columns
from netroute.inputs.cells import text_of
from netroute.inputs.column import Notation, parse_columns, spellings_of
from netroute.inputs.formats.gis import in_degrees
from netroute.inputs.order_sheets.columns import SheetColumns
from netroute.inputs.order_sheets.meaning import is_known_header
from netroute.inputs.positions import degrees_of, is_point, point_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.stop_columns import STOP_COLUMNS
from netroute.inputs.table import Layout, Table, header_key

Position: TypeAlias = "tuple[float, float] | str | shapely.Geometry"
PlaceSource: TypeAlias = "Position | Sequence[Position] | Floats | gpd.GeoSeries | TableSource"

MOST_PLACES = 1_000_000
_AXES = {column.name: column.kind for column in STOP_COLUMNS if column.name in ("lat", "lon")}
_LAYOUT = Layout(
    "list of places",
    spellings_of(column for column in STOP_COLUMNS if column.name in ("id", *_AXES)),
    most_rows=MOST_PLACES,
    most_megabytes=200,
    guesses=False,
    also_knows=lambda header: is_known_header(header) or bool(address_columns([header])),
)


class Places(NamedTuple):
    """Some places, in the user's order."""

    ids: "pd.Index[Any]"
    positions: Floats  # (lon, lat), or NaN for an empty cell.

    def as_stops(self) -> pd.DataFrame:
        """Return a stop list of the known positions, to get the roads around."""
        return pd.DataFrame(self.positions, columns=["lon", "lat"]).dropna()


class Locator(Protocol):
    """What finds addresses, as `addresses.lookup.Lookup` does."""

    def position(self, text: str, what: str) -> tuple[float, float]: ...

    def fill(self, table: Table) -> None: ...


def position_of(position: Any, what: str, lookup: Locator | None) -> tuple[float, float]:
    """Return the (lon, lat) of a position, or of an address if there is a map to look in."""
    return read_position(
        lookup.position(position, what) if lookup and is_address(position) else position, what
    )


def is_address(source: Any) -> bool:
    """Tell an address from a position and from the name of a file."""
    if not isinstance(source, str) or is_point(source) or os.path.exists(source):  # noqa: PTH110
        return False
    return bool(re.search(r"[^\W\d_]{3}", source)) and not re.search(r"\.[a-z]{2,7}$", source)


def read_position(position: Any, what: str) -> tuple[float, float]:
    """Return the (lon, lat) of a (lat, lon), a text such as "45.4,11.9" or a shapely geometry."""
    if isinstance(position, shapely.Geometry) and not position.is_empty:
        point = position.representative_point()
        position = point.y, point.x
    elif isinstance(position, str):
        try:
            # In a table's cell, "46,11" would be one number with a decimal comma.
            is_whole = re.fullmatch(r"\s*-?\d+,-?\d+\s*", position)
            lat, lon = position.split(",") if is_whole else point_of(position, "lat")
            position = degrees_of(lat, "lat"), degrees_of(lon, "lon")
        except InputError:
            raise InputError(
                f"{what} must be LAT,LON, such as 45.41,11.88, not {position!r}."
            ) from None
    return check_position(what, position)[::-1]


def read_places(source: PlaceSource, what: str, lookup: Locator | None = None) -> Places:
    """Read one place or several. Ids come from a column `id`, and else from the index."""
    if _is_one_position(source) or (lookup and is_address(source)):
        source = [source]
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, pd.DataFrame | str | os.PathLike):
        places = _read_plain_frame(source) or _read_table(source, lookup)
    elif isinstance(source, list | tuple | np.ndarray | pd.Series):
        _LAYOUT.check_rows(len(source), f"The {what}")
        rows = [position_of(own, f"Each of the {what}", lookup) for own in source]
        ids = source.index if isinstance(source, pd.Series) else pd.RangeIndex(len(rows))
        places = Places(ids, np.reshape(rows, (-1, 2)))
    else:
        raise InputError(f"The {what} must be positions, a file or a DataFrame, not {source!r}.")
    if not len(places.ids):
        raise InputError(f"There are no {what}.")
    if places.ids.has_duplicates:
        twice = places.ids[places.ids.duplicated()][0]
        raise InputError(f"The {what} have the id {text_of(twice)!r} twice. Give each its own.")
    return places


def _is_one_position(source: Any) -> bool:
    if isinstance(source, str):
        return not os.path.exists(source) and (is_point(source) or _has_only_numbers(source))  # noqa: PTH110
    is_row = isinstance(source, list | tuple | np.ndarray) and len(source) == 2
    return isinstance(source, shapely.Geometry) or (is_row and isinstance(source[0], numbers.Real))


def _has_only_numbers(text: str) -> bool:
    return "," in text and not text.strip("0123456789.,+- ")


def _read_plain_frame(frame: Any) -> Places | None:
    """Take a geometry, or numbers under lat and lon, at once. None if cells need reading."""
    if not isinstance(frame, pd.DataFrame):
        return None
    _LAYOUT.check_rows(len(frame), "The list of places")
    names = {_LAYOUT.vocabulary.get(header_key(name)): name for name in reversed(frame.columns)}
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None:
        points = in_degrees(frame.geometry, "The list of places").representative_point()
        positions = np.column_stack([points.x, points.y])
    elif names.keys() >= _AXES.keys() and all(frame[names[axis]].dtype == float for axis in _AXES):
        positions = frame[[names["lon"], names["lat"]]].to_numpy()
    else:
        return None
    is_in_degrees = not (np.abs(positions) > (180, 90)).any()
    if not is_in_degrees and isinstance(frame, gpd.GeoDataFrame):
        raise InputError("The places' geometry is not in degrees. Set its CRS.")
    may_have_addresses = np.isnan(positions).any() and address_columns(frame.columns)
    is_done = is_in_degrees and not may_have_addresses
    return Places(_ids_of(frame, names.get("id")), positions) if is_done else None


def _ids_of(frame: pd.DataFrame, column: Any) -> "pd.Index[Any]":
    return frame.index.to_flat_index() if column is None else pd.Index(frame[column])


def read_place_table(source: TableSource) -> Table:
    """Read a table, with any positions under the names lat and lon."""
    table = read_table(source, _LAYOUT)
    others = {"service", "windows", "earliest", "latest", *table.columns.keys() & _AXES.keys()}
    sheet = SheetColumns(table, table.columns.keys() & _LAYOUT.spellings.keys())
    table.columns |= sheet.place_and_times(at_pickup=False, taken=others)
    return table


def positions_in(table: Table) -> Floats:
    """Parse the (lon, lat) of each row. Empty cells give NaN."""
    axes = parse_columns(table, _AXES, Notation())
    table.raise_faults()
    return np.column_stack([axes["lon"], axes["lat"]])


def _read_table(source: TableSource, lookup: Locator | None) -> Places:
    table = read_place_table(source)
    if lookup:
        lookup.fill(table)
    if missing := [axis for axis in _AXES if axis not in table.columns]:
        headers = ", ".join(map(table.header_of, table.headers))
        raise InputError(f"{table.label} has no {missing[0]} column. Its columns are: {headers}.")
    if isinstance(source, pd.DataFrame):
        ids = _ids_of(
            source, table.headers.get("id") if table.headers.get("id") in source else None
        )
    else:
        ids = pd.Index(table.ids()) if "id" in table.columns else pd.RangeIndex(len(table.rows))
    return Places(ids, positions_in(table))
