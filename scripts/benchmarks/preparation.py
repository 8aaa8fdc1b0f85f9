"""From a raw map to the prepared city: beside OSRM, and on a region of nine Portos.

    python scripts/benchmarks/preparation.py osrm --osrm PYTHON
    python scripts/benchmarks/preparation.py region

PYTHON is an interpreter that has osrm-bindings. `region` leaves its map in porto-region.osm.pbf.
"""

import argparse
import json
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
from arcs import empty_cache, in_fresh_process, peak_gigabytes, print_accuracy, timed
from instance_sets import files_of
from osmium.osm import mutable

import netroute as nr
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.routing.graph.turn_graph import turn_graph_of

STOPS, CITY = files_of("porto-1000")
REGION = Path("porto-region.osm.pbf")
TILES = list(product(range(3), repeat=2))
ID_STEP = 10**11  # Above every id in the map.
LINKS = 3  # Roads between two neighbouring copies.


def prepare(city):
    turn_graph_of(nr.Network.from_file(city).roads)
    return peak_gigabytes()


def from_raw_map(city):
    """The seconds and gigabytes of a whole process whose cache holds only the kernels."""
    with empty_cache():
        return timed(in_fresh_process, prepare, city)


def beside_osrm(python):
    command = [python, Path(__file__).with_name("osrm_peer.py"), CITY, STOPS]
    prepare(CITY)  # Compiles.
    osrm, (seconds, _) = json.loads(subprocess.check_output(command)), from_raw_map(CITY)
    print(f"{seconds:.1f} s = {seconds / osrm['prepared']:.2f} of OSRM's {osrm['prepared']:.1f} s")


def tile_size(roads):
    return 1.02 * np.ptp(roads.junction_positions, axis=0)


def joining_roads(roads):
    """Pairs of nodes: the outermost junctions of two-way main roads, in bands of each side."""
    edges, states = roads.edges, roads.states[: len(roads.edges)]
    is_main = (edges.road_class <= ROAD_CLASSES.index("tertiary")) & (edges.twin >= 0)
    junctions = np.unique(edges.tail[is_main & states.public_from_core & states.public_to_core])
    points, ids = roads.junction_positions[junctions], roads.junctions.osm_id[junctions]
    for axis, step in enumerate([(1, 0), (0, 1)]):
        for band in np.array_split(points[:, 1 - axis].argsort(), LINKS):
            last, first = ids[band[points[band, axis].argsort()[[-1, 0]]]].tolist()
            for number, tile in enumerate(TILES):
                if (beside := tuple(np.add(tile, step).tolist())) in TILES:
                    yield [last + ID_STEP * number, first + ID_STEP * TILES.index(beside)]


def shifted(item, by, degrees):
    if item.is_node():
        location = item.lon + degrees[0], item.lat + degrees[1]
        return mutable.Node(item, id=item.id + by, location=location)
    if item.is_way():
        return mutable.Way(item, id=item.id + by, nodes=[node.ref + by for node in item.nodes])
    members = [(member.type, member.ref + by, member.role) for member in item.members]
    return mutable.Relation(item, id=item.id + by, members=members)


def write_region(roads):
    with osmium.SimpleWriter(REGION) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for number, tile in enumerate(TILES):
                degrees = (tile_size(roads) * tile).tolist()
                for item in osmium.FileProcessor(CITY, kind):
                    writer.add(shifted(item, ID_STEP * number, degrees))
            for k, nodes in enumerate(joining_roads(roads) if kind == osmium.osm.WAY else ()):
                tags = {"highway": "trunk"}
                writer.add(mutable.Way(id=ID_STEP * len(TILES) + k, nodes=nodes, tags=tags))


def region():
    roads = nr.Network.from_file(CITY).roads
    if not REGION.exists():
        write_region(roads)
    prepare(CITY)  # Compiles.
    one, nine = from_raw_map(CITY), from_raw_map(REGION)
    for unit, small, large in zip(("s", "GB"), one, nine, strict=True):
        print(f"{small:.2f} {unit} for one, {large:.2f} for nine: {large / small:.1f} times")
    stops = pd.read_csv(STOPS)[:90]
    stops[["lon", "lat"]] += tile_size(roads) * np.resize(TILES, (len(stops), 2))
    print_accuracy("The region", nr.Network.from_file(REGION), stops, trips=1000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["osrm", "region"])
    parser.add_argument("--osrm", metavar="PYTHON")
    options = parser.parse_args()
    for part in options.parts:
        {"osrm": lambda: beside_osrm(options.osrm), "region": region}[part]()
