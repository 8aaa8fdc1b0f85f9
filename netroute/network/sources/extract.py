"""Cuts a map down to an area: to the ways that have a node in it, each of them whole."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from netroute.common.arrays import Ints
from netroute.common.progress import Report
from netroute.network.osm import OsmData

# A row of osmium's sparse index of locations. Degrees are stored in ten-millionths.
_LOCATION = np.dtype([("id", np.int64), ("x", np.int32), ("y", np.int32)])
_ROWS_PER_STEP = 1 << 22


def can_extract(file: Any) -> bool:
    """Tell whether osmium can cut a file: it has all its nodes first, and no negative ids."""
    items = osmium.FileProcessor(file)
    features = " ".join(items.header.get(f"pbf_optional_feature_{k}") for k in range(4))
    is_sorted = next((item.is_node() and item.id > 0 for item in items), False)
    return is_sorted and "LocationsOnWays" not in features


def write_extract(file: Any, area: shapely.Geometry, folder: Path, report: Report) -> Path:
    """Write a file's part in an area to a new PBF in the folder. Python sees only that part."""
    tracker = osmium.IdTracker()
    for node in _nodes_in(file, area, folder / "locations").tolist():
        tracker.add_node(node)
    report(0.1, "finding the area's roads")
    tracker.complete_forward_references(file)
    tracker.complete_backward_references(file)
    report(0.3, "cutting them out")
    with osmium.SimpleWriter(path := folder / "part.osm.pbf") as writer:
        osmium.apply(osmium.io.Reader(file), tracker.id_filter(), writer)
    return path


def _nodes_in(file: Any, area: shapely.Geometry, index_file: Path) -> Ints:
    """Find the ids of the nodes in an area. osmium has no such filter, but fills an index."""
    index = osmium.index.create_map(f"sparse_file_array,{index_file}")
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, osmium.NodeLocationsForWays(index))
    found, (west, south, east, north) = [], 1e7 * np.array(area.bounds)
    with index_file.open("rb") as stream:
        while len(rows := np.fromfile(stream, _LOCATION, _ROWS_PER_STEP)):
            x, y = rows["x"], rows["y"]
            rows = rows[(west <= x) & (x <= east) & (south <= y) & (y <= north)]
            found.append(rows["id"][shapely.intersects_xy(area, rows["x"] / 1e7, rows["y"] / 1e7)])
    return np.concatenate(found)


def clip(data: OsmData, area: shapely.Geometry) -> OsmData:
    """Do the same for data that has been read already."""
    is_inside = shapely.intersects_xy(area, np.reshape(list(data.positions.values()), (-1, 2)))
    inside = {node for node, flag in zip(data.positions, is_inside, strict=True) if flag}
    return replace(data, ways=[way for way in data.ways if not inside.isdisjoint(way.nodes)])
