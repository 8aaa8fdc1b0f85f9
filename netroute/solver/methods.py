"""Runs the method that the settings name. Each is compiled only when it is first asked for."""

from netroute.solver.macs.coordinator import run_macs
from netroute.solver.model import Model
from netroute.solver.papers.ant_system import AntSystem
from netroute.solver.papers.genetic import Genetic
from netroute.solver.papers.milp import run_exact
from netroute.solver.papers.tabu import TabuSearch
from netroute.solver.run import Result, WorkerMaker, run_independently
from netroute.solver.settings import SearchSettings

_WORKERS: dict[str, WorkerMaker] = {"tabu": TabuSearch, "ant-system": AntSystem, "genetic": Genetic}
_MAX_ITERATIONS_PER_ROUND = 100  # In a search by count.


def search(
    model: Model, settings: SearchSettings, start: list[list[int]] | None = None, heat: float = 1.0
) -> Result:
    """Search from the routes in `start`, or from a constructed first solution.

    `heat` scales the starting temperature of the annealing in `macs`. Below 1, the search stays
    near the routes it starts from.
    """
    if len(model.locations) == model.flags.depot_count:
        return Result([], 0.0, False)
    if settings.method == "exact":
        return run_exact(model, settings)
    if settings.method in _WORKERS:
        return run_independently(
            model, settings, start, _WORKERS[settings.method], _MAX_ITERATIONS_PER_ROUND
        )
    return run_macs(model, settings, start, heat=heat)
