"""Speed, memory and accuracy of virtual arcs.

python scripts/benchmarks/arcs.py loading speed accuracy regret
"""

import argparse
import heapq
import multiprocessing
import os
import re
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import osmium
import osmnx
import pandas as pd
from instance_sets import DATA, files_of
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_array, csgraph, csr_array, diags_array

import netroute as nr
from netroute.arcs import robust_router
from netroute.common.clock import DAY
from netroute.inputs.stops import positions_of
from netroute.network.rules.tags import read_road
from netroute.network.snapping import snap
from netroute.paths.minmax_regret import Budget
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


def loading():
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NETROUTE_CACHE=cache):
        read, city = nr.Network.from_file, files_of("porto-1000")[1]
        print(
            f"Porto: built in {timed(read, city)[0]:.1f} s, cached in {timed(read, city)[0]:.2f} s"
        )


def porto_stops(count):
    """Beyond the list's 1000, copies of its made-up orders a few hundred metres from them."""
    stops = pd.read_csv(files_of("porto-1000")[0])
    copies = [stops[1:].assign(id=stops["id"][1:] + f"-{k}") for k in range(count // 1000 + 1)]
    extra = pd.concat(copies, ignore_index=True)
    extra[["lat", "lon"]] += np.random.default_rng(0).normal(0, 0.002, (len(extra), 2)).round(6)
    return nr.read_stops(pd.concat([stops, extra])[: count + 1])


def scipy_baseline(network, stops):
    """Seconds for scipy's Dijkstra from every stop on the junction graph."""
    edges = network.roads.edges
    table = pd.DataFrame({"u": edges.tail, "v": edges.head, "time": edges.length / edges.limit_kph})
    table = table.groupby(["u", "v"], as_index=False).min()
    size, sources = (
        len(network.roads.junctions),
        edges.tail[snap(network.roads, positions_of(stops)).edge],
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
    unit = scipy_baseline(nr.Network.from_file(city), stops)
    print(f"networkx on {len(graph)} nodes: {np.mean(sample) * len(stops) / unit:.0f} S")


def make_arcs(count, paths):
    network, stops = nr.Network.from_file(files_of("porto-1000")[1]), porto_stops(count)
    nr.virtual_arcs(network, stops[:3], paths=paths)  # Compiles.
    seconds, _ = timed(nr.virtual_arcs, network, stops, paths=paths, threads=2)
    return seconds, peak_gigabytes()


def speed(counts):
    network = nr.Network.from_file(files_of("porto-1000")[1])
    for count in counts:
        unit = scipy_baseline(network, porto_stops(count))
        print(f"{count} stops: S = {unit:.1f} s", flush=True)
        for paths in ("fastest", "robust"):
            seconds, gigabytes = in_fresh_process(make_arcs, count, paths)
            print(
                f"  {paths}: {seconds:.1f} s = {seconds / unit:.1f} S, {gigabytes:.2f} GB",
                flush=True,
            )


def earliest_arrivals(graph, costs, source, leave):
    """A time-dependent Dijkstra in plain Python, on the same roads, turns and closed hours."""
    first, others, delays = (array.tolist() for array in graph.graph.forward)
    lengths, profiles, paces, closures = (
        array.tolist()
        for array in (costs.weighted_length, costs.profile, costs.pace, costs.closure)
    )
    arrivals, queue = {}, [(leave, source)]
    while queue:
        now, vertex = heapq.heappop(queue)
        if vertex in arrivals:
            continue
        arrivals[vertex] = now
        for link in range(first[vertex], first[vertex + 1]):
            if (other := others[link]) not in arrivals:
                done = _driven(lengths[other], paces[profiles[other]], now + delays[link])
                row = closures[other]
                closes = np.inf if row < 0 else costs.next_closed[row, int(now % DAY // 60)]
                if now % DAY + done - now <= closes:
                    heapq.heappush(queue, (done, other))
    return np.array([arrivals.get(graph.stops + stop, np.nan) for stop in range(graph.stops)])


def _driven(metres, paces, clock):
    slot = int(clock // SLOT_S)
    while metres * (pace := paces[slot % SLOTS]) > (slot + 1) * SLOT_S - clock:
        slot += 1
        metres, clock = metres - (slot * SLOT_S - clock) / pace, slot * SLOT_S
    return clock + metres * pace


def accuracy():
    stops, city = files_of("heidelberg-200")
    network, random = nr.Network.from_file(city), np.random.default_rng(0)
    for paths in ("robust", "fastest"):
        arcs, errors = nr.virtual_arcs(network, stops, paths=paths), []
        for _ in range(10_000):
            source, target = random.choice(len(arcs.ids), 2, replace=False).tolist()
            leave = random.uniform(0, DAY)
            driven = arcs.arc_tables[0].router.drive(source, target, leave).arrival - leave
            stored = arcs.travel_time(arcs.ids[source], arcs.ids[target], leave)
            errors.append(abs(stored - driven) / max(2, 0.005 * driven))
        print(
            f"{paths}: the 99th percentile error is {np.quantile(errors, 0.99):.2f} of 0.5% or 2 s"
        )
    router, excess = arcs.arc_tables[0].router, []
    for source, leave in enumerate(random.uniform(0, DAY, len(arcs.ids))):
        # A trip to or from a road that is closed at that time has no value, and is left out.
        best = earliest_arrivals(router._stop_graph, router._costs, source, leave) - leave
        excess += list(arcs.matrix(leave).to_numpy()[source][best > 0] / best[best > 0] - 1)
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
        ("default budget", robust_router.BUDGET),
        ("midpoint paths", Budget(nodes=1)),
    ):
        with mock.patch.object(robust_router, "BUDGET", budget):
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
        "parts", nargs="+", choices=["loading", "speed", "networkx", "accuracy", "exact", "regret"]
    )
    parser.add_argument("--stops", type=int, nargs="+", default=[1000])
    options = parser.parse_args()
    parts = {
        "loading": loading,
        "networkx": networkx,
        "accuracy": accuracy,
        "exact": exact,
        "regret": regret,
    }
    for part in options.parts:
        parts.get(part, lambda: speed(options.stops))()
