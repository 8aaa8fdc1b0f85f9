"""Compiles the kernels of MACS on a toy problem, so that no search's time goes into that."""

from functools import cache

from netroute.solver.build import toy_model
from netroute.solver.insertion.insert import post_insert
from netroute.solver.macs.colony import IterationMix
from netroute.solver.macs.ruin_recreate import ruin_and_recreate
from netroute.solver.macs.time_colony import TimeColony
from netroute.solver.operators.ants import build_routes, reinforce
from netroute.solver.operators.local_search import run_local_search_cycle
from netroute.solver.operators.remove import remove_route
from netroute.solver.route.cost import total_cost
from netroute.solver.route.lists import build_solution
from netroute.solver.solution import copy_route

MAIN_KERNELS = ruin_and_recreate, run_local_search_cycle, build_routes


@cache
def compile_kernels(mix: IterationMix, with_constraints: bool) -> None:
    """Compile all kernels that this mix needs."""
    compile_insertion(with_constraints, mix.ruin_and_recreate)
    compile_ants(with_constraints)


def compile_insertion(with_constraints: bool, ruins: bool = True) -> None:
    """Compile the kernels that insert stops. They share much code, so one process does them all."""
    colony = _toy_colony(with_constraints, ruins)
    colony.work(1, 0.0)
    post_insert(colony.model, colony.trial, colony.workspace, 1, True)


def compile_ants(with_constraints: bool) -> None:
    """Compile the other kernels."""
    colony = _toy_colony(with_constraints, False)
    model, solution, workspace = colony.model, colony.trial, colony.workspace
    run_local_search_cycle(model, solution, workspace)
    reinforce(model, solution, colony.trails, 1.0)
    remove_route(model, solution, workspace, 0)
    build_routes(model, solution, workspace, colony.trails, 1, False)
    total_cost(model.constraints, solution)
    copy_route(colony.best, colony.current, 0)
    colony.start_from(colony.current)


def _toy_colony(with_constraints: bool, ruins: bool) -> TimeColony:
    model, mix = toy_model(with_constraints), IterationMix(ruins, ants=0.0)
    return TimeColony(model, build_solution(model, [[1]]), mix, seed=0, stream=0)
