"""Solves a benchmark instance file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, atomic
from netroute.inputs.instances.reader import read_instance
from netroute.planning.capabilities import check_method, check_objective_and_size, option_names
from netroute.planning.encode_instance import (
    EncodedInstance,
)
from netroute.planning.tables import history_table
from netroute.solver import (
    Improvement,
    SearchOptions,
    complete_routes,
    read_search_settings,
    score,
    search,
)

_RULES = "fleets, depots, pairs, reloads or prizes in an instance"


@dataclass(frozen=True)
class InstanceSolution:
    """The routes found for a benchmark instance. Times are in the instance's units.

    Attributes
    ----------
    routes
        The customer numbers of each route, in order. The ends are left out, and a depot's
        number within a route is a reload.
    departures
        When each route leaves the depot.
    cost
        What the objective minimises after the vehicles: travel time, duration, their sum, or cost.
    unserved
        The customers that are in no route.
    interrupted
        Whether Ctrl-C ended the search early.
    bound
        From the method "exact": a lower bound on the cost of any solution with as many customers
        and vehicles. Otherwise None.
    vehicles
        The number, from 0, of the instance's vehicle that drives each route. None for plain files.
    """

    routes: list[list[int]]
    departures: list[float]
    cost: float
    unserved: list[int]
    interrupted: bool
    bound: float | None = None
    vehicles: list[int] | None = None
    _first_customer: int = field(default=1, repr=False)
    _improvements: Sequence[Improvement] = field(default=(), repr=False, compare=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The counts of vehicles and customers, the cost, `interrupted`, and any bound."""
        return {
            "vehicles": len(self.routes),
            "served": sum(k >= self._first_customer for route in self.routes for k in route),
            "unserved": len(self.unserved),
            "cost": round(self.cost, 6),
            "interrupted": self.interrupted,
            **({} if self.bound is None else {"bound": round(self.bound, 6)}),
        }

    @property
    def history(self) -> pd.DataFrame:
        """A row for each new best solution of the search, as its threads compare them.

        The columns are `seconds`, `iteration`, `vehicles`, `cost` and `found_by`.
        """
        return history_table(self._improvements)

    def save(self, path: FilePath) -> None:
        """Write the routes and the cost in CVRPLIB's solution format. Route k is vehicle k's.

        Parameters
        ----------
        path
            The file to write.
        """
        by_vehicle = dict(zip(self.vehicles or range(len(self.routes)), self.routes, strict=True))
        lines = [
            f"Route #{k + 1}: {' '.join(map(str, by_vehicle.get(k, [])))}"
            for k in range(max(by_vehicle, default=-1) + 1)
        ]
        cost = f"{self.cost:.6f}".rstrip("0").rstrip(".")
        with atomic(Path(path).expanduser()) as temporary:
            temporary.write_text("\n".join([*lines, f"Cost {cost}\n"]), "utf-8")


def solve_instance(
    path: FilePath, *, rounding: str = "none", **options: Unpack[SearchOptions]
) -> InstanceSolution:
    """Solve a Solomon, Li and Lim, VRPLIB or MAMUT-routing file.

    Parameters
    ----------
    path
        The instance file. Its format is recognised from its content.
    rounding
        How to round each Euclidean distance: "none", to the "nearest" integer, "dimacs", down to
        one decimal, or "exact", to thousandths.
    **options
        The search options of `solve`. The default objective is "vehicles", and "cost" is PyVRP's.
        `perturb` is in the instance's units of time, not minutes.

    Returns
    -------
    InstanceSolution

    Raises
    ------
    InputError
        If the file cannot be read, or an option is invalid. An instance has no data for `risk` or
        `service_level`.

    Examples
    --------
    Solomon's format gives the fleet size and the capacity, and then a row for each location:
    number, x, y, demand, ready time, due time and service time.

    >>> import netroute as nr
    >>> from pathlib import Path
    >>> rows = ["tiny", "2 10", "0 0 0 0 0 100 0", "1 3 4 6 0 100 1", "2 6 8 6 0 100 1"]
    >>> _ = Path("tiny.txt").write_text("\\n".join(rows))
    >>> solution = nr.solve_instance("tiny.txt", iterations=100)
    >>> len(solution.routes), solution.unserved
    (2, [])
    """
    search_settings = read_search_settings(options, default_objective="vehicles")
    if search_settings.risk or search_settings.service_level:
        raise InputError("risk and service level need deviations, which an instance does not have.")
    if search_settings.balance:
        raise InputError("balance is for plans, not for benchmark instances.")
    check_method(search_settings.method, option_names(search_settings))
    instance = read_instance(path, rounding)
    check_method(search_settings.method, [_RULES] if instance.rules else [])
    check_objective_and_size(search_settings, len(instance.demand) - 1)
    encoded = EncodedInstance(instance, search_settings.objective)
    model = instance_model = encoded.build()
    if search_settings.perturb:
        model = encoded.build(search_settings)
    if search_settings.method == "exact" and instance_model.flags.time_dependent:
        warn("exact froze the travel times at the depot's opening. Its bound holds for those.")
        model = encoded.build(frozen=True)
    result = search(model, search_settings)
    if model is not instance_model:
        repriced = complete_routes(instance_model, result.routes, search_settings.seed)
        result = result._replace(routes=repriced.routes, cost=repriced.cost)
    tours = result.tours(instance_model)
    routes = [encoded.places[tour.stops].tolist() for tour in tours]
    unserved = sorted(set(encoded.customers).difference(*routes))
    if score(instance_model, result.routes)[0] != (0,):
        warn(f"No route was found for the customers {some_of(list(map(str, unserved)))}.")
    return InstanceSolution(
        routes,
        [tour.leave for tour in tours],
        result.cost * encoded.cost_unit,
        unserved,
        result.interrupted,
        result.bound,
        encoded.number_vehicles(instance_model, tours) if instance.rules else None,
        encoded.customers.start,
        result.history_in(encoded.cost_unit),
    )
