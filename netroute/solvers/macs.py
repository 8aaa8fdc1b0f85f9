"""MACS-TDVRPTW: from a model to routes."""

from netroute.solvers.colony import Mix
from netroute.solvers.coordinator import Coordinator
from netroute.solvers.model import Model
from netroute.solvers.run import Result, first_solution, result_of, running, with_fewer_idle
from netroute.solvers.settings import Search
from netroute.solvers.warm_up import compile_kernels

MIXES = {"macs": Mix(daemon=True, ants=0.0001), "macs-classic": Mix(daemon=False, ants=1.0)}
_MOST_STEPS_A_ROUND = 2000
_MOST_ANTS_A_ROUND = 10


def run_macs(
    model: Model,
    search: Search,
    start: list[list[int]] | None = None,
    mix: Mix | None = None,
    heat: float = 1.0,
) -> Result:
    mix = mix or MIXES[search.method]
    if model.extras is not None:  # Ants, and their local search, know only the plain rules.
        mix = mix._replace(ants=0.0)
    compile_kernels(mix, model.extras is not None)
    with running(search, _MOST_STEPS_A_ROUND if mix.daemon else _MOST_ANTS_A_ROUND) as run:
        first = first_solution(model, search.seed, start)
        macs = Coordinator(with_fewer_idle(model, first), first, mix, search, run)
        macs.run(heat)
    return result_of(model, macs.leader, search, run)
