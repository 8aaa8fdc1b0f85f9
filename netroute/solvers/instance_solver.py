"""Solves a benchmark instance file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from netroute.arcs.table import check_stop_count
from netroute.common.arrays import records
from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, atomic
from netroute.inputs.instances.instance import Instance, SpeedZones
from netroute.inputs.instances.reader import read_instance
from netroute.inputs.instances.speed_zones import zone_functions
from netroute.solvers.extras import Extras, blank_extras
from netroute.solvers.features import check_exact, check_method, risk_features
from netroute.solvers.methods import run_search
from netroute.solvers.model import PLACE_FIELDS, VEHICLE_FIELDS, Model, build_model
from netroute.solvers.risk_model import with_delays
from netroute.solvers.run import first_solution
from netroute.solvers.settings import Search, SearchOptions, search_of
from netroute.solvers.solution import stops_of
from netroute.timefunctions import Functions, constant_functions, evaluate, pack


@dataclass(frozen=True)
class InstanceSolution:
    """Routes for a benchmark instance, as customer numbers. The depot, 0, is left out.

    `cost` is the total duration under that objective, and otherwise the total travel time.
    """

    routes: list[list[int]]
    departures: list[float]
    cost: float
    unserved: list[int]
    interrupted: bool
    bound: float | None = None  # From the method exact.

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "vehicles": len(self.routes),
            "served": sum(map(len, self.routes)),
            "unserved": len(self.unserved),
            "cost": round(self.cost, 6),
            "interrupted": self.interrupted,
            **({} if self.bound is None else {"bound": round(self.bound, 6)}),
        }

    def save(self, path: FilePath) -> None:
        """Write CVRPLIB's solution format."""
        lines = [f"Route #{k}: {' '.join(map(str, r))}" for k, r in enumerate(self.routes, start=1)]
        cost = f"{self.cost:.6f}".rstrip("0").rstrip(".")
        with atomic(Path(path).expanduser()) as scratch:
            scratch.write_text("\n".join([*lines, f"Cost {cost}\n"]), "utf-8")


def solve_instance(
    path: FilePath, *, rounding: str = "none", **options: Unpack[SearchOptions]
) -> InstanceSolution:
    """Solve a Solomon, VRPLIB or MAMUT-routing file.

    Parameters
    ----------
    rounding
        Of each Euclidean arc: "none", to the "nearest" integer, or "dimacs", down to one decimal.

    See `solve` for the other parameters. The minutes of `perturb` are the instance's units of time.
    """
    search = search_of(options)
    if search.objective == "cost":
        raise InputError("The objective cost needs a fleet table, which an instance does not have.")
    if search.risk or search.service_level:
        raise InputError("risk and service level need deviations, which an instance does not have.")
    check_method(search.method, risk_features(search))
    instance = read_instance(path, rounding)
    check_exact(search, len(instance.demand) - 1)
    model = plain = instance_model(instance, search.objective)
    if search.perturb:
        model = instance_model(instance, search.objective, _perturbed(plain, search))
    if search.method == "exact" and plain.rules.timed:
        warn("exact froze the travel times at the depot's opening. Its bound holds for those.")
        model = instance_model(instance, search.objective, frozen=True)
    result = run_search(model, search)
    if model is not plain:
        solution = first_solution(plain, search.seed, result.routes)
        result = result._replace(routes=stops_of(solution), cost=float(solution.tally.cost))
    tours = result.tours(plain)
    unserved = sorted(set(range(1, len(model.places))).difference(*result.routes))
    if unserved:
        warn(f"No route was found for the customers {some_of(list(map(str, unserved)))}.")
    routes, departures = [tour.stops for tour in tours], [tour.leave for tour in tours]
    return InstanceSolution(
        routes, departures, result.cost, unserved, result.interrupted, result.bound
    )


def instance_model(
    instance: Instance, objective: str, extras: Extras | None = None, *, frozen: bool = False
) -> Model:
    count = len(instance.demand)
    check_stop_count(count - 1)
    places = records(count, PLACE_FIELDS)
    places.opens, places.closes = instance.windows.T
    places.service, places.demand = instance.service, instance.demand
    places.service[0] = 0
    vehicles = records(max(1, min(instance.vehicles or count, count - 1)), VEHICLE_FIELDS)
    vehicles.earliest, vehicles.latest = instance.windows[0]
    vehicles.capacity = instance.capacity
    functions, times = _functions(instance), np.empty(count * count)
    if frozen:
        evaluate(functions, np.arange(len(times)), float(instance.windows[0, 0]), times)
        functions = constant_functions(times)
    return build_model(places, vehicles, functions, objective=objective, extras=extras)


def _perturbed(model: Model, search: Search) -> Extras:
    """The model's own rules, and the search's delays."""
    extras = blank_extras(len(model.places), 1, 1)
    extras.capacity[:], extras.delivery[:, 0] = model.vehicles.capacity[0], model.places.demand
    extras.last_start[0] = model.places.closes
    if search.objective == "duration":
        extras.kinds.per_duration, extras.kinds.per_travel = 1.0, 0.0
    return extras._replace(risk=with_delays(extras.risk, search, depots=1, unit=1.0))


def _functions(instance: Instance) -> Functions:
    if isinstance(instance.travel, SpeedZones):
        return zone_functions(instance.travel)
    if isinstance(instance.travel, list):
        return pack(instance.travel)
    return constant_functions(instance.travel)
