"""The table of edits to the roads."""

import re
from typing import Any, Required, TypedDict

import numpy as np
import pandas as pd
import shapely

from netroute.common.errors import InputError
from netroute.inputs.cells import text_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.road_references import (
    SHAPE_HEADERS,
    WAY_HEADERS,
    osm_ids_of,
    single_line,
    take_shapes,
)
from netroute.inputs.table import Layout, Table, header_key

REMOVED = "-"  # As a tag's value.

_LAYOUT = Layout(
    "table of edits",
    {"osmid": WAY_HEADERS},
    guesses=False,
    also_knows=lambda header: header_key(header) in SHAPE_HEADERS,
)
_SPEED_COLUMN = re.compile(r"(speed|free)_[km]ph(_\d+)?|travel_time\w*|speed")
_NOTES = ("id", "fid", "note", "notes", "comment", "description")
_YES_OR_NO = {"true": "yes", "false": "no"}


class Edit(TypedDict, total=False):
    """One row of the table, as a plan stores it. It has one of `osmid`, `area` and `line`."""

    osmid: list[int]
    area: str  # WKT, as is `line`.
    line: str
    tags: Required[dict[str, str]]


def read_edits(source: TableSource) -> dict[str, Edit]:
    """Read a table of edits. Each is keyed by the words that name its row in messages."""
    if isinstance(source, list | tuple | dict):
        source = _frame_of(source)
    if isinstance(source, pd.DataFrame) and not len(source):
        return {}
    table = read_table(source, _LAYOUT)
    shapes, ids = take_shapes(table), table.parsed("osmid", osm_ids_of)
    keys, edits = _tag_keys(table), {}
    for index, (ways, shape) in enumerate(zip(ids, shapes, strict=True)):
        values = {key: _tag_value(key, table.columns[name][index]) for name, key in keys.items()}
        edit = Edit(tags={key: value for key, value in values.items() if value})
        if ways:
            edit["osmid"] = list(ways)
        elif isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
            edit["area"] = shapely.to_wkt(shape, -1)
        elif shape is not None and (line := single_line(shape)):
            edit["line"] = shapely.to_wkt(line, -1)
        elif ways is not None and (shape or edit["tags"]):
            table.fault(index, "it names no road. Give an osmid, a polygon, or one unbroken line.")
        if len(edit) > 1:
            place = f"{table.label}, row {table.rows[index]}"
            edits[f"{place} ({index + 1})" if place in edits else place] = edit
    table.raise_faults()
    return edits


def _frame_of(rows: Any) -> pd.DataFrame:
    """Make a table of a list of rows, or of one row, each a dict."""
    rows = [rows] if isinstance(rows, dict) else rows
    if not all(isinstance(row, dict) for row in rows):
        raise InputError("The edits must be a file, a DataFrame or a list of dicts.")
    return pd.DataFrame(list(rows), dtype=object)


def _tag_keys(table: Table) -> dict[str, str]:
    """Return the OSM key of each column that holds tags."""
    keys = {name: name.strip().lower() for name in table.columns if name != "osmid"}
    if speeds := [name for name in keys if _SPEED_COLUMN.fullmatch(header_key(name))]:
        raise InputError(
            f"{table.label}: {speeds[0]!r} is no OSM tag. Keep osmid and the tags to set, such as "
            "maxspeed. Measured speeds go to netroute calibrate."
        )
    return {name: key for name, key in keys.items() if key not in _NOTES}


def _tag_value(key: str, cell: Any) -> str:
    """Write a cell as OSM would: spreadsheets make `Yes` or `TRUE` of `yes`."""
    text = text_of(bool(cell) if isinstance(cell, np.bool_) else cell)
    if key != "name" and re.fullmatch(r"[A-Za-z_]+", text):
        return _YES_OR_NO.get(text.lower(), text.lower())
    return text
