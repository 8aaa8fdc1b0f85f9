"""What every method does before, around and after its search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netroute.solver.build import toy_model
from netroute.solver.model import Model, route_limit_of
from netroute.solver.objective import Score, score_of
from netroute.solver.operators.ants import build_routes, new_trails
from netroute.solver.operators.insert import post_insert
from netroute.solver.rounds import Run, Worker, start_run
from netroute.solver.route.cost import price
from netroute.solver.route.leaving_time import Tour, choose_leaving_times
from netroute.solver.route.lists import build_solution
from netroute.solver.settings import SearchSettings
from netroute.solver.solution import Solution, clone_solution, empty_solution, stops_of
from netroute.solver.workspace import new_workspace

# From a model, a first solution, a seed and the number of the thread.
WorkerMaker = Callable[[Model, Solution, int, int], Worker]


class Result(NamedTuple):
    routes: list[list[int]]  # The stops of each vehicle, for as many vehicles as may be in use.
    cost: float
    interrupted: bool
    bound: float | None = None  # No solution with as many stops and vehicles costs less.

    def tours(self, model: Model, travel_slack: float = 0.0) -> list[Tour]:
        return choose_leaving_times(model, build_solution(model, self.routes), travel_slack)


def run_independently(
    model: Model,
    settings: SearchSettings,
    start: list[list[int]] | None,
    make: WorkerMaker,
    most_a_round: int,
) -> Result:
    """Each thread searches on its own, and the best of them wins."""
    toy = toy_model(model.constraints is not None)
    make(toy, build_first_solution(toy, 0, None), 0, 0).work(1, 0.0)  # Compiles, off the clock.
    with start_run(settings, most_a_round) as run:
        incumbent = build_first_solution(model, settings.seed, start)
        fewer = drop_surplus_vehicles(model, incumbent)
        workers = [make(fewer, incumbent, settings.seed, k) for k in range(settings.thread_count)]
        while run.goes_on():
            run.play_round(workers, incumbent)
            incumbent = min(
                (worker.best for worker in workers), key=lambda own: score_of(model, own)
            )
    return finish_result(model, build_solution(model, stops_of(incumbent)), settings, run)


def build_first_solution(model: Model, seed: int, start: list[list[int]] | None) -> Solution:
    """From the sound ones of the routes in `start`, or from scratch."""
    if start is not None:
        costs = build_solution(model, start).routes.cost
        solution = build_solution(
            model, [s if costs[k] < np.inf else [] for k, s in enumerate(start)]
        )
    else:
        solution, workspace = empty_solution(model), new_workspace(model, seed)
        if model.constraints is None:
            build_routes(model, solution, workspace, new_trails(model), route_limit_of(model), True)
        price(model, solution, workspace)
    return _with_tangent_at(model, _with_all_that_fit(model, solution, seed, thorough=False))


def finish_result(model: Model, best: Solution, settings: SearchSettings, run: Run) -> Result:
    best = _with_all_that_fit(model, clone_solution(model, best), settings.seed, thorough=True)
    return Result(stops_of(best), float(best.totals.cost), run.interrupted.is_set())


def drop_surplus_vehicles(model: Model, first: Solution) -> Model:
    """An unlimited fleet has a vehicle for each stop. Looking at them all only costs time.

    Kinds take turns in the list of vehicles, so its end holds only those of which there are many.
    """
    in_use = np.flatnonzero(first.routes.stops).max(initial=0) + 1
    kinds = model.vehicles.kind.max() + 1
    return model._replace(vehicles=model.vehicles[: 3 * in_use + 20 * kinds])


def _with_all_that_fit(model: Model, solution: Solution, seed: int, *, thorough: bool) -> Solution:
    """Try every absent stop in every vehicle, idle ones included."""
    fuller, workspace = clone_solution(model, solution), new_workspace(model, seed)
    post_insert(model, fuller, workspace, route_limit_of(model), thorough)
    return fuller if price(model, fuller, workspace) < np.inf else solution


def _with_tangent_at(model: Model, solution: Solution) -> Solution:
    """Set the model's weights for the two kinds of deviation by how much this solution has."""
    citywide_sd, local_variance = (
        solution.routes.citywide_sd.sum(),
        solution.routes.local_variance.sum(),
    )
    if model.constraints is None or not (deviation := np.sqrt(citywide_sd**2 + local_variance)):
        return solution
    terms = model.constraints.risk.terms
    terms.per_citywide_sd, terms.per_local_variance = (
        terms.beta * np.array([citywide_sd, 0.5]) / deviation
    )
    return build_solution(model, stops_of(solution))


def complete_routes(model: Model, routes: list[list[int]], seed: int) -> Result:
    """Keep the feasible ones of these routes, and insert the other stops wherever they fit."""
    solution = build_first_solution(model, seed, routes)
    return Result(stops_of(solution), float(solution.totals.cost), False)


def score(model: Model, routes: list[list[int]]) -> Score:
    """Rank the plan in which vehicle k serves `routes[k]`. A lower score is better."""
    return score_of(model, build_solution(model, routes))
