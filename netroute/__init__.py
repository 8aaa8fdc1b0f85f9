"""Routes, travel times, isochrones and delivery tours on real roads, in city traffic.

The names in ``__all__`` are the public API. Every submodule but ``samples`` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netroute.api.ask import isochrones, route, travel_times
    from netroute.api.calibrate import Calibration, calibrate
    from netroute.api.compare import Comparison, compare
    from netroute.api.eta import eta
    from netroute.api.evaluate import Evaluation, evaluate
    from netroute.api.geocode import geocode
    from netroute.api.instances import InstanceSolution, solve_instance
    from netroute.api.plan import Plan
    from netroute.api.play import PlayedDay, play_day
    from netroute.api.replan import replan
    from netroute.api.solve import plan_tours, solve
    from netroute.api.what_if import WhatIf, what_if
    from netroute.arcs.arc_path import ArcPath
    from netroute.arcs.build import virtual_arcs
    from netroute.arcs.virtual_arcs import VirtualArcs
    from netroute.common.errors import DownloadError, InputError, NetrouteError, NetrouteWarning
    from netroute.common.progress import show_progress
    from netroute.export.roads import save_network
    from netroute.inputs.fleet import Fleet
    from netroute.inputs.stops import read_stops
    from netroute.network.network import Network
    from netroute.paths.networkx import RobustPath, robust_path
    from netroute.planning.records import Violation
    from netroute.problem.problem import Problem
    from netroute.traffic.settings import Traffic
    from netroute.traffic.zones import Zone

__version__ = "0.3.0"

__all__ = [
    "ArcPath",
    "Calibration",
    "Comparison",
    "DownloadError",
    "Evaluation",
    "Fleet",
    "InputError",
    "InstanceSolution",
    "NetrouteError",
    "NetrouteWarning",
    "Network",
    "Plan",
    "PlayedDay",
    "Problem",
    "RobustPath",
    "Traffic",
    "Violation",
    "VirtualArcs",
    "WhatIf",
    "Zone",
    "calibrate",
    "compare",
    "eta",
    "evaluate",
    "geocode",
    "isochrones",
    "plan_tours",
    "play_day",
    "read_stops",
    "replan",
    "robust_path",
    "route",
    "save_network",
    "show_progress",
    "solve",
    "solve_instance",
    "travel_times",
    "virtual_arcs",
    "what_if",
]

# Imported on first use: numba and geopandas would cost `netroute --help` over a second.
_HOMES = {
    "ArcPath": "arcs.arc_path",
    "Calibration": "api.calibrate",
    "Comparison": "api.compare",
    "DownloadError": "common.errors",
    "Evaluation": "api.evaluate",
    "Fleet": "inputs.fleet",
    "InputError": "common.errors",
    "InstanceSolution": "api.instances",
    "NetrouteError": "common.errors",
    "NetrouteWarning": "common.errors",
    "Network": "network.network",
    "Plan": "api.plan",
    "PlayedDay": "api.play",
    "Problem": "problem.problem",
    "RobustPath": "paths.networkx",
    "Traffic": "traffic.settings",
    "Violation": "planning.records",
    "VirtualArcs": "arcs.virtual_arcs",
    "WhatIf": "api.what_if",
    "Zone": "traffic.zones",
    "calibrate": "api.calibrate",
    "compare": "api.compare",
    "eta": "api.eta",
    "evaluate": "api.evaluate",
    "isochrones": "api.ask",
    "plan_tours": "api.solve",
    "play_day": "api.play",
    "read_stops": "inputs.stops",
    "replan": "api.replan",
    "robust_path": "paths.networkx",
    "route": "api.ask",
    "save_network": "export.roads",
    "show_progress": "common.progress",
    "solve": "api.solve",
    "solve_instance": "api.instances",
    "travel_times": "api.ask",
    "virtual_arcs": "arcs.build",
    "geocode": "api.geocode",
    "what_if": "api.what_if",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netroute' has no attribute {name!r}")
    return getattr(import_module(f"netroute.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
