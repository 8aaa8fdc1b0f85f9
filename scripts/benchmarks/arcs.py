"""Speed, memory and accuracy of virtual arcs.

python scripts/benchmarks/arcs.py speed accuracy regret
"""

import argparse
import heapq
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import osmium
import osmnx
import pandas as pd
import shapely
from instance_sets import DATA, files_of
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_array, csgraph, csr_array, diags_array

import netroute as nr
from netroute.common.cache import cache_folder
from netroute.common.clock import DAY
from netroute.inputs.stops import positions_of
from netroute.network.rules.tags import read_road
from netroute.network.snapping import Snapper
from netroute.paths.minmax_regret import Budget
from netroute.routing import router as routers
from netroute.routing.sweeps import sampler
from netroute.traffic.demand import SLOT_S, SLOTS


def timed(work, *arguments, **options):
    started = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - started, result


def peak_gigabytes():
    """Of this process. Unlike `ru_maxrss`, this leaves out the process that started it."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1e9


def in_fresh_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


@contextmanager
def empty_cache():
    """Give the processes that start meanwhile a cache that holds only the kernels."""
    with tempfile.TemporaryDirectory() as cache:
        shutil.copytree(cache_folder("kernels"), f"{cache}/kernels")
        with mock.patch.dict(os.environ, NETROUTE_CACHE=cache):
            yield


def run_command(*arguments):
    """The seconds and gigabytes of a netroute command, from starting Python to its end."""
    program = (
        "import atexit, re, sys; from netroute.cli import main; status = '/proc/self/status'; "
        r"atexit.register(lambda: print(re.search(r'VmHWM:\s*(\d+)', open(status).read())[1])); "
        "main()"
    )
    seconds, output = timed(
        subprocess.check_output,
        [sys.executable, "-c", program, *arguments],
        stderr=subprocess.DEVNULL,
    )
    return seconds, 1024 * int(output.split()[-1]) / 1e9


def write_stops(stops, file):
    stops[pd.read_csv(files_of("porto-1000")[0], nrows=0).columns].to_csv(file, index=False)


def porto_stops(count):
    """Beyond the list's 1000, copies of its made-up orders a few hundred metres from them."""
    stops = pd.read_csv(files_of("porto-1000")[0])
    copies = [stops[1:].assign(id=stops["id"][1:] + f"-{k}") for k in range(count // 1000 + 1)]
    extra = pd.concat(copies, ignore_index=True)
    extra[["lat", "lon"]] += np.random.default_rng(0).normal(0, 0.002, (len(extra), 2)).round(6)
    return nr.read_stops(pd.concat([stops, extra])[: count + 1])


def scipy_baseline():
    """S: the seconds for scipy's Dijkstra from 1,000 stops on Porto's graph of junctions."""
    network, stops = nr.Network.from_file(files_of("porto-1000")[1]), porto_stops(999)
    edges = network.roads.edges
    table = pd.DataFrame({"u": edges.tail, "v": edges.head, "time": edges.length / edges.limit_kph})
    table = table.groupby(["u", "v"], as_index=False).min()
    size, sources = (
        len(network.roads.junctions),
        edges.tail[Snapper(network.roads).snap(positions_of(stops)).edge],
    )
    matrix = csr_array((table["time"] + 1e-9, (table["u"], table["v"])), shape=(size, size))
    batches = np.array_split(sources, 1 + len(sources) // 50)
    return sum(timed(csgraph.dijkstra, matrix, indices=some)[0] for some in batches)


def networkx():
    """Dijkstra on the graph that osmnx makes of the same roads, from 10 of porto-1000's stops."""
    city, stops = files_of("porto-1000")[1], porto_stops(1000)
    with tempfile.TemporaryDirectory() as folder:
        with osmium.BackReferenceWriter(f"{folder}/roads.osm", city) as writer:
            for way in osmium.FileProcessor(city, osmium.osm.WAY):
                if read_road(dict(way.tags), Counter()):
                    writer.add_way(way)
        graph = osmnx.graph_from_xml(f"{folder}/roads.osm")
    graph = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph))
    nodes = osmnx.graph_to_gdfs(graph, edges=False)
    sources = nodes.index[nodes.sindex.nearest(stops.geometry[:10], return_all=False)[1]]
    search = nx.single_source_dijkstra_path_length
    sample = [timed(search, graph, source, weight="travel_time")[0] for source in sources]
    unit = scipy_baseline()
    print(f"networkx on {len(graph)} nodes: {np.mean(sample) * len(stops) / unit:.0f} S")


def speed(counts):
    with tempfile.TemporaryDirectory() as folder:
        file, out = f"{folder}/stops.csv", f"{folder}/arcs.npz"
        command = "matrix", file, "--network", files_of("porto-1000")[1], "--out", out
        write_stops(porto_stops(3), file)
        run_command(*command)  # Prepares the city, and compiles.
        for count in counts:
            write_stops(porto_stops(count), file)
            print(f"{count} stops: S = {(unit := scipy_baseline()):.1f} s", flush=True)
            for paths in ("fastest", "robust"):
                seconds, gigabytes = run_command(*command, "--paths", paths)
                print(f"  {paths}: {seconds:.1f} s = {seconds / unit:.2f} S, {gigabytes:.2f} GB")


def earliest_arrivals(router, source, leave):
    """A time-dependent Dijkstra in plain Python, on public roads that never close."""
    (vertices, turns), streets = router.model.turns, router.model.streets
    edges, paces, sides = streets.edges.tolist(), streets.pace.tolist(), router.places.sides
    vertices, turns, entered = vertices.tolist(), turns.tolist(), {}

    def drive(vertex, start, end, now):
        length, factor, profile, *_ = edges[vertices[vertex][0]]
        return _driven((min(end, length) - start) * factor, paces[profile], now)

    def sides_of(stop):
        return sides[slice(*router.places.rows[router.place_of[stop]].tolist()[:2])]

    def turn_off(vertex, now):
        for _, head, delay, _, shortcut in turns[slice(*vertices[vertex][1:3])]:
            if shortcut >= 0 and head not in entered:
                heapq.heappush(queue, (now + delay, head))

    queue = []
    for side in (own := sides_of(source))[own.leaves]:
        turn_off(side.vertex, drive(side.vertex, side.offset, np.inf, leave + side.delay))
    while queue:
        now, vertex = heapq.heappop(queue)
        if vertex not in entered:
            entered[vertex] = now
            turn_off(vertex, drive(vertex, 0, np.inf, now))
    return np.array(
        [
            min(
                (
                    drive(side.vertex, 0, side.offset, entered[side.vertex]) + side.delay
                    for side in sides_of(stop)
                    if side.arrives and side.vertex in entered
                ),
                default=np.nan,
            )
            for stop in range(len(router.snaps))
        ]
    )


def _driven(metres, paces, clock):
    slot = int(clock // SLOT_S)
    while metres * (pace := paces[slot % SLOTS]) > (slot + 1) * SLOT_S - clock:
        slot += 1
        metres, clock = metres - (slot * SLOT_S - clock) / pace, slot * SLOT_S
    return clock + metres * pace


def print_accuracy(label, network, stops, traffic=None, trips=4000, share=0.01):
    """Arcs against driving edge by edge, for random pairs and times.

    A plan's leg gets branch and bound, and so may take another path than the arc.
    """
    random = np.random.default_rng(0)
    for paths in ("robust", "fastest"):
        arcs, times = nr.virtual_arcs(network, stops, traffic, paths=paths), []
        for _ in range(trips):
            ends = random.choice(len(arcs.ids), 2, replace=False).tolist()
            names, leave = [arcs.ids[end] for end in ends], random.uniform(60, DAY)
            if (stored := arcs.travel_time(*names, leave)) < np.inf:
                leg = arcs.arc_tables[0].router.drive(*ends, leave).arrival
                times.append((stored, arcs.path(*names, leave).arrival_s - leave, leg - leave))
        stored, *driven = np.transpose(times)
        own, legs = (np.quantile(abs(stored - t) / np.maximum(3, share * t), 0.99) for t in driven)
        print(
            f"{label}, {paths}: the 99th percentile error is {own:.2f} of {share:.0%} or 3 s on "
            f"the arcs' paths, and {legs:.2f} on a plan's legs",
            flush=True,
        )
    return arcs


def closed_centre(stops, share=0.2):
    """Traffic with a made-up zone round that share of the stops, closed at both peaks."""
    points = positions_of(stops)
    middle = np.median(points, axis=0)
    inner = points[np.hypot(*(points - middle).T).argsort()[: int(share * len(points))]]
    area = shapely.MultiPoint(inner).convex_hull
    return nr.Traffic(zones=[nr.Zone(area, "07:00-10:00; 14:00-19:30")])


def accuracy():
    stops, city = files_of("heidelberg-200")
    network, stops = nr.Network.from_file(city), nr.read_stops(stops)
    print_accuracy("A closed centre", network, stops, closed_centre(stops))
    arcs, excess = print_accuracy("Heidelberg", network, stops), []
    for source, leave in enumerate(np.random.default_rng(0).uniform(0, DAY, len(arcs.ids))):
        best = earliest_arrivals(arcs.arc_tables[0].router, source, leave) - leave
        stored = arcs.matrix(leave).to_numpy()[source]
        is_compared = (best > 0) & (stored > 0) & (stored < 2 * best)  # The others wait for a road.
        excess += list(stored[is_compared] / best[is_compared] - 1)
    low, high = np.quantile(excess, [0.01, 0.99])
    print(
        f"fastest: {np.mean(excess):.3%} above a true search on {len(excess)} trips, "
        f"and 98 in 100 of them from {low:.2%} to {high:.2%}"
    )


def regret_by_milp(edges, source, target):
    """Karasan, Pinar and Yaman's model: a binary path, and the rival's distances as potentials."""
    count, nodes = len(edges), edges[["u", "v"]].to_numpy().max() + 1
    ends = (np.tile(np.arange(count), 2), np.append(edges["v"], edges["u"]))
    incidence = csr_array((np.repeat([1.0, -1.0], count), ends), shape=(count, nodes))
    supply = np.bincount([target], minlength=nodes) - np.bincount([source], minlength=nodes)
    widths = diags_array((edges["low"] - edges["high"]).to_numpy())
    rules = LinearConstraint(
        block_array([[incidence.T, None], [widths, incidence]]),
        np.append(supply, np.full(count, -np.inf)),
        np.append(supply, edges["low"]),
    )
    upper = np.append(np.ones(count), np.where(np.arange(nodes) == source, 0, np.inf))
    whole, costs = np.arange(count + nodes) < count, np.append(edges["high"], -supply)
    return milp(costs, integrality=whole, bounds=(0, upper), constraints=rules).fun


def exact():
    edges = pd.read_csv(DATA / "robust" / "monaco-intervals.csv")
    pairs = pd.read_csv(DATA / "robust" / "monaco-pairs.csv")
    graph = nx.from_pandas_edgelist(edges, "u", "v", True, nx.MultiDiGraph)
    nr.robust_path(graph, 0, 1)  # Compiles.
    solvers = {
        "netroute": lambda *ends: nr.robust_path(graph, *ends).regret,
        "HiGHS": lambda *ends: regret_by_milp(edges, *ends),
    }
    for name, solve in solvers.items():
        seconds, regrets = np.array(
            [timed(solve, p.source, p.target) for p in pairs.itertuples()]
        ).T
        optimal = np.sum(np.abs(regrets - pairs["optimal_regret"]) < 0.05)
        print(f"{name}: {optimal} of {len(pairs)} optimal in {seconds.sum():.1f} s", flush=True)


def regret():
    stops, city = files_of("bologna-60")
    for label, budget in (
        ("default budget", routers.BUDGET),
        ("midpoint paths", Budget(nodes=1)),
    ):
        with (
            mock.patch.object(routers, "BUDGET", budget),
            mock.patch.object(sampler, "BUDGET", budget),
        ):
            arcs = nr.virtual_arcs(nr.Network.from_file(city), stops)
            table = arcs.arc_tables[0]
            mean = np.nanmean(
                [table.router.path(*key).regret for key in np.ndindex(table.attributes.shape)]
            )
        share = arcs.summary["proven_paths"] / arcs.summary["examined_paths"]
        print(f"{label}: {share:.1%} proven, mean regret {mean:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="+", choices=["speed", "networkx", "accuracy", "exact", "regret"]
    )
    parser.add_argument("--stops", type=int, nargs="+", default=[1000])
    options = parser.parse_args()
    parts = {
        "networkx": networkx,
        "accuracy": accuracy,
        "exact": exact,
        "regret": regret,
    }
    for part in options.parts:
        parts.get(part, lambda: speed(options.stops))()
