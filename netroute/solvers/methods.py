"""Runs the method that a search names. Each is compiled only when it is first asked for."""

from netroute.solvers.ant_system import AntSystem
from netroute.solvers.exact import run_exact
from netroute.solvers.genetic import Genetic
from netroute.solvers.macs import run_macs
from netroute.solvers.model import Model
from netroute.solvers.run import Result, WorkerMaker, run_apart
from netroute.solvers.settings import Search
from netroute.solvers.tabu import TabuSearch

_WORKERS: dict[str, WorkerMaker] = {"tabu": TabuSearch, "ant-system": AntSystem, "genetic": Genetic}
_MOST_A_ROUND = 100


def run_search(
    model: Model, search: Search, start: list[list[int]] | None = None, heat: float = 1.0
) -> Result:
    """Search from the routes in `start`, or from scratch. A `heat` below 1 keeps macs near them."""
    if len(model.places) == model.rules.depots:
        return Result([], 0.0, False)
    if search.method == "exact":
        return run_exact(model, search)
    if search.method in _WORKERS:
        return run_apart(model, search, start, _WORKERS[search.method], _MOST_A_ROUND)
    return run_macs(model, search, start, heat=heat)
