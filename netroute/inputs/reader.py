"""The one reader of users' tables. The format is told from the content."""

import os
from pathlib import Path
from typing import TypeAlias
from zipfile import BadZipFile, ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd

from netroute.common.errors import InputError
from netroute.common.files import existing_file
from netroute.inputs.formats.gis import in_degrees, is_binary_gis, read_features
from netroute.inputs.formats.text_table import read_text_table
from netroute.inputs.table import Layout, Table, column_names, header_key, warn_of_unknown

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # The first bytes of an .xls file, or of an encrypted workbook.
# XML takes about ten times the room of the same table as CSV.
_UNPACKED_FACTOR = 10
_SAME_DEGREES = 1e-4  # A lat or lon column may differ from the geometry by this much, about 10 m.


def read_table(source: TableSource, layout: Layout) -> Table:
    """Read a file or a DataFrame as the kind of table that `layout` describes."""
    table = _read_any_format(source, layout)
    if layout.guesses:
        warn_of_unknown(table, table.headers, layout)
    return table


def _read_any_format(source: TableSource, layout: Layout) -> Table:
    if isinstance(source, pd.DataFrame):
        return _table_of_frame(source, f"The {layout.what}", layout)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"The {layout.what} must be a file or a DataFrame, not {kind}.")
    path = existing_file(source, layout.what)
    layout.check_bytes(path.stat().st_size, path)
    kind = _detect_format(path, layout)
    if kind == "gis":
        frame = read_features(path, "Point", layout.most_rows + 1)
        return _table_of_frame(frame, str(path), layout)
    if kind == "workbook":
        from netroute.inputs.formats.workbook import read_workbook  # openpyxl is slow to load.

        return read_workbook(path, layout)
    return read_text_table(path, layout)


def _detect_format(path: Path, layout: Layout) -> str:
    """Tell from a file's content whether it is "text", "workbook" or "gis"."""
    with path.open("rb") as stream:
        head = stream.read(200)
    if head.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old .xls file, or has a password. Save it as xlsx or CSV.")
    if head.startswith(b"PK\3\4"):
        return _detect_zip_format(path, layout)
    is_json = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    return "gis" if is_json or is_binary_gis(head) else "text"


def _detect_zip_format(path: Path, layout: Layout) -> str:
    """Tell whether a zip archive is a "workbook" or "gis", and check its unpacked size."""
    try:
        with ZipFile(path) as archive:
            members = {member.filename.lower(): member.file_size for member in archive.infolist()}
    except BadZipFile as error:
        raise InputError(f"{path} is a damaged workbook or archive. Save it again.") from error
    layout.check_bytes(sum(members.values()) // _UNPACKED_FACTOR, f"As a table, {path}")
    if "xl/workbook.xml" in members:
        return "workbook"
    if any(name.endswith(".shp") for name in members):
        return "gis"
    raise InputError(f"{path} holds neither an xlsx workbook nor a shapefile. Save it as CSV.")


def _table_of_frame(frame: pd.DataFrame, label: str, layout: Layout) -> Table:
    """Convert a DataFrame. An index with a known column's name counts as that column."""
    layout.check_rows(len(frame), label)
    if header_key(frame.index.name) in layout.vocabulary and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    names = column_names(list(frame.columns), label, layout)
    cells = [column.tolist() for _, column in frame.items()]
    table = Table(label, dict(zip(names, cells, strict=True)), list(frame.index))
    table.headers = dict(zip(names, frame.columns, strict=True))
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None:
        table.columns.pop(frame.active_geometry_name)
        table.geometry = in_degrees(frame.geometry, label)
        _take_positions(table)
    return table


def _take_positions(table: Table) -> None:
    """Set the columns lat and lon from the geometry. A row without geometry keeps its values."""
    points = table.geometry.representative_point()
    for name, degrees in (("lon", points.x.tolist()), ("lat", points.y.tolist())):
        for index, cell in enumerate(table.columns.get(name, [])):
            if np.isnan(degrees[index]):
                degrees[index] = cell
            # Users may edit the column and forget the geometry, or the reverse. A number beyond 180
            # is a projected x or y, and cannot be compared.
            elif isinstance(cell, float) and abs(cell) <= 180:
                if abs(cell - degrees[index]) > _SAME_DEGREES:
                    table.fault(index, f"{name} and the geometry disagree. Drop the outdated one.")
                elif abs(cell - degrees[index]) < 1e-8:
                    degrees[index] = cell  # Avoids the rounding noise of projecting and back.
        table.columns[name] = degrees
