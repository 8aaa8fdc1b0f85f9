"""Reads OSM files: PBF, and XML that may be compressed."""

import re
from pathlib import Path

import osmium

from netroute.common.errors import InputError
from netroute.network.osm import Member, OsmData, Way
from netroute.network.tags import is_road

_FORMAT_BY_FIRST_BYTES = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\x00\x00": "pbf"}
_DELETED_IN_JOSM = re.compile(rb"<(way|relation) [^>]*action=.delete.[^>]*?(/?)>")


def read_osm_file(path: Path) -> OsmData:
    """Read the roads and turn restrictions of an OSM file. Its first bytes tell the format."""
    with path.open("rb") as stream:
        head = stream.read(300)
    file = osmium.io.File(str(path), _FORMAT_BY_FIRST_BYTES.get(head[:2], "osm"))
    if b"JOSM" in head and head.startswith(b"<"):
        # JOSM saves what its user deleted, with a mark that osmium does not know.
        marked = _DELETED_IN_JOSM.sub(rb'<\1 id="0" visible="false"\2>', path.read_bytes())
        file = osmium.io.FileBuffer(marked, "osm")
    data = OsmData()
    try:
        # Two passes, because XML from editors and from Overpass may list ways before their nodes.
        _read_ways(file, data)
        _read_nodes(file, data)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} is not a readable map ({error}). "
            "Give a whole OSM PBF, OSM XML or osmnx GraphML file."
        ) from error
    return data


def _read_ways(file: osmium.io.File, data: OsmData) -> None:
    """Add the file's roads and turn restrictions to `data`."""
    items = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
    for item in items.with_filter(osmium.filter.KeyFilter("highway", "type", "restriction")):
        tags = dict(item.tags) if item.visible else {}
        if item.is_relation():
            data.add_relation(tags, (Member(m.type, m.ref, m.role) for m in item.members))
        elif is_road(tags):
            data.ways.append(Way(item.id, [node.ref for node in item.nodes], tags))


def _read_nodes(file: osmium.io.File, data: OsmData) -> None:
    """Add the positions and tags of the nodes that the ways in `data` use."""
    wanted = {node for way in data.ways for node in way.nodes}
    for node in osmium.FileProcessor(file, osmium.osm.NODE):
        if node.id in wanted and (position := node.location).valid():
            data.positions[node.id] = (position.lon, position.lat)
            if node.tags:
                data.node_tags[node.id] = dict(node.tags)
