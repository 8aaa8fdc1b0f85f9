"""Solves a benchmark instance file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netroute.arcs.functions import Functions, constant_functions, pack
from netroute.arcs.limits import check_stop_count
from netroute.arcs.speed_zones import zone_functions
from netroute.common.arrays import records
from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, atomic
from netroute.inputs.instances.instance import Instance, SpeedZones
from netroute.inputs.instances.reader import read_instance
from netroute.solvers.macs import run_macs
from netroute.solvers.model import PLACE_FIELDS, VEHICLE_FIELDS, Model, build_model
from netroute.solvers.settings import Search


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

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "vehicles": len(self.routes),
            "served": sum(map(len, self.routes)),
            "unserved": len(self.unserved),
            "cost": round(self.cost, 6),
            "interrupted": self.interrupted,
        }

    def save(self, path: FilePath) -> None:
        """Write CVRPLIB's solution format."""
        lines = [f"Route #{k}: {' '.join(map(str, r))}" for k, r in enumerate(self.routes, start=1)]
        cost = f"{self.cost:.6f}".rstrip("0").rstrip(".")
        with atomic(Path(path).expanduser()) as scratch:
            scratch.write_text("\n".join([*lines, f"Cost {cost}\n"]), "utf-8")


def solve_instance(
    path: FilePath,
    *,
    rounding: str = "none",
    method: str = "macs",
    objective: str = "vehicles",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> InstanceSolution:
    """Solve a Solomon, VRPLIB or MAMUT-routing file.

    Parameters
    ----------
    rounding
        Of each Euclidean arc: "none", to the "nearest" integer, or "dimacs", down to one decimal.

    See `solve` for the other parameters.
    """
    search = Search(
        method=method,
        objective=objective,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
    )
    if objective == "cost":
        raise InputError("The objective cost needs a fleet table, which an instance does not have.")
    model = instance_model(read_instance(path, rounding), objective)
    result = run_macs(model, search)
    tours = result.tours(model)
    unserved = sorted(set(range(1, len(model.places))).difference(*result.routes))
    if unserved:
        warn(f"No route was found for the customers {some_of(list(map(str, unserved)))}.")
    routes, departures = [tour.stops for tour in tours], [tour.leave for tour in tours]
    return InstanceSolution(routes, departures, result.cost, unserved, result.interrupted)


def instance_model(instance: Instance, objective: str) -> Model:
    count = len(instance.demand)
    check_stop_count(count - 1)
    places = records(count, PLACE_FIELDS)
    places.opens, places.closes = instance.windows.T
    places.service, places.demand = instance.service, instance.demand
    places.service[0] = 0
    vehicles = records(max(1, min(instance.vehicles or count, count - 1)), VEHICLE_FIELDS)
    vehicles.earliest, vehicles.latest = instance.windows[0]
    vehicles.capacity = instance.capacity
    return build_model(places, vehicles, _functions(instance), objective=objective)


def _functions(instance: Instance) -> Functions:
    if isinstance(instance.travel, SpeedZones):
        return zone_functions(instance.travel)
    if isinstance(instance.travel, list):
        return pack(instance.travel)
    return constant_functions(instance.travel)
