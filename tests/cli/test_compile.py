import subprocess
import sys

from netroute.common.side_process import side_process
from netroute.solver import compile_ahead, compiling_meanwhile

LIST_UNCOMPILED = """
import gc, importlib, pkgutil, numba, netroute
from netroute.cli import app
app(["compile"], standalone_mode=False)
for module in pkgutil.walk_packages(netroute.__path__, "netroute."):
    if not module.name.endswith(("__main__", "dask")):
        importlib.import_module(module.name)
dispatchers = [o for o in gc.get_objects() if issubclass(type(o), numba.core.dispatcher.Dispatcher)]
kernels = [d for d in dispatchers if d.stats.cache_path and d.__module__.startswith("netroute")]
print(len(kernels), *(kernel.__name__ for kernel in kernels if not kernel.signatures))
"""


def test_compile_leaves_no_kernel_out():
    output = subprocess.check_output([sys.executable, "-c", LIST_UNCOMPILED], text=True)
    count, *uncompiled = output.splitlines()[-1].split()
    assert int(count) > 25
    assert uncompiled == []


def test_only_a_first_run_starts_a_second_process(monkeypatch, tmp_path):
    started = []

    def record(function, argument):
        started.append(argument)
        return side_process(print, argument)

    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path))
    monkeypatch.setattr(compile_ahead, "side_process", record)
    monkeypatch.setattr(compile_ahead.os, "cpu_count", lambda: 2)
    for method in ("tabu", "macs", "macs"):
        with compiling_meanwhile(method, False):
            pass
    assert started == [False]


def test_a_process_that_cannot_start_is_no_error(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such python")
    with side_process(print, True) as wait:
        assert wait() is None
