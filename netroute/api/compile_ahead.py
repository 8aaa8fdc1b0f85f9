"""Compiles every kernel, for those who build containers."""

from pathlib import Path

from netroute import samples
from netroute.arcs.build import build_arcs
from netroute.arcs.placement import ROUTERS
from netroute.arcs.workers import Workers
from netroute.common.cache import cache_folder
from netroute.common.files import check_writable
from netroute.common.progress import quiet, stage
from netroute.common.side_process import side_process
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.planning.planner import plan_day
from netroute.problem.problem import Problem
from netroute.solver import SearchSettings, compile_all_methods
from netroute.traffic.settings import Traffic

_PLACES = 5


def compile_everything() -> Path:
    """Compile all kernels on two cores, and return the folder that keeps them."""
    check_writable(folder := cache_folder("kernels"))
    with (
        stage("Compiling all of netroute") as report,
        quiet(),
        side_process(compile_all_methods, True) as wait,
    ):
        compile_all_methods(False)
        report(0.4, "")
        _plan_on_roads()
        report(0.6, "")
        wait()
        compile_all_methods(True)  # Only loads them, unless the other process has failed.
    return folder


def _plan_on_roads() -> None:
    """Plan a few stops of the sample city, on each kind of arcs."""
    network, stops = Network.from_file(samples.CITY), read_stops(samples.ORDERS)[:_PLACES]
    for paths in ROUTERS:
        for estimated in (False, True):
            arcs = build_arcs(
                network, stops, Traffic(), paths, Fleet(), Workers(), estimated=estimated
            )
            plan_day(Problem(stops, Fleet(), arcs), SearchSettings(iterations=1))
