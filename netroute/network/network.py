"""The public `Network` class, and the cache of built networks."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import shapely

from netroute.common.array_cache import cached_arrays
from netroute.common.cache import digest, source_digest
from netroute.common.errors import InputError
from netroute.common.files import FilePath, existing_file
from netroute.common.progress import stage
from netroute.inputs.edits import Edit, read_edits
from netroute.inputs.formats.gis import is_binary_gis
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import positions_of, read_stops
from netroute.network.building.builder import build_roads
from netroute.network.editing.editor import Editor
from netroute.network.origins import unpack_source
from netroute.network.osm import OsmData
from netroute.network.roads import Roads
from netroute.network.sources.areas import AreaSource, area_around, read_area
from netroute.network.sources.extract import clip
from netroute.network.sources.osm_file import add_highways, read_osm_file
from netroute.network.sources.own_exports import read_geopackage

if TYPE_CHECKING:
    import folium
    import geopandas as gpd
    import networkx as nx

    from netroute.inputs.places import PlaceSource
    from netroute.traffic.settings import TrafficSource

# These modules are imported only when used, because osmnx and networkx are slow to load. They are
# named here so that their source still enters the cache key.
_LAZY_READERS = ("netroute.network.sources.download", "netroute.network.sources.osmnx_graph")
_EDITS_KEPT = 12  # So many edited networks stay in the cache.
# The entries of `Roads.report` that the summary shows.
_COUNTS = (
    "restrictions_applied", "restrictions_unmatched", "barriers",
    "maxspeed_read", "maxspeed_imputed", "maxspeed_unreadable",
    "lanes_read", "lanes_imputed", "lanes_unreadable",
    "conditions_read", "conditions_unreadable", "limits_read", "limits_unreadable",
)  # fmt: skip


class Network:
    """The roads that a delivery vehicle may drive, with their limits and turn restrictions.

    Make one with `from_file`, `from_place`, `from_stops` or `from_graph`. The constructor is
    internal. Networks from files and downloads are cached on disk.

    Attributes
    ----------
    summary : dict
        The network's size, and counts of the tags that were read, imputed and unreadable.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> network = nr.Network.from_file(samples.CITY)
    >>> network.summary["edges"] > 1000
    True
    """

    def __init__(self, roads: Roads, source: dict[str, Any]) -> None:
        self.roads = roads
        self.source = source

    @classmethod
    def from_file(cls, path: FilePath, *, within: AreaSource | None = None) -> Self:
        """Read the roads from a map file.

        Parameters
        ----------
        path
            An OSM PBF, OSM XML (plain, gzip or bzip2) or osmnx GraphML file, or an unchanged file
            of `save_network`.
        within
            Read only the roads that reach into this area: "WEST,SOUTH,EAST,NORTH" or those four
            degrees, a GIS file of polygons, or a shapely polygon in (lon, lat).

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the file is missing or unreadable, holds no drivable road, or is too large to be read
            whole.
        """
        file, area = existing_file(path, "map file"), None if within is None else read_area(within)
        with file.open("rb") as stream:
            key = hashlib.file_digest(stream, "sha256").hexdigest()
        source, label = {"file": str(file.resolve())}, str(file)
        if area is not None:
            source["within"], label = shapely.to_wkt(area, -1), f"Within that area, {file}"

        def build() -> Roads:
            if (read := _reader_unless_osm(file)) is None:
                return build_roads(read_osm_file(file, area, report), label, report)
            data = read(file)
            return build_roads(data if area is None else clip(data, area), label, report)

        with stage(f"Reading {file.name}") as report:
            return cls(_load_or_build_roads(key + source.get("within", ""), build), source)

    @classmethod
    def from_place(cls, name: str) -> Self:
        """Download the roads of a town, with a margin of 2 km, from OpenStreetMap.

        Parameters
        ----------
        name
            The town and its country, such as "Padova, Italy".

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the town is unknown, covers over 10,000 km², or has no drivable road.
        DownloadError
            If a map service fails or sends an incomplete reply.
        """
        from netroute.network.sources.download import area_of_place

        if not isinstance(name, str) or not name.strip():
            raise InputError(f"The place must be a name, such as 'Padova, Italy', not {name!r}.")
        with stage(f"Downloading {name}"):
            return cls(_download_roads(area_of_place(name)), {"place": name})

    @classmethod
    def from_stops(cls, stops: TableSource) -> Self:
        """Download the roads around the stops, with a margin of 2 km, from OpenStreetMap.

        Stops over 150 km from the middle one are left out of the area, with a warning.

        Parameters
        ----------
        stops
            A stop list, as `read_stops` takes it.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the stop list is invalid or empty, or its area is over 10,000 km² or has no
            drivable road.
        DownloadError
            If the map service fails or sends an incomplete reply.
        """
        from netroute.network.sources.download import checked_size

        area = area_around(positions_of(read_stops(stops)))
        checked_size(area, "The area around the stops")
        with stage("Downloading the roads around the stops"):
            return cls(_download_roads(area), {"area": shapely.to_wkt(area, -1)})

    @classmethod
    def from_graph(cls, graph: "nx.MultiDiGraph") -> Self:
        """Convert an osmnx graph. Such graphs have no turn restrictions.

        Parameters
        ----------
        graph
            A directed graph whose nodes have `x` and `y`, projected or not. Without
            ``graph.graph["crs"]``, they are taken to be degrees.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the graph is undirected, lacks valid coordinates, or holds no drivable road.
        """
        from netroute.network.sources.osmnx_graph import read_graph

        return cls(build_roads(read_graph(graph), "The graph"), {"graph": True})

    @classmethod
    def from_source(cls, source: dict[str, Any]) -> Self:
        """Open the map of the `source` that is stored with a plan, without its edits. Internal."""
        if "place" in source:
            return cls.from_place(source["place"])
        if stored_area(source, "area"):
            with stage("Downloading the roads around the stops"):
                roads = _download_roads(shapely.from_wkt(source["area"]))
            return cls(roads, {"area": source["area"]})
        if "file" in source and Path(source["file"]).is_file():
            return cls.from_file(source["file"], within=stored_area(source, "within"))
        what = source.get("file", "a graph")
        raise InputError(
            f"The plan was made on {what}, which is not at hand. Give it with --network."
        )

    def edit(self, changes: TableSource) -> Self:
        """Return a network with changed tags or new roads. This one stays as it is.

        An edit goes through the same tag rules as the map, so it gives the times that the same
        change in the OSM file would. Plans remember their edits.

        Parameters
        ----------
        changes
            A file, a (Geo)DataFrame or a list of dicts. Each row names roads by `osmid` or by a
            polygon that they reach into, or draws a new road as a line. Its other columns are OSM
            tags to set, such as `maxspeed`, `oneway` or `access`. A "-" removes a tag.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id is not in the map, a polygon holds no road, a new road meets none, or a value
            cannot be read.

        Examples
        --------
        >>> import netroute as nr
        >>> from netroute import samples
        >>> network = nr.Network.from_file(samples.CITY)
        >>> road = network.snap((-29.9045, -71.2489))[["osmid"]]
        >>> calmed = network.edit(road.assign(maxspeed=15))
        >>> 15 in calmed.edges()["maxspeed"].tolist()
        True
        """
        return self._edited(read_edits(changes))

    def with_edits_of(self, source: dict[str, Any]) -> Self:
        """Apply the edits that a plan's `source` holds. Internal."""
        network = self
        for edits in source.get("edits", ()):
            network = network._edited({f"The plan's edit {k}": e for k, e in enumerate(edits, 1)})
        return network

    def _edited(self, edits: Mapping[str, Edit]) -> Self:
        if not edits:
            return type(self)(self.roads, self.source)
        packed, rows = self.roads.origins.packed_source.tobytes(), list(edits.values())

        def read_more(ids: set[int]) -> None:
            if (file := Path(self.source.get("file", ""))).is_file() and not _reader_unless_osm(
                file
            ):
                add_highways(file, data, ids)

        with stage("Editing the roads") as report:
            # Even if the result is cached, the edits are applied, for their warnings.
            Editor(data := unpack_source(packed), self.roads.scale, read_more).apply(edits)
            roads = _load_or_build_roads(
                digest(packed, json.dumps(rows), str(len(data.ways))),
                lambda: build_roads(data, "The edited map", report, self.roads.scenery),
                is_edited=True,
            )
        roads.memo.get("edited from", lambda: self.roads)
        return type(self)(roads, self.source | {"edits": [*self.source.get("edits", ()), rows]})

    def snap(self, positions: "PlaceSource") -> "gpd.GeoDataFrame":
        """Find where a van stands for each of some positions.

        Parameters
        ----------
        positions
            One position or several, as for `travel_times`.

        Returns
        -------
        geopandas.GeoDataFrame
            `id`, the road's `osmid` and `name`, the distance `snap_m`, and the point on the road.
            The row of a position off the roads is empty, with a warning.

        Raises
        ------
        InputError
            If the positions cannot be read.
        """
        from netroute.api.roads import snap_table

        return snap_table(self.roads, positions)

    def edges(self, traffic: "TrafficSource" = None) -> "gpd.GeoDataFrame":
        """Return the roads with their speeds by the hour, as `save_network` writes them.

        Parameters
        ----------
        traffic
            A `Traffic`, a traffic file or a preset's name. If omitted, the default weekday.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each direction of each road, in WGS84.
        """
        from netroute.api.roads import edges_of

        return edges_of(self.roads, traffic)

    def to_map(self, traffic: "TrafficSource" = None, tiles: str | None = None) -> "folium.Map":
        """Draw the roads, and their congestion by the hour.

        Parameters
        ----------
        traffic
            A `Traffic`, a traffic file or a preset's name. If omitted, the default weekday.
        tiles
            The name of folium's background tiles. Without tiles, the map needs no internet.

        Returns
        -------
        folium.Map
        """
        from netroute.api.roads import map_of

        return map_of(self.roads, traffic, tiles)

    @property
    def summary(self) -> dict[str, Any]:
        """The network's size, and counts of the tags that were read, imputed and unreadable.

        The size is in `junctions`, `edges` (one for each direction), `length_m` (each road once)
        and `signals`.
        """
        roads = self.roads
        return {
            "junctions": len(roads.junctions),
            "edges": len(roads.edges),
            "length_m": round(float(roads.edges.length[roads.streets].sum()), 1),
            "signals": int(roads.edges.signals.sum()),
            **{name: roads.report.get(name, 0) for name in _COUNTS},
        }

    def __str__(self) -> str:
        summary = self.summary
        cautious = summary["conditions_unreadable"] + summary["limits_unreadable"]
        read = (
            f"{summary[f'{key}_read']} read, {summary[f'{key}_imputed']} imputed, "
            f"{summary[f'{key}_unreadable']} unreadable"
            for key in ("maxspeed", "lanes")
        )
        return (
            f"{summary['length_m'] / 1000:,.0f} km of road, {summary['restrictions_applied']} turn "
            f"restrictions. Speed limits: {next(read)}. Lanes: {next(read)}."
        ) + f" Unreadable conditions and limits, taken cautiously: {cautious}." * bool(cautious)

    def __repr__(self) -> str:
        return f"<Network: {len(self.roads.junctions)} junctions, {len(self.roads.edges)} edges>"


def _reader_unless_osm(file: Path) -> Callable[[Path], OsmData] | None:
    """Return the reader of a GraphML file or a GeoPackage, and None for any other file."""
    with file.open("rb") as stream:
        head = stream.read(2000)
    if b"<graphml" in head or file.suffix.lower() == ".graphml":
        from netroute.network.sources.osmnx_graph import read_graphml

        return read_graphml
    return read_geopackage if is_binary_gis(head) else None


def is_osm_file(file: Path) -> bool:
    return _reader_unless_osm(file) is None


def _download_roads(area: shapely.Polygon) -> Roads:
    from netroute.network.sources.download import area_key, download

    return _load_or_build_roads(
        area_key(area), lambda: build_roads(download(area), "The downloaded area")
    )


def _load_or_build_roads(key: str, build: Callable[[], Roads], *, is_edited: bool = False) -> Roads:
    """Load the roads from the cache, or build and cache them."""
    key = digest(key, *map(source_digest, (__name__, *_LAZY_READERS)))
    folder, keep = ("edits", _EDITS_KEPT) if is_edited else ("networks", 0)
    return Roads.from_arrays(cached_arrays(folder, key, lambda: build().to_arrays(), keep))


def stored_area(source: dict[str, Any], key: str) -> shapely.Geometry | None:
    """Return the "area" or the "within" of a network's `source`, if it has that."""
    if key not in source:
        return None
    if (area := shapely.from_wkt(source[key], on_invalid="ignore")) is None:
        raise InputError(f"The {key} of the plan's map is damaged. Give the map with --network.")
    return read_area(area)
