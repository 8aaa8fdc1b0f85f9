"""Reads the files of `save_network` again.

Their columns lack signals, turn rules and most tags, so each file also holds the map's whole
source. The columns are never read back. A seal tells whether somebody has changed them.
"""

import base64
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import msgspec
import numpy as np
import shapely

from netroute.common.cache import digest
from netroute.common.errors import InputError
from netroute.network.origins import unpack_source
from netroute.network.osm import OsmData
from netroute.network.roads import Roads
from netroute.network.rules.access import is_rule_key

_KEY, _VERSION = "netroute_map", "1"
_OUR_COLUMN = "direction_lanes"  # Exports of every release have it, and osmnx's graphs do not.
_SEALED = ("u", "v", "highway", "maxspeed", "lanes", "signals", "length", "closed", "junction")

Edge = Mapping[str, Any]


def whole_map(roads: Roads, edges: Iterable[Edge]) -> dict[str, str]:
    """Return the metadata that lets an export with these edges be read again."""
    packed, edges = base64.b64encode(roads.origins.packed_source.tobytes()).decode(), list(edges)
    return {_KEY: " ".join([_VERSION, _seal(edges, packed), _seal_shapes(edges), packed])}


def is_export(edges: Iterable[Edge]) -> bool:
    return any(_OUR_COLUMN in edge and "speed_source" in edge for edge in edges)


def read_export(
    metadata: Mapping[str, Any], edges: list[Edge], label: str, *, is_projected: bool = False
) -> OsmData:
    """Return the source that an export holds. Refuses an export that was changed."""
    version, seal, shapes, packed, *_ = *str(metadata.get(_KEY, "")).split(" "), "", "", ""
    if version != _VERSION:
        raise InputError(
            f"{label} is an export of netroute's without the signals and turn rules, so its times "
            "would be wrong. Read the original map, and change it with Network.edit or --edits."
        )
    if seal == _seal(edges, packed) and (is_projected or shapes == _seal_shapes(edges)):
        with suppress(ValueError, zlib.error, msgspec.DecodeError):
            return unpack_source(base64.b64decode(packed))
    raise InputError(
        f"{label} is an export of netroute's that has been changed, and such changes cannot be "
        "read. Change roads with Network.edit or --edits, and give speeds to calibrate."
    )


def read_geopackage(path: Path) -> OsmData:
    import pyogrio  # GDAL is slow to load.

    try:
        edges = gpd.read_file(path, layer="edges").to_dict("records")
        metadata = pyogrio.read_info(path, layer="edges")["dataset_metadata"] or {}
    except (RuntimeError, ValueError):
        edges = []
    if not is_export(edges):
        raise InputError(
            f"{path} is not a GeoPackage that netroute exported, and no other is read as a map. "
            "Give an OSM PBF, OSM XML or osmnx GraphML file."
        )
    return read_export(metadata, edges, str(path))


def _seal(edges: list[Edge], packed: str) -> str:
    """Digest what a user might edit, whatever the order and the types that osmnx or GDAL give."""
    keys = sorted(filter(_is_sealed, {str(key) for edge in edges for key in edge}))
    rows = (
        ",".join(f"{key}={text}" for key in keys if (text := _plain(edge.get(key))))
        for edge in edges
    )
    return digest(packed, "\n".join(sorted(rows)))


def _is_sealed(key: str) -> bool:
    return key in _SEALED or is_rule_key(key) or key.startswith(("speed_kph", "travel_time"))


def _plain(value: Any) -> str:
    text = str(value)
    with suppress(ValueError):
        text = repr(float(text))
    return "" if text in ("None", "nan") else text


def _seal_shapes(edges: list[Edge]) -> str:
    shapes = (edge.get("geometry") for edge in edges)
    lines = [shapely.from_wkt(s, on_invalid="ignore") if isinstance(s, str) else s for s in shapes]
    return digest(np.sort(np.round(shapely.get_coordinates(lines) * 1e7), axis=0).tobytes())
