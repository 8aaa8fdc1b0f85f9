"""The steps that all methods share: the first solution, independent threads, and the result."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netroute.solver.build import toy_model
from netroute.solver.insertion.insert import post_insert
from netroute.solver.model import Model, route_limit_of
from netroute.solver.objective import Score, score_of
from netroute.solver.operators.ants import build_routes, new_trails
from netroute.solver.rounds import Improvement, Run, Worker, start_run
from netroute.solver.route.cost import price
from netroute.solver.route.leaving_time import Leeway, Tour, choose_leaving_times
from netroute.solver.route.lists import build_solution
from netroute.solver.settings import ColonyParameters, SearchSettings
from netroute.solver.solution import Solution, clone_solution, empty_solution, stops_of
from netroute.solver.workspace import new_workspace

_MOST_SPARE = 60  # Vehicles of a single kind, beyond a tenth more than the first solution uses.
_MOST_TRIMMED = 4
_BALANCED_SHARE = 0.8  # Of the mean day of a first solution, which the search will shorten.

# Makes a worker from a model, a first solution, a seed and the number of the thread.
WorkerMaker = Callable[[Model, Solution, int, int], Worker]


class Result(NamedTuple):
    """The outcome of a search."""

    routes: list[list[int]]  # The stops of each vehicle. Idle vehicles at the end may be left off.
    cost: float  # In the units of the model's objective.
    interrupted: bool  # Whether Ctrl-C ended the search.
    # From `exact`: no solution with as many stops and vehicles costs less.
    bound: float | None = None
    history: Sequence[Improvement] = ()

    def history_in(self, unit: float) -> list[Improvement]:
        """Return the history, with costs multiplied by what one of the model's is worth."""
        return [found._replace(cost=found.cost * unit) for found in self.history]

    def after(self, earlier: "Result") -> "Result":
        """Return the result with the history of the search that it went on from."""
        seconds, steps = earlier.history[-1][:2] if earlier.history else (0.0, 0)
        own = (
            found._replace(seconds=seconds + found.seconds, iteration=steps + found.iteration)
            for found in self.history
        )
        return self._replace(history=[*earlier.history, *own])

    def tours(self, model: Model, leeway: Leeway | None = None) -> list[Tour]:
        """Choose each route's leaving time and pauses."""
        return choose_leaving_times(model, build_solution(model, self.routes), leeway or Leeway())


def run_independently(
    model: Model,
    settings: SearchSettings,
    start: list[list[int]] | None,
    make_worker: WorkerMaker,
    max_per_round: int,
) -> Result:
    """Run one worker on each thread, with no exchange between them, and return the best result."""
    toy = toy_model(model.constraints is not None)
    # Compile the kernels before the clock starts.
    make_worker(toy, build_first_solution(toy, 0, None), 0, 0).work(1, 0.0)
    with start_run(model, settings, max_per_round) as run:
        incumbent = build_first_solution(model, settings.seed, start)
        run.record(incumbent, "construction")
        to_beat = score_of(model, incumbent)
        reduced_model = drop_surplus_vehicles(model, incumbent)
        workers = [
            make_worker(reduced_model, incumbent, settings.seed, k)
            for k in range(settings.thread_count)
        ]
        while run.goes_on():
            run.play_round(workers, incumbent)
            incumbent = min(
                (worker.best for worker in workers), key=lambda solution: score_of(model, solution)
            )
            if to_beat > (to_beat := score_of(model, incumbent)):
                run.record(incumbent, settings.method)
    return finish_result(model, build_solution(model, stops_of(incumbent)), settings, run)


def build_first_solution(model: Model, seed: int, start: list[list[int]] | None) -> Solution:
    """Build the solution that a search starts from, and fit the model's risk and balance to it.

    It begins with what is feasible of `start`. Without `start`, it begins with nearest-neighbour
    routes, or under side constraints with none. The remaining stops are inserted where they fit.
    """
    if start is not None:
        solution = _trim_until_feasible(model, start)
    else:
        solution, workspace = empty_solution(model), new_workspace(model, seed)
        if model.constraints is None:
            trails = new_trails(model, ColonyParameters())
            build_routes(model, solution, workspace, trails, route_limit_of(model), True)
        price(model, solution, workspace)
    solution = _insert_unassigned(model, solution, seed, thorough=False)
    return _linearise_risk_at(model, _set_balanced_day(model, solution))


def _trim_until_feasible(model: Model, start: list[list[int]]) -> Solution:
    """Take a few stops out of each infeasible route, and empty the route if that is not enough."""
    routes = [list(stops) for stops in start]
    for tries_left in range(_MOST_TRIMMED, -1, -1):
        solution = build_solution(model, routes)
        if not len(faulty := np.flatnonzero(solution.routes.cost == np.inf)):
            return solution
        for route in faulty:
            visits = solution.visits[route, 1 : len(routes[route]) + 1]
            locations = model.locations[visits.location]
            late = np.flatnonzero(visits.depart - locations.service > locations.closes)
            routes[route].pop(late[0] if len(late) else -1)
            routes[route] *= tries_left > 0
    return build_solution(model, routes)


def finish_result(model: Model, best: Solution, settings: SearchSettings, run: Run) -> Result:
    """Try once more to insert the best solution's unassigned stops, and return the result."""
    last = _insert_unassigned(model, clone_solution(model, best), settings.seed, thorough=True)
    if last.totals.unassigned < best.totals.unassigned:
        run.record(last, "insertion")
    cost, interrupted = float(last.totals.cost), run.interrupted.is_set()
    return Result(stops_of(last), cost, interrupted, history=run.history)


def drop_surplus_vehicles(model: Model, first: Solution) -> Model:
    """Return the model without the vehicles that are far beyond the first solution's needs.

    An unlimited fleet has a vehicle for each stop, and looking at them all only costs time. Kinds
    alternate in the list of vehicles, so cutting its end drops only vehicles of plentiful kinds.
    """
    in_use = np.flatnonzero(first.routes.stops).max(initial=0) + 1
    kinds = model.vehicles.kind.max() + 1
    if model.constraints is not None and model.constraints.kinds.balanced_day.any():
        return model
    enough = max(3 * in_use, 2 * kinds * first.totals.used) + 20 * kinds
    if kinds == 1:
        enough = min(enough, in_use + in_use // 10 + _MOST_SPARE)
    return model._replace(vehicles=model.vehicles[:enough])


def _insert_unassigned(model: Model, solution: Solution, seed: int, *, thorough: bool) -> Solution:
    """Return a copy with every unassigned stop inserted that fits a vehicle, idle or not.

    If the copy proves infeasible, return the solution itself.
    """
    trial, workspace = clone_solution(model, solution), new_workspace(model, seed)
    post_insert(model, trial, workspace, route_limit_of(model), thorough)
    return trial if price(model, trial, workspace) < np.inf else solution


def _set_balanced_day(model: Model, solution: Solution) -> Solution:
    """Under balance, aim at the day that this solution suggests, and return it priced anew."""
    if model.constraints is None or not model.constraints.kinds.balanced_day.any():
        return solution
    routes = solution.routes[solution.routes.stops > 0]
    if routes.work.sum() > 0:
        visits = solution.visits[solution.routes.stops > 0]
        spans = visits.depart[np.arange(len(routes)), routes.stops + 1] - visits.latest[:, 0]
        kinds = model.constraints.kinds
        worked = kinds.worked[model.vehicles.kind[solution.routes.stops > 0]]
        kinds.balanced_day = _BALANCED_SHARE * (worked + np.maximum(routes.work, spans)).mean()
    return build_solution(model, stops_of(solution))


def _linearise_risk_at(model: Model, solution: Solution) -> Solution:
    """Set the model's risk slopes to the tangent at this solution, and return it priced anew."""
    citywide_sd = solution.routes.citywide_sd.sum()
    local_variance = solution.routes.local_variance.sum()
    if model.constraints is None or not (deviation := np.sqrt(citywide_sd**2 + local_variance)):
        return solution
    terms = model.constraints.risk.terms
    terms.per_citywide_sd, terms.per_local_variance = (
        terms.beta * np.array([citywide_sd, 0.5]) / deviation
    )
    return build_solution(model, stops_of(solution))


def complete_routes(model: Model, routes: list[list[int]], seed: int) -> Result:
    """Keep the routes that are feasible, and insert the other stops wherever they fit."""
    solution = build_first_solution(model, seed, routes)
    return Result(stops_of(solution), float(solution.totals.cost), False)


def score(model: Model, routes: list[list[int]]) -> Score:
    """Rank the plan in which vehicle k serves `routes[k]`. A lower score is better."""
    return score_of(model, build_solution(model, routes))
