"""Tables of speeds by road: ours, Uber Movement's, and those of OSRM and Mapbox."""

import io
import os
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from netroute.common.clock import HOUR, parse_clock
from netroute.common.errors import InputError
from netroute.common.files import existing_file
from netroute.inputs.cells import as_datetime, clock_of, is_gap, is_number, number_of, text_of
from netroute.inputs.formats.encoding import read_start, read_text
from netroute.inputs.reader import TableSource
from netroute.inputs.road_references import (
    SHAPE_HEADERS,
    WAY_HEADERS,
    osm_ids_of,
    single_line,
    take_shapes,
)
from netroute.inputs.table import Layout, Table, header_key
from netroute.inputs.timestamps import parse_timestamps
from netroute.inputs.trips import POSITIONS, parse_degrees

ANY = -1  # As a day or an hour.
_WEEKEND = 3  # After the indices of the types of day.
_KPH_PER_UNIT = {"speed_kph": 1.0, "speed_mph": 1.609344}
SPEED_LAYOUT = Layout(
    "table of speeds",
    {
        "osmid": WAY_HEADERS,
        "direction": ("dir",),
        "from_node": ("osm_start_node_id", "start_node", "from_osm_id", "u"),
        "to_node": ("osm_end_node_id", "end_node", "to_osm_id", "v"),
        "speed_kph": ("speed_kph_mean", "speed_km_h", "speed_kmh", "kph", "km_h"),
        "speed_mph": ("speed_mph_mean", "mph"),
        "hour": ("hour_of_day",),
        "day": ("day_of_week", "weekday", "day_type"),
        **dict.fromkeys(("time", "date", "year", "month", *POSITIONS), ()),
    },
)
_BY_HOUR = re.compile(r"speed_kph_([01]\d|2[0-3])")  # As `Network.edges` has them.
_DAYS = {"": ANY, "all": ANY, "weekend": _WEEKEND, "weekday": 0, "saturday": 1, "sunday": 2}
_DAYS |= dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday"), 0)
_DAYS |= {name[:3]: day for name, day in _DAYS.items() if "week" not in name}
_DIRECTIONS = {"": "", "both": "both"}
_DIRECTIONS |= dict.fromkeys(("forward", "forwards", "ft", "1", "+"), "forward")
_DIRECTIONS |= dict.fromkeys(("backward", "backwards", "reverse", "tf", "-1", "-"), "backward")
_MAPBOX_SHAPE = (7, 24, 12)  # Days from Sunday, hours, and five minutes.
_MAPBOX_DAYS = (slice(1, 6), slice(6, 7), slice(0, 1))
_MOST_BYTES = 10**9
_CONVERT = (
    "which netroute cannot read. Convert them to a table with osmid and direction, with from_node "
    "and to_node, or with lines, and speed_kph."
)
_FOREIGN = {
    rb'"segmentResults"|"segmentTimeResults"': "TomTom's nested JSON",
    rb"(?i)\A[^\n]*open_?lr": "OpenLR references",
    rb"\A(?:[^\n]*\n)?\d/\d+/\d+,": "Valhalla's own edge ids",
}


class Link(NamedTuple):
    """The road that a row names. The first of `nodes`, `ways` and `points` that is given counts."""

    nodes: tuple[int, ...] = ()  # From and to.
    ways: tuple[int, ...] = ()
    points: tuple[tuple[float, ...], ...] = ()  # The (lon, lat) of a line, or of just the two ends.
    is_line: bool = False
    direction: str = ""  # "forward", "backward", "both" or "".


class SpeedTable(NamedTuple):
    """`values` has each speed's `link`, `day` (an index in DAY_TYPES), `hour` and `kph`."""

    label: str
    rows: int
    links: list[Link]
    values: pd.DataFrame


def is_speed_header(header: object) -> bool:
    return header_key(header) in SHAPE_HEADERS or SPEED_LAYOUT.knows(header)


def holds_speeds(table: Table, columns: Mapping[str, str]) -> bool:
    """Tell whether a table that holds no counts and no trips has speeds for roads."""
    keys = {*map(header_key, table.columns), *columns}
    names = {SPEED_LAYOUT.vocabulary.get(key, key) for key in keys}
    has_lines = table.geometry is not None and "LineString" in "".join(
        table.geometry.geom_type.dropna()
    )
    has_roads = has_lines or bool(names & {"osmid", "from_node", "from_lat", *SHAPE_HEADERS})
    return has_roads and any(name.startswith("speed") for name in names)


def read_headerless(source: TableSource) -> SpeedTable | None:
    """Read the layout of OSRM or of Mapbox. Returns None for a table of another kind."""
    if isinstance(source, pd.DataFrame):
        is_numbered = list(source.columns) == list(range(max(source.shape[1], 3)))
        return _from_node_pairs(source, "The table of speeds") if is_numbered else None
    if not isinstance(source, str | os.PathLike):
        return None
    start = read_start(path := existing_file(source, "table of measurements"))
    for pattern, what in _FOREIGN.items():
        if re.search(pattern, start):
            raise InputError(f"{path} names its roads by {what}, {_CONVERT}")
    if not (first := re.match(rb'\s*"?\d+"? *([,;\t]) *"?\d+"? *\1[^\n]*', start)):
        return None
    mark, is_weekly = first[1].decode(), first[0].count(first[1]) > np.prod(_MAPBOX_SHAPE)
    if not is_weekly and first[0].count(first[1]) > 20:
        raise InputError(f"{path} has no header, and neither OSRM's one speed nor Mapbox's 2,016.")
    text = io.StringIO(read_text(path, _MOST_BYTES))
    try:
        layout: dict[str, Any] = {"usecols": None if is_weekly else range(3), "low_memory": False}
        frame = pd.read_csv(text, sep=mark, header=None, decimal=".,"[mark == ";"], **layout)
    except ValueError as error:
        raise InputError(f"{path} is not a whole table of speeds: {str(error).strip()}") from error
    return _from_node_pairs(frame, str(path))


def _from_node_pairs(frame: pd.DataFrame, label: str) -> SpeedTable:
    """Read rows of two nodes, and then one speed or those of a whole week."""
    is_weekly = frame.shape[1] == 2 + np.prod(_MAPBOX_SHAPE)
    cells = frame.iloc[:, : None if is_weekly else 3]
    numbers = cells.apply(pd.to_numeric, errors="coerce")
    is_bad = (numbers.isna() & cells.notna()).any(axis=1) | numbers.iloc[:, :2].isna().any(axis=1)
    if is_bad.any():
        raise InputError(
            f"{label}, row {is_bad.to_numpy().argmax() + 1}: give two node ids, and km/h."
        )
    links = [Link(tuple(pair)) for pair in numbers.iloc[:, :2].to_numpy(np.int64).tolist()]
    kph = numbers.iloc[:, 2:].to_numpy(float)
    if is_weekly:
        week = kph.reshape(-1, *_MAPBOX_SHAPE)
        paces = np.ma.masked_invalid(1 / np.where(week > 0, week, np.nan))
        kph = np.stack(
            [1 / paces[:, days].mean(axis=(1, 3)).filled(np.inf) for days in _MAPBOX_DAYS], 1
        )
    link, day, hour = (
        np.indices(kph.shape).reshape(3, -1) if is_weekly else (range(len(kph)), ANY, ANY)
    )
    values = pd.DataFrame({"link": link, "day": day, "hour": hour, "kph": kph.ravel()})
    return SpeedTable(label, len(frame), links, values)


def parse_speeds(table: Table, columns: Mapping[str, str], zone: ZoneInfo | None) -> SpeedTable:
    """Parse a table for which `holds_speeds` is true."""
    vocabulary = SPEED_LAYOUT.with_headers(columns).vocabulary
    for name in list(table.columns):
        ours = vocabulary.get(header_key(table.header_of(name)), name)
        table.rename(name, name if ours in table.columns and ours not in columns else ours)
    table.require([], columns)
    numbers: dict[Link, int] = {}
    link = [numbers.setdefault(own, len(numbers)) for own in _parse_links(table)]
    rows = pd.DataFrame({"link": link, **_parse_days_and_hours(table, zone)})
    parts = [
        rows.assign(kph=factor * np.array(table.parsed(name, _parse_speed), float), **hour)
        for name, factor, hour in _speed_columns(table)
    ]
    table.raise_faults()
    values = pd.concat(parts, ignore_index=True)
    weekend = values["day"] == _WEEKEND
    values = pd.concat([values[~weekend], *(values[weekend].assign(day=day) for day in (1, 2))])
    return SpeedTable(table.label, len(link), list(numbers), values)


def _speed_columns(table: Table) -> list[tuple[str, float, dict[str, int]]]:
    """List the columns of speeds, each with its km/h for a unit, and any hour of its own."""
    hourly = [own for name in table.columns if (own := _BY_HOUR.fullmatch(name))]
    plain = [name for name in _KPH_PER_UNIT if name in table.columns]
    if hourly and plain:
        raise InputError(f"{table.label} has both {plain[0]} and {hourly[0][0]}. Keep one kind.")
    if not (hourly or plain):
        raise InputError(
            f"{table.label}: the speeds need a unit. Name their column speed_kph or speed_mph, or "
            "say which it is, as in --column speed_kph=HEADER."
        )
    if plain:
        return [(plain[0], _KPH_PER_UNIT[plain[0]], {})]
    return [(own[0], 1.0, {"hour": int(own[1])}) for own in hourly]


def _parse_speed(cell: Any) -> float | None:
    return None if is_gap(cell) or cell == "-" else number_of(cell)


def _parse_links(table: Table) -> list[Link]:
    ends = np.column_stack([parse_degrees(table, name) for name in POSITIONS])
    shapes, ids = take_shapes(table), cache(osm_ids_of)
    cells = (
        table.parsed(name, lambda cell: ids(cell) if isinstance(cell, str) else osm_ids_of(cell))
        for name in ("from_node", "to_node", "osmid")
    )
    directions = table.parsed("direction", lambda cell: _look_up(cell, _DIRECTIONS))
    points = ends[:, [1, 0, 3, 2]].tolist()
    rows = zip(*cells, shapes, points, np.isfinite(ends.sum(axis=1)), directions, strict=True)
    links = []
    for index, (first, last, ways, shape, own, has_ends, direction) in enumerate(rows):
        line = shape and single_line(shape)
        if first and last:
            links.append(Link(nodes=(first[0], last[0])))
        elif ways and (direction or not (line or has_ends)):
            links.append(Link(ways=ways, direction=direction))
        elif line:
            links.append(Link(points=tuple(line.coords), is_line=True, direction=direction))
        elif has_ends:
            links.append(Link(points=(tuple(own[:2]), tuple(own[2:])), direction=direction))
        else:
            links.append(Link())
            if shape:
                table.fault(index, "its shape is not one unbroken line.")
    return links


def _look_up(cell: Any, meanings: Mapping[str, Any]) -> Any:
    if (word := text_of(cell).lower()) not in meanings and word.rstrip("s") not in meanings:
        examples = (
            "weekday, monday or saturday" if meanings is _DAYS else "forward, backward or both"
        )
        raise InputError(f"{word!r} is not such as {examples}.")
    return meanings.get(word, meanings.get(word.rstrip("s")))


def _parse_days_and_hours(table: Table, zone: ZoneInfo | None) -> dict[str, Any]:
    """Return each row's day and hour, from whichever columns tell them."""
    firsts = {name: next(filter(text_of, cells), "") for name, cells in table.columns.items()}
    dates, hours = None, None
    if as_datetime(time := firsts.get("time")) or re.match(r"\d{10}", text_of(time)):
        dates = parse_timestamps(table, "time", zone).local
        hours = dates.dt.hour.fillna(ANY)
    elif firsts.keys() >= {"year", "month", "day"}:  # Uber's day is that of the month.
        parts = {name: table.parsed(name, number_of) for name in ("year", "month", "day")}
        dates = pd.to_datetime(pd.DataFrame(parts, dtype=float), errors="coerce")
        for index in np.flatnonzero(dates.isna()).tolist():
            table.fault(index, "year, month and day are no date.")
    elif "date" in firsts or re.search(r"\d[-/.]\d+[-/.]\d", text_of(firsts.get("day"))):
        dates = parse_timestamps(table, "date" if "date" in firsts else "day", zone).local
    if hours is None or "hour" in firsts:
        hours = table.parsed("hour" if "hour" in firsts else "time", cache(_parse_hour))
    if dates is None:
        return {"day": table.parsed("day", lambda cell: _look_up(cell, _DAYS)), "hour": hours}
    days = (dates.dt.day_of_week - 4).clip(0).fillna(ANY)
    return {"day": days.astype(int), "hour": pd.Series(hours, dtype="Int64")}


def _parse_hour(cell: Any) -> int:
    if not text_of(cell):
        return ANY
    hour = number_of(cell) if is_number(cell) else parse_clock(clock_of(cell)) // HOUR
    if hour is None or not (0 <= hour < 24 and float(hour).is_integer()):
        raise InputError(
            f"{text_of(cell)!r} is neither an hour from 0 to 23 nor a time such as 08:15."
        )
    return int(hour)
