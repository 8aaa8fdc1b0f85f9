"""Solves a benchmark instance file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, atomic
from netroute.inputs.instances.reader import read_instance
from netroute.planning.capabilities import check_exact, check_method, risk_features
from netroute.planning.encode_instance import encode_instance, perturbed_constraints
from netroute.solver import SearchOptions, complete_routes, read_search_settings, search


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
    search_settings = read_search_settings(options)
    if search_settings.objective == "cost":
        raise InputError("The objective cost needs a fleet table, which an instance does not have.")
    if search_settings.risk or search_settings.service_level:
        raise InputError("risk and service level need deviations, which an instance does not have.")
    check_method(search_settings.method, risk_features(search_settings))
    instance = read_instance(path, rounding)
    check_exact(search_settings, len(instance.demand) - 1)
    model = plain = encode_instance(instance, search_settings.objective)
    if search_settings.perturb:
        model = encode_instance(
            instance, search_settings.objective, perturbed_constraints(plain, search_settings)
        )
    if search_settings.method == "exact" and plain.flags.time_dependent:
        warn("exact froze the travel times at the depot's opening. Its bound holds for those.")
        model = encode_instance(instance, search_settings.objective, frozen=True)
    result = search(model, search_settings)
    if model is not plain:
        unperturbed = complete_routes(plain, result.routes, search_settings.seed)
        result = result._replace(routes=unperturbed.routes, cost=unperturbed.cost)
    tours = result.tours(plain)
    unserved = sorted(set(range(1, len(model.locations))).difference(*result.routes))
    if unserved:
        warn(f"No route was found for the customers {some_of(list(map(str, unserved)))}.")
    routes, departures = [tour.stops for tour in tours], [tour.leave for tour in tours]
    return InstanceSolution(
        routes, departures, result.cost, unserved, result.interrupted, result.bound
    )
