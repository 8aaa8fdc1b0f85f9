"""Route search over numbered locations, vehicles and travel-time functions.

This file is the solver's whole interface. Describe a problem as a `Model` with `build_model`, pass
it to `run_search` with a `Search`, and get a `Result`. `score` ranks any routes.
"""

from netroute.solver.build import build_model
from netroute.solver.methods import run_search
from netroute.solver.model import (
    PLACE_FIELDS,
    TOLERANCE,
    VEHICLE_FIELDS,
    Extras,
    Model,
    Risk,
    blank_extras,
)
from netroute.solver.papers.milp import check_exact_size
from netroute.solver.route.leaving_time import Tour
from netroute.solver.route.lists import travel_by_route
from netroute.solver.run import Result, complete_routes, score
from netroute.solver.settings import Search, SearchOptions, search_of
from netroute.solver.travel import NOWHERE, arc_ends

__all__ = [
    "NOWHERE",
    "PLACE_FIELDS",
    "TOLERANCE",
    "VEHICLE_FIELDS",
    "Extras",
    "Model",
    "Result",
    "Risk",
    "Search",
    "SearchOptions",
    "Tour",
    "arc_ends",
    "blank_extras",
    "build_model",
    "check_exact_size",
    "complete_routes",
    "run_search",
    "score",
    "search_of",
    "travel_by_route",
]
