"""Compiles the solver before it is needed: beside the work on the roads, or wholly and at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba

from netroute.common.cache import cache_folder, digest
from netroute.common.kernel_cache import build_key
from netroute.common.progress import stage
from netroute.common.side_process import side_process
from netroute.solver.build import toy_model
from netroute.solver.macs.warm_up import MAIN_KERNELS, compile_ants, compile_insertion
from netroute.solver.methods import search
from netroute.solver.settings import METHODS, SearchSettings


@contextmanager
def compiling_meanwhile(method: str, with_constraints: bool) -> Iterator[None]:
    """On a first run, let a second process compile `macs` during the block, and then help it."""
    if method != "macs" or not _pays_to_share(with_constraints):
        yield
        return
    with side_process(_compile_macs, with_constraints) as wait_for_insertion:
        yield
        with stage("Compiling the search, only this once") as report:
            compile_ants(with_constraints)
            report(0.5, "")
            wait_for_insertion()
    _mark_as_compiled(with_constraints)


def _compile_macs(with_constraints: bool) -> None:
    compile_insertion(with_constraints)
    print(flush=True)
    compile_ants(with_constraints)


def compile_inserting_methods(with_constraints: bool) -> None:
    """Compile the kernels that insert stops. With side constraints, that is half of all work."""
    compile_insertion(with_constraints)
    search(toy_model(with_constraints), SearchSettings(method="genetic", iterations=2))


def compile_other_methods(with_constraints: bool) -> None:
    compile_ants(with_constraints)
    search(toy_model(with_constraints), SearchSettings(method="tabu", iterations=2))


def compile_all_methods(with_constraints: bool) -> None:
    """Compile every method for models with side constraints, or for those without."""
    for method in METHODS:
        if not (with_constraints and method in ("macs-classic", "ant-system")):
            model = toy_model(with_constraints)
            search(model, SearchSettings(method=method, iterations=2)).tours(model)
    _mark_as_compiled(with_constraints)


def _pays_to_share(with_constraints: bool) -> bool:
    """Tell whether `macs` is yet to be compiled, with a core to spare and a cache to meet in."""
    if numba.config.DISABLE_JIT or (os.cpu_count() or 1) < 2:
        return False
    marker = _marker(with_constraints)
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        return not marker.exists() and os.access(marker.parent, os.W_OK)
    return False


def _mark_as_compiled(with_constraints: bool) -> None:
    if numba.config.DISABLE_JIT:
        return
    with suppress(OSError):
        _marker(with_constraints).parent.mkdir(parents=True, exist_ok=True)
        _marker(with_constraints).touch()


def _marker(with_constraints: bool) -> Path:
    """Return the file that exists once this installation has compiled `macs`."""
    name = digest(build_key(*MAIN_KERNELS), sys.version, numba.__version__, str(with_constraints))
    return cache_folder("kernels") / f"{name}.done"
