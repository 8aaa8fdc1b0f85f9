"""Made-up maps for tests. Points are (east, north) in metres, and a point is its own node."""

from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

import netroute as nr
from netroute.network.building.builder import build_roads
from netroute.network.osm import Member, OsmData, Way
from netroute.traffic.parameters import Delays

ORIGIN = np.array([11.0, 45.0])
SCALE = 111_195.08 * np.array([np.cos(np.radians(45)), 1])
BLOCK_M = 300
NO_DELAYS = nr.Traffic(delays=dict.fromkeys(Delays._fields, 0))


def lon_lat(point):
    return tuple((ORIGIN + np.array(point) / SCALE).round(7).tolist())


def metres(geometry):
    return [tuple(p) for p in np.round((np.array(geometry) - ORIGIN) * SCALE).astype(int).tolist()]


class Town:
    def __init__(self):
        self.ids, self.node_tags, self.ways, self.relations = {}, {}, [], []

    def node(self, point, **tags):
        node = self.ids.setdefault(point, len(self.ids) + 1)
        self.node_tags.setdefault(node, {}).update(_osm_keys(tags))
        return node

    def way(self, *points, highway="residential", **tags):
        nodes = [self.node(point) for point in points]
        self.ways.append(Way(len(self.ways) + 1, nodes, {"highway": highway, **_osm_keys(tags)}))
        return len(self.ways)

    def line(self, *points, **tags):
        """A way that is no road."""
        self.ways.append(Way(len(self.ways) + 1, [self.node(p) for p in points], _osm_keys(tags)))
        return len(self.ways)

    def area(self, *ways, **tags):
        members = [Member("w", way, "") for way in ways]
        self.relations.append(({"type": "multipolygon", **tags}, members))

    def restrict(self, rule, source, via, target, **tags):
        """`via` is a point, or a list of ways."""
        if isinstance(via, list):
            middle = [Member("w", way, "via") for way in via]
        else:
            middle = [Member("n", self.node(via), "via")]
        members = [Member("w", source, "from"), *middle, Member("w", target, "to")]
        self.relations.append(({"type": "restriction", "restriction": rule, **tags}, members))

    def network(self):
        positions = {node: lon_lat(point) for point, node in self.ids.items()}
        data = OsmData(positions, self.node_tags, self.ways)
        for tags, members in self.relations:
            data.add_relation(tags, members)
        return nr.Network(build_roads(data, "The town"), {"graph": True})

    def elements(self):
        """As Overpass sends them."""
        for point, node in self.ids.items():
            lon, lat = lon_lat(point)
            yield {"type": "node", "id": node, "lat": lat, "lon": lon, "tags": self.node_tags[node]}
        for way in self.ways:
            yield {"type": "way", **way._asdict()}
        kinds = {"n": "node", "w": "way"}
        for number, (tags, members) in enumerate(self.relations, start=1):
            members = [{"type": kinds[m.kind], "ref": m.ref, "role": m.role} for m in members]
            yield {"type": "relation", "id": number, "members": members, "tags": tags}

    def write(self, path, order=list):
        path.write_text(
            f'<osm version="0.6">{"".join(map(_xml, order(self.elements())))}</osm>', "utf-8"
        )
        return path


def _osm_keys(tags):
    return {key.replace("__", ":"): value for key, value in tags.items()}


def _xml(item):
    def tag(name, attributes, inner=""):
        pairs = " ".join(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())
        return f"<{name} {pairs}>{inner}</{name}>\n"

    inner = [tag("nd", {"ref": ref}) for ref in item.get("nodes", [])]
    inner += [tag("member", member) for member in item.get("members", [])]
    inner += [tag("tag", {"k": key, "v": value}) for key, value in item["tags"].items()]
    own = {key: item[key] for key in ("id", "lat", "lon") if key in item}
    return tag(item["type"], own, "".join(inner))


def stops_at(*points, **columns):
    """The first point is the depot. Ids are a, b, c, ..."""
    lon, lat = zip(*map(lon_lat, points), strict=True)
    ids = [chr(ord("a") + k) if k < 26 else f"s{k}" for k in range(len(points))]
    kinds = ["depot"] + ["stop"] * (len(points) - 1)
    return pd.DataFrame({"id": ids, "type": kinds, "lat": lat, "lon": lon, **columns})


def path_between(network, start, end):
    """The points that a van passes at noon."""
    network = network.network() if isinstance(network, Town) else network
    arcs = nr.virtual_arcs(network, stops_at(start, end), threads=1)
    return metres(arcs.path("a", "b", "12:00").geometry.coords)


def grid_town(seed, size):
    """A grid with random classes, one-ways, signals, dead ends and turn restrictions."""
    random, town, ways_at = np.random.default_rng(seed), Town(), {}
    lines = [[(i, j) for i in range(size)] for j in range(size)]
    for line in lines + [[point[::-1] for point in line] for line in lines]:
        kind = random.choice(["primary", "secondary", "residential"])
        for ends in pairwise((BLOCK_M * i, BLOCK_M * j) for i, j in line):
            oneway = random.choice(["no", "yes", "-1"], p=[0.8, 0.1, 0.1])
            way = town.way(*ends, highway=str(kind), oneway=str(oneway))
            for end in ends:
                ways_at.setdefault(end, []).append(way)
    for (x, y), ways in ways_at.items():
        if random.random() < 0.2:
            town.node((x, y), highway="traffic_signals")
        if random.random() < 0.15:
            town.way((x, y), (x + 60, y + 60))
        if len(ways) == 4 and random.random() < 0.6:
            source, target = random.choice(ways, 2, replace=False).tolist()
            town.restrict("no_left_turn", source, (x, y), target)
    return town


def ring(west, south, side):
    corners = [(0, 0), (side, 0), (side, side), (0, side), (0, 0)]
    return [(west + x, south + y) for x, y in corners]


def add_scenery(town):
    """The sea to the south, a park, a lake with an island, and a railway. No street meets them."""
    town.line((3000, -100), (1000, -130), (-500, -100), natural="coastline")
    town.ways[-1].nodes.reverse()  # Eastwards, the water on the right is to the south.
    town.line(*ring(100, 100, 150), leisure="park")
    shore = ring(380, 380, 200)
    island = town.line(*ring(450, 450, 60))
    town.area(town.line(*shore[:3]), town.line(*shore[2:][::-1]), island, natural="water")
    town.line((-200, 0), (-200, 2000), railway="rail")
    town.line((-300, 0), (-300, 2000), railway="subway", tunnel="yes")
    return town


def random_stops(seed, count, size):
    """Made-up orders beside the streets of a grid town."""
    random = np.random.default_rng(seed)
    along = random.uniform(0, BLOCK_M * (size - 1), count)
    across = BLOCK_M * random.integers(0, size, count) + random.uniform(-15, 15, count)
    points = [
        (a, b) if k % 2 else (b, a) for k, (a, b) in enumerate(zip(along, across, strict=True))
    ]
    windows = [("", ""), ("", ""), ("08:00", "09:30"), ("09:45", "10:15"), ("14:30", "16:00")]
    earliest, latest = zip(
        *(windows[k] for k in [0, *random.integers(0, 5, count - 1)]), strict=True
    )
    demand, service = (np.append(0, random.integers(1, top, count - 1)) for top in (10, 20))
    return stops_at(*points, demand=demand, service=service, earliest=earliest, latest=latest)


def lat_lon(point):
    return lon_lat(point)[::-1]
