"""Compiles the kernels, or loads them from the cache, before the clock of a search starts."""

from functools import cache

import numpy as np

from netroute.common.arrays import records
from netroute.solvers.ants import reinforce
from netroute.solvers.colony import ANTS_PER_GENERATION, Mix
from netroute.solvers.extras import blank_extras
from netroute.solvers.insertion import post_insert
from netroute.solvers.model import PLACE_FIELDS, VEHICLE_FIELDS, Model, build_model
from netroute.solvers.pricing import total_cost
from netroute.solvers.routes import solution_of
from netroute.solvers.ruin import dissolve
from netroute.solvers.solution import copy_route
from netroute.solvers.time_colony import TimeColony
from netroute.timefunctions import constant_functions


def toy_model(with_extras: bool) -> Model:
    """One stop, and the same types as any model, which is all that compiling goes by."""
    places, vehicles = records(2, PLACE_FIELDS), records(1, VEHICLE_FIELDS)
    places.closes = vehicles.latest = vehicles.capacity = 10
    arcs, extras = constant_functions(1 - np.eye(2)), blank_extras(2, 1, 1) if with_extras else None
    return build_model(places, vehicles, arcs, objective="travel", extras=extras)


@cache
def compile_kernels(mix: Mix, with_extras: bool) -> None:
    """Let a colony work briefly on a toy problem, which calls just the kernels of its mix."""
    model = toy_model(with_extras)
    colony = TimeColony(model, solution_of(model, [[1]]), mix, seed=0, stream=0)
    colony.work(1, 0.0)
    copy_route(colony.best, colony.current, 0)
    post_insert(model, colony.trial, colony.scratch, 1, True)
    total_cost(model.extras, colony.trial)
    dissolve(model, colony.best, colony.scratch, 0)
    reinforce(model, colony.current, colony.trails, 1.0)
    colony.start_from(colony.current)
    for _ in range(ANTS_PER_GENERATION if mix.ants else 0):
        colony.send_ant(0.0)
