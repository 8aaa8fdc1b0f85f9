"""What every method does before, around and after its search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netroute.solver.build import toy_model
from netroute.solver.model import Model, most_routes
from netroute.solver.objective import Score, score_of
from netroute.solver.operators.ants import build_routes, new_trails
from netroute.solver.operators.insert import post_insert
from netroute.solver.rounds import Run, Worker, running
from netroute.solver.route.cost import price
from netroute.solver.route.leaving_time import Tour, tours_of
from netroute.solver.route.lists import solution_of
from netroute.solver.settings import Search
from netroute.solver.solution import Solution, cloned, empty_solution, stops_of
from netroute.solver.workspace import new_scratch

# From a model, a first solution, a seed and the number of the thread.
WorkerMaker = Callable[[Model, Solution, int, int], Worker]


class Result(NamedTuple):
    routes: list[list[int]]  # The stops of each vehicle, for as many vehicles as may be in use.
    cost: float
    interrupted: bool
    bound: float | None = None  # No solution with as many stops and vehicles costs less.

    def tours(self, model: Model, travel_slack: float = 0.0) -> list[Tour]:
        return tours_of(model, solution_of(model, self.routes), travel_slack)


def run_apart(
    model: Model,
    search: Search,
    start: list[list[int]] | None,
    make: WorkerMaker,
    most_a_round: int,
) -> Result:
    """Each thread searches on its own, and the best of them wins."""
    toy = toy_model(model.extras is not None)
    make(toy, first_solution(toy, 0, None), 0, 0).work(1, 0.0)  # Compiles, off the clock.
    with running(search, most_a_round) as run:
        leader = first_solution(model, search.seed, start)
        fewer = with_fewer_idle(model, leader)
        workers = [make(fewer, leader, search.seed, k) for k in range(search.thread_count)]
        while run.goes_on():
            run.play_round(workers, leader)
            leader = min((worker.best for worker in workers), key=lambda own: score_of(model, own))
    return result_of(model, solution_of(model, stops_of(leader)), search, run)


def first_solution(model: Model, seed: int, start: list[list[int]] | None) -> Solution:
    """From the sound ones of the routes in `start`, or from scratch."""
    if start is not None:
        costs = solution_of(model, start).routes.cost
        solution = solution_of(model, [s if costs[k] < np.inf else [] for k, s in enumerate(start)])
    else:
        solution, scratch = empty_solution(model), new_scratch(model, seed)
        if model.extras is None:
            build_routes(model, solution, scratch, new_trails(model), most_routes(model), True)
        price(model, solution, scratch)
    return _with_tangent_at(model, _with_all_that_fit(model, solution, seed, thorough=False))


def result_of(model: Model, best: Solution, search: Search, run: Run) -> Result:
    best = _with_all_that_fit(model, cloned(model, best), search.seed, thorough=True)
    return Result(stops_of(best), float(best.tally.cost), run.interrupted.is_set())


def with_fewer_idle(model: Model, first: Solution) -> Model:
    """An unlimited fleet has a vehicle for each stop. Looking at them all only costs time.

    Kinds take turns in the list of vehicles, so its end holds only those of which there are many.
    """
    in_use = np.flatnonzero(first.routes.stops).max(initial=0) + 1
    kinds = model.vehicles.kind.max() + 1
    return model._replace(vehicles=model.vehicles[: 3 * in_use + 20 * kinds])


def _with_all_that_fit(model: Model, solution: Solution, seed: int, *, thorough: bool) -> Solution:
    """Try every absent stop in every vehicle, idle ones included."""
    fuller, scratch = cloned(model, solution), new_scratch(model, seed)
    post_insert(model, fuller, scratch, most_routes(model), thorough)
    return fuller if price(model, fuller, scratch) < np.inf else solution


def _with_tangent_at(model: Model, solution: Solution) -> Solution:
    """Set the model's weights for the two kinds of deviation by how much this solution has."""
    shared, variance = solution.routes.shared.sum(), solution.routes.variance.sum()
    if model.extras is None or not (deviation := np.sqrt(shared**2 + variance)):
        return solution
    terms = model.extras.risk.terms
    terms.per_shared, terms.per_variance = terms.beta * np.array([shared, 0.5]) / deviation
    return solution_of(model, stops_of(solution))


def complete_routes(model: Model, routes: list[list[int]], seed: int) -> Result:
    """Keep the feasible ones of these routes, and insert the other stops wherever they fit."""
    solution = first_solution(model, seed, routes)
    return Result(stops_of(solution), float(solution.tally.cost), False)


def score(model: Model, routes: list[list[int]]) -> Score:
    """Rank the plan in which vehicle k serves `routes[k]`. A lower score is better."""
    return score_of(model, solution_of(model, routes))
