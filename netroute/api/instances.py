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
    """The routes found for a benchmark instance. Times are in the instance's units.

    Attributes
    ----------
    routes
        The customer numbers of each route, in order. The depot, 0, is left out.
    departures
        When each route leaves the depot.
    cost
        The total duration under the objective "duration", and otherwise the total travel time.
    unserved
        The customers that are in no route.
    interrupted
        Whether Ctrl-C ended the search early.
    bound
        From the method "exact": a lower bound on the cost of any solution with as many customers
        and vehicles. Otherwise None.
    """

    routes: list[list[int]]
    departures: list[float]
    cost: float
    unserved: list[int]
    interrupted: bool
    bound: float | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """The counts of vehicles and customers, the cost, `interrupted`, and any bound."""
        return {
            "vehicles": len(self.routes),
            "served": sum(map(len, self.routes)),
            "unserved": len(self.unserved),
            "cost": round(self.cost, 6),
            "interrupted": self.interrupted,
            **({} if self.bound is None else {"bound": round(self.bound, 6)}),
        }

    def save(self, path: FilePath) -> None:
        """Write the routes and the cost in CVRPLIB's solution format.

        Parameters
        ----------
        path
            The file to write.
        """
        lines = [
            f"Route #{k}: {' '.join(map(str, route))}"
            for k, route in enumerate(self.routes, start=1)
        ]
        cost = f"{self.cost:.6f}".rstrip("0").rstrip(".")
        with atomic(Path(path).expanduser()) as temporary:
            temporary.write_text("\n".join([*lines, f"Cost {cost}\n"]), "utf-8")


def solve_instance(
    path: FilePath, *, rounding: str = "none", **options: Unpack[SearchOptions]
) -> InstanceSolution:
    """Solve a Solomon, VRPLIB or MAMUT-routing file.

    Parameters
    ----------
    path
        The instance file. Its format is recognised from its content.
    rounding
        How to round each Euclidean distance: "none", to the "nearest" integer, or "dimacs", down to
        one decimal.
    **options
        The search options of `solve`. `perturb` is in the instance's units of time, not minutes.

    Returns
    -------
    InstanceSolution

    Raises
    ------
    InputError
        If the file cannot be read, or an option is invalid. An instance has no data for `risk`,
        `service_level` or the objective "cost".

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
    search_settings = read_search_settings(options)
    if search_settings.objective == "cost":
        raise InputError("The objective cost needs a fleet table, which an instance does not have.")
    if search_settings.risk or search_settings.service_level:
        raise InputError("risk and service level need deviations, which an instance does not have.")
    check_method(search_settings.method, risk_features(search_settings))
    instance = read_instance(path, rounding)
    check_exact(search_settings, len(instance.demand) - 1)
    model = instance_model = encode_instance(instance, search_settings.objective)
    if search_settings.perturb:
        model = encode_instance(
            instance,
            search_settings.objective,
            perturbed_constraints(instance_model, search_settings),
        )
    if search_settings.method == "exact" and instance_model.flags.time_dependent:
        warn("exact froze the travel times at the depot's opening. Its bound holds for those.")
        model = encode_instance(instance, search_settings.objective, frozen=True)
    result = search(model, search_settings)
    if model is not instance_model:
        repriced = complete_routes(instance_model, result.routes, search_settings.seed)
        result = result._replace(routes=repriced.routes, cost=repriced.cost)
    tours = result.tours(instance_model)
    unserved = sorted(set(range(1, len(model.locations))).difference(*result.routes))
    if unserved:
        warn(f"No route was found for the customers {some_of(list(map(str, unserved)))}.")
    routes, departures = [tour.stops for tour in tours], [tour.leave for tour in tours]
    return InstanceSolution(
        routes, departures, result.cost, unserved, result.interrupted, result.bound
    )
