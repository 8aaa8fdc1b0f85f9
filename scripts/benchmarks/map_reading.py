"""How netroute reads the shared maps: the tags that it cannot, and its paths beside OSRM's.

    python scripts/benchmarks/map_reading.py unreadable
    python scripts/benchmarks/map_reading.py paths --osrm PYTHON
    python scripts/benchmarks/map_reading.py within

PYTHON is an interpreter that has osrm-bindings. `paths` draws its outliers in CITY-outliers.png.
"""

import argparse
import json
import re
import subprocess
import tempfile
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import osmium
import pandas as pd
from arcs import empty_cache, run_command
from instance_sets import files_of
from matplotlib.collections import LineCollection

import netroute as nr
from netroute.network.snapping import usable_edges

MAPS = files_of("porto-1000")[1].parent
TRIPS, SHOWN = 1000, 10
OSM_ID = re.compile(r"((?:^| [NM]|,)[nwr])(\d+)(?=[ ,@\n])", re.MULTILINE)
AXIS = re.compile(r" ([xy])(-?[\d.]+)")


def unreadable():
    for file in sorted(MAPS.glob("*.osm.pbf")):
        report = nr.Network.from_file(file).roads.report
        tags = Counter({tag: count for tag, count in report.items() if "=" in tag})
        print(f"{file.name}: {tags.total()}")
        for tag, count in tags.most_common():
            print(f"  {count:4} {tag}")


def random_ends(roads):
    """Points in the middle of public streets, two for each trip."""
    edges, states = roads.edges, roads.states[: len(roads.edges)]
    usable = edges.standable & states.public_from_core & states.public_to_core
    chosen = np.random.default_rng(0).choice(np.flatnonzero(usable), 2 * TRIPS)
    points = [roads.shape_between(edge, 0, edges.length[edge] / 2)[-1] for edge in chosen]
    return pd.DataFrame(points, columns=["lon", "lat"])


def osrm_routes(python, file, ends):
    with tempfile.TemporaryDirectory() as folder:
        ends.to_csv(stops := Path(folder) / "ends.csv", index=False)
        command = [python, Path(__file__).with_name("osrm_peer.py"), file, stops, "routes"]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def draw(axes, network, ends, theirs):
    ours = np.array(
        nr.virtual_arcs(network, ends, paths="fastest").path("1", "2", "03:00").geometry.coords
    )
    both = np.vstack([ours, theirs])
    near = network.roads.edges_near(both.min(axis=0), both.max(axis=0), 200)
    axes.add_collection(LineCollection(map(network.roads.shape, near), colors="0.8", lw=0.4))
    axes.plot(*np.transpose(theirs), "r", lw=3, alpha=0.5)
    axes.plot(*ours.T, "b", lw=1)
    axes.plot(*ours[0], "go")
    axes.set(xticks=[], yticks=[], aspect=1 / np.cos(np.radians(ours[0, 1])))


def paths(python):
    """The ratio of our distance at night to OSRM's."""
    for city in ("heidelberg", "porto"):
        network = nr.Network.from_file(file := MAPS / f"{city}.osm.pbf")
        ends = random_ends(network.roads)
        trips = pd.DataFrame(
            ends.to_numpy().reshape(-1, 4), columns=["from_lon", "from_lat", "to_lon", "to_lat"]
        )
        ours = nr.eta(trips.assign(start="2026-03-03 03:00"), network, paths="fastest")[
            "predicted_m"
        ]
        routes = osrm_routes(python, file, ends)
        theirs = pd.Series([route and route[0] for route in routes], dtype=float)
        ratios = ours / theirs
        print(f"{city}: no route {ours.isna().sum()} (OSRM {theirs.isna().sum()})")
        print("  Ratios at 5, 50 and 95%:", ratios.quantile([0.05, 0.5, 0.95]).round(3).tolist())
        figure, panels = plt.subplots(2, SHOWN // 2, figsize=(22, 10), layout="constrained")
        for axes, k in zip(panels.flat, np.log(ratios).abs().nlargest(SHOWN).index, strict=True):
            draw(axes, network, ends[2 * k : 2 * k + 2], routes[k][1])
            axes.set_title(f"{k}: ours (blue) {ours[k]:.0f} m, OSRM {theirs[k]:.0f} m")
        figure.savefig(f"{city}-outliers.png", dpi=90)


def write_copies(city, region, side=8, degrees=0.2):
    """Tile a map, by way of osmium's text format. The first copy stays where it is."""
    with tempfile.TemporaryDirectory() as folder:
        with osmium.SimpleWriter(one := Path(folder) / "one.opl") as writer:
            osmium.apply(str(city), writer)
        lines = one.read_text("utf-8").splitlines()
        with (tiled := Path(folder) / "all.opl").open("w", encoding="utf-8") as out:
            for kind, copy in product("nwr", range(side**2)):
                text = "".join(f"{line}\n" for line in lines if line[0] == kind)
                text = OSM_ID.sub(lambda m, k=copy: f"{m[1]}{int(m[2]) + k * 2 * 10**9}", text)
                by = dict(zip("xy", degrees * np.array(divmod(copy, side)), strict=True))
                out.write(AXIS.sub(lambda m, by=by: f" {m[1]}{float(m[2]) + by[m[1]]:.7f}", text))
        with osmium.SimpleWriter(region) as writer:
            osmium.apply(str(tiled), writer)


def within():
    """Plan 30 made-up stops on Copenhagen alone, and on a file of 64 copies, twice each."""
    city, region = MAPS / "copenhagen.osm.pbf", Path("copenhagens.osm.pbf")
    if not region.exists():
        write_copies(city, region)
    roads = nr.Network.from_file(city).roads
    ends = np.random.default_rng(0).choice(roads.edges.tail[usable_edges(roads)], 31)
    stops = pd.DataFrame(roads.junction_positions[ends], columns=["lon", "lat"])
    stops.assign(type=["depot", *["stop"] * 30]).to_csv("copenhagen-30.csv", index=False)
    for network in ([city], [region, "--within", "stops"]):
        with empty_cache(), tempfile.TemporaryDirectory() as out:
            plan = "plan", "copenhagen-30.csv", "--iterations", "1000", "--out", out, "--network"
            runs = (run_command(*plan, *network) for _ in range(2))
            print(network[0].name, *(f"{seconds:.1f} s, {peak:.2f} GB;" for seconds, peak in runs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["unreadable", "paths", "within"])
    parser.add_argument("--osrm", metavar="PYTHON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    parts = {"unreadable": unreadable, "within": within}
    parts.get(arguments.part, lambda: paths(arguments.osrm))()
