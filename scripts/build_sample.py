"""Rebuild the demo city and its made-up orders in netroute/samples.

pip download --no-deps aequilibrae==1.7.2
python scripts/build_sample.py aequilibrae-1.7.2-*.whl
"""

import argparse
import csv
import io
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import osmium

from netroute import Network, samples
from netroute.common.geo import great_circle
from netroute.network.rules.tags import ROAD_CLASSES

DEPOT = (-29.9632, -71.2662)
ORDER_COUNT = 60
REACH_M = 11_000
WINDOWS = [("", "")] * 5 + [
    ("08:00", "10:00"), ("09:00", "12:00"), ("11:00", "13:00"), ("14:00", "17:00"),
]  # fmt: skip

# A SpatiaLite line is a 43-byte header, the number of points, and then the points.
_POINT_COUNT_AT = 43

Point = tuple[float, float]


def read_links(wheel: Path) -> list[sqlite3.Row]:
    with zipfile.ZipFile(wheel) as outer:
        model = zipfile.ZipFile(io.BytesIO(outer.read("aequilibrae/reference_files/coquimbo.zip")))
    image = bytearray(model.read("project_database.sqlite"))
    image[18:20] = b"\1\1"  # A database in memory cannot be in write-ahead mode.
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(image)
        database.row_factory = sqlite3.Row
        return database.execute(
            "SELECT * FROM links WHERE modes LIKE '%c%' AND link_type != 'centroid_connector' "
            "ORDER BY osm_id, link_id"
        ).fetchall()


def points_of(link: sqlite3.Row) -> list[Point]:
    (count,) = struct.unpack_from("<i", link["geometry"], _POINT_COUNT_AT)
    values = struct.unpack_from(f"<{2 * count}d", link["geometry"], _POINT_COUNT_AT + 4)
    return list(zip(values[::2], values[1::2], strict=True))


def tags_of(link: sqlite3.Row) -> dict[str, str]:
    tags = {
        "highway": link["link_type"],
        "oneway": {0: "no", 1: "yes", -1: "-1"}[link["direction"]],
    }
    if link["name"]:
        tags["name"] = link["name"]
    for side, suffix in (("forward", "ab"), ("backward", "ba")):
        if link[f"speed_{suffix}"]:
            tags[f"maxspeed:{side}"] = f"{link[f'speed_{suffix}']:g}"
        if link[f"lanes_{suffix}"]:
            tags[f"lanes:{side}"] = str(max(1, int(link[f"lanes_{suffix}"])))
    return tags


def write_city(links: list[sqlite3.Row]) -> None:
    """Links meet only at their end nodes, so a bridge stays a bridge."""
    nodes: list[Point] = []
    junctions: dict[int, int] = {}
    ways = []

    def node_at(point: Point, junction: int | None = None) -> int:
        if junction in junctions:
            return junctions[junction]
        nodes.append(point)
        if junction is not None:
            junctions[junction] = len(nodes)
        return len(nodes)

    for link in links:
        first, *bends, last = points_of(link)
        refs = [node_at(first, link["a_node"]), *map(node_at, bends), node_at(last, link["b_node"])]
        ways.append(osmium.osm.mutable.Way(id=len(ways) + 1, nodes=refs, tags=tags_of(link)))
    with osmium.SimpleWriter(samples.CITY, overwrite=True) as writer:
        for number, point in enumerate(nodes, start=1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=point))
        for way in ways:
            writer.add_way(way)


def write_orders() -> None:
    roads, random = Network.from_file(samples.CITY).roads, np.random.default_rng(2)
    edges, states = roads.edges, roads.states
    near = great_circle(roads.junction_positions[edges.tail], np.array(DEPOT[::-1])) < REACH_M
    named = np.array([bool(name) for name in roads.names])[edges.name]
    streets = edges.road_class >= ROAD_CLASSES.index("secondary")
    usable = np.flatnonzero(near & named & streets & states.from_core & states.to_core)
    with samples.ORDERS.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            ["id", "type", "name", "lat", "lon", "demand", "service", "earliest", "latest"]
        )
        writer.writerow(["depot", "depot", "Made-up depot", *DEPOT, 0, 0, "07:30", "18:30"])
        for number, edge in enumerate(random.choice(usable, ORDER_COUNT, replace=False), start=1):
            middle = roads.shape_between(edge, 0, edges.length[edge] / 2)[-1]
            lon, lat = (middle + random.normal(0, 1e-4, 2)).round(6)
            work = (random.integers(1, 11), random.choice([5, 10, 15]))
            window = WINDOWS[random.integers(len(WINDOWS))]
            name = roads.names[edges.name[edge]]
            writer.writerow([f"s{number:04d}", "stop", name, lat, lon, *work, *window])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    write_city(read_links(parser.parse_args().wheel))
    write_orders()
    print(f"{samples.CITY.name}: {samples.CITY.stat().st_size / 1e6:.2f} MB")
