"""Compiles every kernel, for those who build containers."""

import os
from contextlib import ExitStack
from pathlib import Path

import networkx as nx

from netroute import samples
from netroute.api.ask import isochrones, route
from netroute.arcs.build import virtual_arcs
from netroute.arcs.filling.scaled_rows import scale_table
from netroute.common.cache import cache_folder
from netroute.common.clock import DAY
from netroute.common.files import check_writable
from netroute.common.progress import quiet, stage
from netroute.common.side_process import side_process
from netroute.common.workers import Workers
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.paths.networkx import robust_path
from netroute.planning.plan_day import plan_day
from netroute.problem.problem import Problem
from netroute.routing.graph.turn_graph import prepare_graph
from netroute.routing.periods import PATHS
from netroute.solver import (
    SearchSettings,
    compile_all_methods,
    compile_inserting_methods,
    compile_other_methods,
)

_PLACES = 5


def compile_everything() -> Path:
    """Compile all kernels, on up to three cores, and return the folder that keeps them."""
    check_writable(folder := cache_folder("kernels"))
    parts = [(compile_inserting_methods, True), (compile_all_methods, False)]
    with stage("Compiling all of netroute") as report, quiet(), ExitStack() as processes:
        beside = parts[: (os.cpu_count() or 1) - 1]
        waits = [processes.enter_context(side_process(*part)) for part in beside]
        _plan_on_roads()
        report(0.5, "")
        compile_all_methods(False)
        report(0.7, "")
        compile_other_methods(True)
        report(0.9, "")
        for wait in waits:
            wait()
        compile_all_methods(True)  # Only loads them, unless another process has failed.
    return folder


def _plan_on_roads() -> None:
    """Plan a few stops of the sample city, on each kind of arcs, and ask its roads."""
    network, stops = Network.from_file(samples.CITY), read_stops(samples.ORDERS)[:_PLACES]
    prepare_graph(network.roads)  # The cache may hold this map's hierarchy, but not the kernels.
    fleet, search = Fleet(), SearchSettings(iterations=1)
    for paths in PATHS:
        arcs = virtual_arcs(network, stops, paths=paths)
        arcs.path(arcs.ids[0], arcs.ids[1], 0)
        plan_day(Problem(stops, fleet, arcs), search)
    (table,) = arcs.arc_tables
    assert table.placement is not None
    depots = (stops["type"] == "depot").to_numpy()
    scaled = scale_table(table.placement, arcs.ids, depots, (0, DAY), Workers(), lambda _: None)
    plan_day(Problem(stops, fleet, arcs.with_tables([scaled])), search)
    origin, destination = stops.geometry[:2]
    virtual_arcs(network, stops[:2]).update(stops)
    path = route(network, origin, destination, at=0, paths="fastest")
    _ = path.regret, path.p95_s  # Computed when read.
    isochrones(network, origin, 1, arrive_by=0)
    robust_path(nx.DiGraph([(0, 1, {"low": 1, "high": 2})]), 0, 1)
