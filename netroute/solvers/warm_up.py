"""Compiles the kernels, or loads them from the cache, before the clock of a search starts."""

from functools import cache

import numpy as np

from netroute.arcs.functions import constant_functions
from netroute.common.arrays import records
from netroute.solvers.colony import ANTS_PER_GENERATION, Mix
from netroute.solvers.model import PLACE_FIELDS, VEHICLE_FIELDS, build_model
from netroute.solvers.routes import solution_of
from netroute.solvers.solution import copy_route
from netroute.solvers.time_colony import TimeColony


@cache
def compile_kernels(mix: Mix) -> None:
    """Let a colony work briefly on a toy problem, which calls just the kernels of its mix."""
    places, vehicles = records(2, PLACE_FIELDS), records(1, VEHICLE_FIELDS)
    places.closes = vehicles.latest = vehicles.capacity = 10
    model = build_model(places, vehicles, constant_functions(1 - np.eye(2)), objective="travel")
    colony = TimeColony(model, solution_of(model, [[1]]), mix, seed=0, stream=0)
    colony.work(1, 0.0)
    copy_route(colony.best, colony.current, 0)
    for _ in range(ANTS_PER_GENERATION):
        colony.send_ant(0.0)
