"""Route search over numbered locations, vehicles and travel-time functions.

This file is the solver's whole interface. Describe a problem as a `Model` with `build_model`, pass
it to `search` with a `SearchSettings`, and get a `Result`. `score` ranks any routes.
"""

from netroute.solver.build import build_model
from netroute.solver.compile_ahead import (
    compile_all_methods,
    compile_inserting_methods,
    compile_other_methods,
    compiling_meanwhile,
)
from netroute.solver.methods import search
from netroute.solver.model import (
    BREAK_FIELDS,
    FIRST,
    FIRST_TRIP,
    LAST,
    LATER_TRIP,
    LOCATION_FIELDS,
    TOLERANCE,
    VEHICLE_FIELDS,
    WINDOW_FIELDS,
    Model,
    RiskModel,
    SideConstraints,
    blank_constraints,
)
from netroute.solver.papers.milp import check_exact_size
from netroute.solver.rounds import Improvement
from netroute.solver.route.leaving_time import Leeway, Tour
from netroute.solver.route.lists import travel_by_route
from netroute.solver.run import Result, complete_routes, score
from netroute.solver.settings import (
    WORKDAY_METHODS,
    SearchOptions,
    SearchSettings,
    read_search_settings,
)
from netroute.solver.travel import NOWHERE, arc_ends

__all__ = [
    "BREAK_FIELDS",
    "FIRST",
    "FIRST_TRIP",
    "LAST",
    "LATER_TRIP",
    "LOCATION_FIELDS",
    "NOWHERE",
    "TOLERANCE",
    "VEHICLE_FIELDS",
    "WINDOW_FIELDS",
    "WORKDAY_METHODS",
    "Improvement",
    "Leeway",
    "Model",
    "Result",
    "RiskModel",
    "SearchOptions",
    "SearchSettings",
    "SideConstraints",
    "Tour",
    "arc_ends",
    "blank_constraints",
    "build_model",
    "check_exact_size",
    "compile_all_methods",
    "compile_inserting_methods",
    "compile_other_methods",
    "compiling_meanwhile",
    "complete_routes",
    "read_search_settings",
    "score",
    "search",
    "travel_by_route",
]
