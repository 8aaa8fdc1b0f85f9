"""GeoJSON, GeoPackage and shapefiles."""

import json
from pathlib import Path
from typing import Any
from zipfile import ZipFile, is_zipfile

import geopandas as gpd
import pyproj
import shapely

from netroute.common.errors import InputError, some_of
from netroute.inputs.formats.encoding import read_text

_SQLITE, _SHAPEFILE = b"SQLite format 3", b"\x00\x00\x27\x0a"  # The first bytes of each format.
# What the readers raise on a damaged file.
_BROKEN = (
    ValueError, LookupError, TypeError, AttributeError, RuntimeError, OverflowError,
    shapely.errors.ShapelyError,
)  # fmt: skip


def is_binary_gis(head: bytes) -> bool:
    """Tell from a file's first bytes whether it is a GeoPackage or a shapefile."""
    return head.startswith((_SQLITE, _SHAPEFILE))


def read_features(path: Path, shape: str, most_rows: int) -> gpd.GeoDataFrame:
    """Read up to `most_rows` features, numbered from 1.

    Of several layers, the one with the geometry type `shape`, "Point" or "Polygon", is read.
    """
    with path.open("rb") as stream:
        head = stream.read(20)
    try:
        if is_binary_gis(head) or head.startswith(b"PK"):
            frame = _read_layer(path, shape, most_rows)
        else:
            frame = _read_geojson(json.loads(read_text(path)), most_rows)
    except InputError:
        raise
    except _BROKEN as error:
        raise InputError(f"{path} is not a readable GIS file ({error}).") from error
    return frame.set_axis(range(1, len(frame) + 1))


def in_degrees(geometry: gpd.GeoSeries, label: object) -> gpd.GeoSeries:
    """Convert geometry to WGS84. Geometry without a CRS is taken to be in WGS84 already."""
    try:
        return geometry.to_crs("EPSG:4326") if geometry.crs else geometry
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"{label} has a CRS that is tied to no place on earth. Set its CRS."
        ) from error


def _gdal_path(path: Path) -> str:
    """Return the path to give GDAL, which cannot find a shapefile in a folder of a zip archive."""
    if not is_zipfile(path):
        return str(path)
    with ZipFile(path) as archive:
        names = [
            n for n in archive.namelist() if n.lower().endswith(".shp") and "__MACOSX" not in n
        ]
    return f"/vsizip/{{{path.resolve()}}}/{names[0]}" if len(names) == 1 else str(path)


def _read_layer(path: Path, shape: str, most_rows: int) -> gpd.GeoDataFrame:
    """Read the one fitting layer of a GeoPackage or a shapefile. Raises if several fit."""
    if path.suffix.lower() == ".shp" and not any(
        path.with_suffix(suffix).exists() for suffix in (".dbf", ".DBF")
    ):
        raise InputError(f"{path} lacks its .dbf file, which holds the columns. Put it beside it.")
    source = _gdal_path(path)
    import pyogrio  # GDAL is slow to load.

    layers = dict(pyogrio.list_layers(source))
    fitting = [name for name, kind in layers.items() if shape in (kind or "")]
    names = fitting or [name for name, kind in layers.items() if kind] or list(layers)
    if len(names) != 1:
        raise InputError(f"{path} has the layers {some_of(names)}. Save the right one on its own.")
    frame = gpd.GeoDataFrame(gpd.read_file(source, layer=names[0], rows=most_rows))
    # A GeoPackage may keep its ids in the feature number, which is otherwise left out.
    if pyogrio.read_info(source, layer=names[0])["fid_column"].lower() == "id":
        numbered = gpd.read_file(source, layer=names[0], rows=most_rows, fid_as_index=True)
        frame["id"] = numbered.index
    return frame


def _read_geojson(document: dict[str, Any], most_rows: int) -> gpd.GeoDataFrame:
    """Read GeoJSON without GDAL, which would convert text such as 08:00:00 to another type."""
    features = document.get("features")
    if features is None:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    rows = [dict(feature.get("properties") or {}) for feature in features[:most_rows]]
    if not any(str(key).lower() == "id" for row in rows for key in row):
        for row, feature in zip(rows, features, strict=False):
            row.update({"id": feature["id"]} if "id" in feature else {})
    shapes = [
        f.get("geometry") and shapely.geometry.shape(f["geometry"]) for f in features[:most_rows]
    ]
    crs = pyproj.CRS(document["crs"]["properties"]["name"] if document.get("crs") else "EPSG:4326")
    return gpd.GeoDataFrame(rows, geometry=gpd.GeoSeries(shapes), crs=crs)
