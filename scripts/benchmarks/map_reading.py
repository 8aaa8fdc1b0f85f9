"""How netroute reads the shared maps: the tags that it cannot, and its paths beside OSRM's.

    python scripts/benchmarks/map_reading.py unreadable
    python scripts/benchmarks/map_reading.py paths --osrm PYTHON

PYTHON is an interpreter that has osrm-bindings. `paths` draws its outliers in CITY-outliers.png.
"""

import argparse
import json
import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from instance_sets import files_of
from matplotlib.collections import LineCollection

import netroute as nr

MAPS = files_of("porto-1000")[1].parent
TRIPS, SHOWN = 1000, 10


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["unreadable", "paths"])
    parser.add_argument("--osrm", metavar="PYTHON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    unreadable() if arguments.part == "unreadable" else paths(arguments.osrm)
