"""Reads OSM files: PBF, and XML that may be compressed."""

import bz2
import gzip
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import osmium
import psutil
import shapely

from netroute.common.errors import InputError
from netroute.common.progress import Report
from netroute.network.landscape.obstacles import LINES, SHORES, obstacle_weight
from netroute.network.landscape.scenery import SCENERY_KEYS, area_kind, scenery_kind
from netroute.network.osm import Feature, Member, OsmData, Way
from netroute.network.rules.tags import is_road
from netroute.network.sources.address_data import AddressSource, is_wanted
from netroute.network.sources.extract import can_extract, clip, write_extract

# By a file's first bytes: osmium's name of the format, and how to open its XML.
_XML_FORMATS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("osm.gz", gzip.open),
    b"BZ": ("osm.bz2", bz2.open),
}
_KEYS = {"highway", "route", "type", "restriction", *LINES, *SHORES, *SCENERY_KEYS}
_PBF = b"\x00\x00"
_DELETED_IN_JOSM = re.compile(rb"<(way|relation) [^>]*action=.delete.[^>]*?(/?)>")
_FAILURE = re.compile(rb"<remark>([^<]*(?:error|timed? ?out|memory)[^<]*)</remark>", re.IGNORECASE)
_CHUNK_BYTES = 1 << 20
_ITEMS_PER_REPORT = 20_000
MOST_WAYS = 3_000_000
_BYTES_PER_WAY = 5000  # At the peak of preparing a map.


def read_osm_file(path: Path, area: shapely.Geometry | None, report: Report) -> OsmData:
    """Read an OSM file's roads, turn restrictions and scenery, or those in an area.

    The file's first bytes tell its format.
    """
    try:
        file = _open_for_osmium(path)
        if area is None:
            return _read_whole(file, path, report)
        if not (_is_pbf(path) and can_extract(file)):
            return clip(_read_whole(file, path, report), area)
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            part = write_extract(file, area, Path(folder), report)
            return _read_whole(_open_for_osmium(part), path, report)
    except InputError:
        raise
    except (
        RuntimeError,
        ValueError,
        OSError,
        EOFError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        raise InputError(
            f"{path} is not a readable map ({error}). "
            "Give a whole OSM PBF, OSM XML or osmnx GraphML file."
        ) from error


def add_highways(path: Path, data: OsmData, ids: set[int]) -> None:
    """Add those highways of a file that were left out as no vehicle's, such as a cycleway."""
    file, found = _open_for_osmium(path), OsmData()
    items = osmium.FileProcessor(file, osmium.osm.WAY)
    for item in items.with_filter(osmium.filter.KeyFilter("highway")):
        if item.id in ids and item.visible:
            found.ways.append(Way(item.id, _node_ids(item, found), dict(item.tags)))
    # A way beyond the part that was read is not in the map.
    found.ways = [way for way in found.ways if not is_road(way.tags)]
    if found.ways:
        _read_nodes(file, found, lambda *_: None)
    data.ways += found.ways
    data.positions |= found.positions
    data.node_tags |= found.node_tags


def read_addresses(path: Path, report: Report) -> AddressSource:
    """Read the objects of an OSM file that bear on addresses."""
    file, source, outlines = _open_for_osmium(path), AddressSource(), set[int]()
    keys = osmium.filter.KeyFilter("addr:housenumber", "addr:interpolation", "name", "type")
    for count, item in enumerate(osmium.FileProcessor(file).with_filter(keys), start=1):
        if not count % _ITEMS_PER_REPORT:
            report(0.3, f"{count:,} objects")
        if not (item.visible and is_wanted(tags := dict(item.tags))):
            continue
        if isinstance(item, osmium.osm.Way):
            source.ways.append(Way(item.id, _node_ids(item, source), tags))
        elif isinstance(item, osmium.osm.Relation):
            source.groups.append((tags, [Member(m.type, m.ref, m.role) for m in item.members]))
            outer = (m.ref for m in item.members if m.role == "outer" and "boundary" not in tags)
            outlines.update(outer)
        elif isinstance(item, osmium.osm.Node) and item.location.valid():
            source.positions[item.id], source.node_tags[item.id] = (item.lon, item.lat), tags
    outlines -= {way.id for way in source.ways}
    if outlines and min(outlines) > 0:
        ways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
            osmium.filter.IdFilter(outlines)
        )
        source.ways += [Way(way.id, _node_ids(way, source), {}) for way in ways]
    _read_nodes(file, source, report)
    return source


def _read_whole(file: Any, path: Path, report: Report) -> OsmData:
    """Read in passes, as XML from editors and from Overpass may list ways before their nodes."""
    data = OsmData()
    areas = _read_ways(file, data, path, report)
    _read_members(file, data, areas)
    _read_nodes(file, data, report)
    return data


def _is_pbf(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == _PBF


def _open_for_osmium(path: Path) -> osmium.io.File | osmium.io.FileBuffer:
    with path.open("rb") as stream:
        first_bytes = stream.read(2)
    kind, open_xml = _XML_FORMATS.get(first_bytes, ("pbf" if first_bytes == _PBF else "osm", open))
    if kind != "pbf":
        with open_xml(path, "rb") as stream:
            head = stream.read(_CHUNK_BYTES)
            if b"JOSM" in head[:500]:
                # JOSM saves what its user deleted, with a mark that osmium does not know.
                marked = _DELETED_IN_JOSM.sub(
                    rb'<\1 id="0" visible="false"\2>', head + stream.read()
                )
                return osmium.io.FileBuffer(marked, "osm")
            _refuse_partial(head, stream, path)
    if not str(path).isascii():  # On Windows, osmium cannot open such a path.
        return osmium.io.FileBuffer(path.read_bytes(), kind)
    return osmium.io.File(str(path), kind)


def _refuse_partial(head: bytes, rest: Any, path: Path) -> None:
    """Refuse XML at whose end Overpass remarks that it gave up."""
    tail = head
    while chunk := rest.read(_CHUNK_BYTES):
        tail = tail[-2000:] + chunk
    if remark := _FAILURE.search(tail[-2000:]):
        cause = remark[1].decode(errors="replace").strip()
        raise InputError(f"{path} is only a part of a map ({cause}). Download it again.")


def _read_ways(file: Any, data: OsmData, path: Path, report: Report) -> list[tuple[str, list[int]]]:
    """Add the file's roads, obstacles, turn restrictions and single ways of scenery to `data`.

    Returns the kind and the way ids of each area of scenery that a relation outlines.
    """
    items, areas = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION), []
    for count, item in enumerate(items.with_filter(osmium.filter.KeyFilter(*_KEYS)), start=1):
        if not count % _ITEMS_PER_REPORT:
            report(0.3, f"{len(data.ways):,} ways")
            _check_size(path, len(data.ways))
        tags = dict(item.tags) if item.visible else {}
        if item.is_relation():
            data.add_relation(tags, (Member(m.type, m.ref, m.role) for m in item.members))
            if kind := area_kind(tags):
                areas.append((kind, [m.ref for m in item.members if m.type == "w"]))
            continue
        if is_road(tags) or obstacle_weight(tags):
            data.ways.append(Way(item.id, _node_ids(item, data), tags))
        if not SCENERY_KEYS.isdisjoint(tags) and (kind := scenery_kind(tags)):
            data.scenery.append(Feature(kind, [_node_ids(item, data)]))
    return areas


def _check_size(path: Path, ways: int) -> None:
    """Refuse a map that is over the limit, or would not fit into the memory."""
    if ways > (most := min(MOST_WAYS, psutil.virtual_memory().total // _BYTES_PER_WAY)):
        raise InputError(
            f"{path} has over {most:,} roads, which is the limit on this machine. Read a part of "
            "it with --within stops, or --within WEST,SOUTH,EAST,NORTH."
        )


def _read_members(file: Any, data: OsmData, areas: list[tuple[str, list[int]]]) -> None:
    """Add the ways of ferry routes and areas. They often have no tags, so this is a new pass."""
    sailed = {way for route in data.ferry_routes for way in route.ways}
    sailed -= {way.id for way in data.ways}
    if not (wanted := sailed.union(*(ways for _, ways in areas))):
        return
    items, nodes = osmium.FileProcessor(file, osmium.osm.WAY), {}
    if min(wanted) > 0:  # osmium's filter takes no negative id, which editors give to new ways.
        items = items.with_filter(osmium.filter.IdFilter(wanted))
    for item in (item for item in items if item.id in wanted and item.visible):
        nodes[item.id] = _node_ids(item, data)
        if item.id in sailed:
            data.ways.append(Way(item.id, nodes[item.id], dict(item.tags)))
    data.scenery += [Feature(k, [nodes[w] for w in ways if w in nodes]) for k, ways in areas]


def _node_ids(way: Any, data: OsmData) -> list[int]:
    """Return a way's node ids. Positions that the file has on its ways are added to `data`."""
    nodes = list(way.nodes)
    if nodes and nodes[0].location.valid():
        data.positions |= {n.ref: (n.lon, n.lat) for n in nodes if n.location.valid()}
    return [node.ref for node in nodes]


def _read_nodes(file: Any, data: OsmData, report: Report) -> None:
    """Add the positions and tags of the nodes that the ways in `data` use."""
    wanted = {node for way in data.ways for node in way.nodes}
    wanted.update(node for feature in data.scenery for nodes in feature.ways for node in nodes)
    for count, node in enumerate(osmium.FileProcessor(file, osmium.osm.NODE), start=1):
        if not count % _ITEMS_PER_REPORT:
            report(0.35 + 0.25 * len(data.positions) / max(len(wanted), 1), f"{count:,} nodes")
        if (number := node.id) in wanted and (position := node.location).valid():
            data.positions[number] = (position.lon, position.lat)
            if node.tags:
                data.node_tags[number] = dict(node.tags)
