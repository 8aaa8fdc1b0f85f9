"""The stop table."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats
from netroute.common.errors import InputError, some_of
from netroute.common.geo import check_position
from netroute.common.progress import announce
from netroute.inputs.cells import (
    amount_of,
    clock_of,
    date_of,
    duration_of,
    number_of,
    offset_of,
    spans_text,
    text_of,
    words_of,
)
from netroute.inputs.order_sheets.codes import priority_of, stop_kind_of
from netroute.inputs.order_sheets.meaning import is_known_header, meaning_of
from netroute.inputs.order_sheets.understand import understand
from netroute.inputs.positions import degrees_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Layout, Table, header_key
from netroute.inputs.vroom.document import is_vroom_file

# The columns of the rarer rules. A checked stop list has only those that the user gave.
RULE_COLUMNS = (
    "pair", "parking_minutes", "release_time", "skip_cost", "pin_vehicle", "pin_position",
    "kerb_side", "parking_lat", "parking_lon",
)  # fmt: skip
STOP_LAYOUT = Layout(
    "stop list",
    {
        "id": ["stop_id", "order_id"],
        "name": ["stop_name", "customer_name"],
        "type": ["stop_type"],
        "lat": ["latitude", "y"],
        "lon": ["longitude", "lng", "long", "x"],
        "demand": ["qty", "quantity"],
        "pickup": ["pick_up"],
        "service": ["service_min", "service_minutes", "service_time", "service_time_min"],
        "earliest": ["tw_start", "window_start", "ready_time"],
        "latest": ["tw_end", "window_end", "due_time"],
        "windows": ["window", "time_window", "time_windows"],
        "priority": [],
        "skills": ["skill", "required_skills"],
        **dict.fromkeys(RULE_COLUMNS, ()),
    },
    with_units=("demand", "pickup"),
    also_knows=is_known_header,
)
COLUMNS = tuple(name for name in STOP_LAYOUT.spellings if name not in RULE_COLUMNS)
# On a VROOM problem's own matrices, this column tells which stops are at one address.
ADDRESS_KEY = "vroom_location_index"
_NUMBERS = (
    "lat",
    "lon",
    "demand",
    "pickup",
    "service",
    "priority",
    "parking_minutes",
    "skip_cost",
    "parking_lat",
    "parking_lon",
)
_WITH_UNIT = re.compile(r"(demand|pickup)_(.+)")
# Suffixes that mark a column such as pickup_time as a note, rather than an amount with a unit.
_NOTES = re.compile(
    r"(^|_)(number|no|nr|id|ref|code|zip|postcode|phone|time|date|day|lat|lon|lng|floor)($|_)"
)
_POSITIONS = {name: name for name in ("first", "last", "")}
_YES_NO = dict.fromkeys(["yes", "y", "true", "1", "x"], "yes") | dict.fromkeys(
    ["no", "n", "false", "0", ""], ""
)


def read_stops(
    source: TableSource,
    *,
    depot: tuple[float, float] | None = None,
    columns: Mapping[str, str] | None = None,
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
    stops = stop_frame(source, need_positions=True, columns=columns)
    if depot is not None:
        stops = _add_depot(stops, *check_position("The depot", depot))
    points = gpd.points_from_xy(stops["lon"], stops["lat"])
    return gpd.GeoDataFrame(stops, geometry=points, crs="EPSG:4326")


def stop_frame(
    source: TableSource, *, need_positions: bool, columns: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Read and check a stop list, without geometry. Positions that are not needed may be NaN."""
    if is_vroom_file(source):
        raise InputError(f"{source} is a VROOM problem, which only plan and plan_tours take.")
    table = read_table(source, STOP_LAYOUT.with_headers(columns or {}))
    table.require([], columns or {})
    # A list that was checked before, as in a stored plan, keeps its notes as notes.
    is_file = not isinstance(source, pd.DataFrame)
    if is_file or tuple(table.columns)[: len(COLUMNS)] != COLUMNS:
        amounts = _normalise_unit_columns(table)
        reading = understand(table, {*amounts, *(table.columns.keys() & STOP_LAYOUT.spellings)})
        if is_file:
            announce(reading)
    return stops_of_table(table, need_positions=need_positions)


def stops_of_table(table: Table, *, need_positions: bool) -> pd.DataFrame:
    """Parse and check a table's cells as a stop list: our columns first, then the user's."""
    missing = [name for name in ("lat", "lon") if name not in table.columns]
    if missing and need_positions:
        raise InputError(
            f"{table.label} has no {' and no '.join(missing)} column. Its columns are: "
            f"{', '.join(map(table.header_of, table.headers))}. Give each stop's position in "
            "degrees as lat and lon, or name their columns with --column lat=HEADER. netroute "
            "needs positions, and does not look up addresses: a geocoder such as Nominatim or "
            "Photon adds them to a sheet."
        )
    with_units = _normalise_unit_columns(table)
    columns = (
        _parse_text_columns(table)
        | _parse_number_columns(table, with_units, need_positions)
        | _parse_time_columns(table)
    )
    for index, ends in enumerate(zip(columns["parking_lat"], columns["parking_lon"], strict=True)):
        if None not in ends and np.isnan(ends).sum() == 1:
            table.fault(index, "give both parking_lat and parking_lon, or neither.")
    table.raise_faults()
    rules = [name for name in RULE_COLUMNS if name in table.columns]
    frame = pd.DataFrame({name: columns[name] for name in (*COLUMNS, *with_units, *rules)})
    frame = frame.astype(
        {name: float if name in (*_NUMBERS, *with_units) else str for name in frame}
    )
    others = [name for name in table.columns if name not in (*columns, "geometry")]
    for name in others:
        notes = pd.Series(table.columns[name])
        # `unit_columns` goes by dtype, so a note such as pickup_floor must not be a float column.
        frame[name] = notes.astype(object) if _WITH_UNIT.fullmatch(name) else notes
    return frame


def with_kerb_side(stops: pd.DataFrame) -> pd.DataFrame:
    """Return the stops, with every one but the depots to be served from its own side."""
    return stops.assign(
        kerb_side=np.where(stops["type"] == "stop", "yes", stops.get("kerb_side", ""))
    )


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
    return [name for name in stops if _WITH_UNIT.fullmatch(name) and stops[name].dtype == float]


def other_columns(stops: pd.DataFrame) -> list[str]:
    """List the user's extra columns, which are carried through to the schedule."""
    return [
        name
        for name in stops
        if name not in (*STOP_LAYOUT.spellings, *unit_columns(stops), "geometry")
    ]


def _normalise_unit_columns(table: Table) -> list[str]:
    """Rename the columns of amounts with a unit to the form demand_kg, and return their names.

    A column such as pickup_address holds notes, and is left alone.
    """
    names, keys = [], set(map(header_key, table.columns))
    for header, column in list(table.columns.items()):
        match = _WITH_UNIT.fullmatch(name := header_key(header))
        is_amount = match and not _NOTES.search(match[2]) and any(map(_is_number, column))
        if is_amount and (meaning := meaning_of(header, column)):
            is_amount = meaning.role == "load"  # Not so pickup_latitude or pickup_duration.
        if match and (is_amount or f"demand_{match[2]}" in keys):
            table.rename(header, name)
            names.append(name)
    return names


def _is_number(cell: Any) -> bool:
    with suppress(InputError):
        return number_of(cell) is not None
    return False


def _parse_text_columns(table: Table) -> dict[str, list[Any]]:
    numbered = [str(number) for number in range(1, len(table.rows) + 1)]
    return {
        "id": table.ids() if "id" in table.columns else numbered,
        "name": table.parsed("name", text_of),
        "type": table.parsed("type", _parse_stop_type),
        "skills": table.parsed("skills", lambda cell: "; ".join(words_of(cell))),
        "pair": table.parsed("pair", text_of),
        "pin_vehicle": table.parsed("pin_vehicle", text_of),
        "pin_position": table.parsed(
            "pin_position", lambda c: _parse_word(c, _POSITIONS, "first or last")
        ),
        "kerb_side": table.parsed(
            "kerb_side", lambda cell: _parse_word(cell, _YES_NO, "yes or no")
        ),
    }


def _parse_word(cell: Any, meanings: dict[str, str], choices: str) -> str:
    if text_of(cell).lower() not in meanings:
        raise InputError(f"{text_of(cell)!r} is not {choices}.")
    return meanings[text_of(cell).lower()]


def _parse_number_columns(
    table: Table, with_units: list[str], need_positions: bool
) -> dict[str, list[Any]]:
    """Parse the positions and amounts. The latitudes show which decimal mark the table uses."""
    mark = "," if any("," in text_of(cell) for cell in table.columns.get("lat", [])) else "."
    return {
        "lat": table.parsed("lat", lambda cell: _parse_degrees(cell, "lat", need_positions)),
        "lon": table.parsed("lon", lambda cell: _parse_degrees(cell, "lon", need_positions)),
        "parking_lat": table.parsed("parking_lat", lambda cell: _parse_degrees(cell, "lat", False)),
        "parking_lon": table.parsed("parking_lon", lambda cell: _parse_degrees(cell, "lon", False)),
        "priority": table.parsed("priority", lambda cell: priority_of(cell, mark)),
        "skip_cost": table.parsed("skip_cost", lambda cell: amount_of(cell, mark)),
        **{
            name: table.parsed(name, lambda cell: duration_of(cell, mark, 60) or 0)
            for name in ("service", "parking_minutes")
        },
        **{
            name: table.parsed(name, lambda cell: amount_of(cell, mark) or 0)
            for name in ("demand", "pickup", *with_units)
        },
    }


def _parse_time_columns(table: Table) -> dict[str, list[Any]]:
    """Parse the time windows. If cells have dates, the earliest date is the day of the plan."""
    ends = ("earliest", "latest", "release_time")
    _check_offsets(table, [cell for name in ends for cell in table.columns.get(name, [])])
    dates = (date_of(cell) for name in ends for cell in table.columns.get(name, []))
    today = min(filter(None, dates), default=None)
    clocks = {name: table.parsed(name, lambda cell: clock_of(cell, today)) for name in ends}
    return clocks | {"windows": table.parsed("windows", spans_text)}


def _check_offsets(table: Table, times: list[Any]) -> None:
    """Refuse times in several time zones, as their clocks cannot be compared."""
    if len(offsets := sorted(set(filter(None, map(offset_of, times))))) > 1:
        raise InputError(
            f"{table.label} has times in several time zones: {some_of(offsets)}. "
            "Give all of them in the city's local time."
        )


def _parse_stop_type(cell: Any) -> str:
    kind = stop_kind_of(cell)
    if kind is None:
        raise InputError(f"{text_of(cell)!r} is not 'depot', 'stop' or 'pickup'.")
    if kind == "pickup":  # An order sheet's pickups are stops by now, but not an event's.
        raise InputError("is 'pickup'. Here, give the amount in the column pickup instead.")
    return kind


def _parse_degrees(cell: Any, axis: str, needed: bool) -> float:
    """Parse a "lat" or a "lon". An empty cell is NaN, unless `needed`."""
    degrees, limit = degrees_of(cell, axis), 90 if axis == "lat" else 180
    if degrees is None:
        if needed:
            raise InputError("is empty. Every stop needs a position.")
        return np.nan
    if abs(degrees) > limit:
        guess = "Are lat and lon swapped?" if abs(degrees) <= 180 else "Give degrees, not metres."
        raise InputError(f"{text_of(cell)} is not between -{limit} and {limit}. {guess}")
    return degrees


def _add_depot(stops: pd.DataFrame, lat: float, lon: float) -> pd.DataFrame:
    """Return the stops with a depot as the first row. Raises if they have a depot already."""
    clash = stops["id"][(stops["type"] == "depot") | (stops["id"] == "depot")]
    if len(clash):
        raise InputError(
            f"A depot was given, but the stop list has one already, {clash.iloc[0]!r}. "
            "Keep one of the two."
        )
    row = dict.fromkeys(stops.columns, "") | {"id": "depot", "name": "Depot", "type": "depot"}
    zeros = {name: 0.0 for name in (*_NUMBERS, *unit_columns(stops)) if name in stops}
    zeros |= {name: np.nan for name in ("parking_lat", "parking_lon") if name in stops}
    return pd.concat(
        [pd.DataFrame([row | zeros | {"lat": lat, "lon": lon}]), stops], ignore_index=True
    )
