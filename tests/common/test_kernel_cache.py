"""The kernel cache and numba's settings, each in a process of its own."""

import os
import subprocess
import sys

import numba
import pytest
from numba.experimental import jitclass

import netroute as nr

COUNT_COMPILES = """
from netroute.common.jit import kernel

def double(number):
    return 2 * number

double.__module__ = "netroute.common.jit"
double = kernel(double)
assert double(21) == 42
print(double.stats.cache_misses.total())
"""
# Even an administrator then cannot write, as with a cache in a read-only image.
READ_ONLY = """
import tempfile

def refuse(*_, **__):
    raise PermissionError

tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def run(tmp_path):
    def run(code, **variables):
        (script := tmp_path / "script.py").write_text(code)
        settings = os.environ | {"NETROUTE_CACHE": str(tmp_path / "cache"), **variables}
        done = subprocess.run(
            [sys.executable, script], env=settings, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout)

    return run


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_truncated_file_is_compiled_again(run, tmp_path, pattern):
    run(COUNT_COMPILES)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert (run(COUNT_COMPILES), run(COUNT_COMPILES)) == (1, 0)


def test_a_read_only_cache_is_used_and_no_other(run, tmp_path):
    assert run(READ_ONLY + COUNT_COMPILES) == 1
    assert not list(tmp_path.rglob("*.nb?"))
    run(COUNT_COMPILES)
    assert run(READ_ONLY + COUNT_COMPILES) == 0


def test_other_numba_code_is_untouched():
    assert nr.solve  # Loads our listener.

    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    assert Counter().count == 3


def test_a_plan_without_compiling(run, town_file, town_stops, tmp_path):
    town_stops.head(5).to_csv(stops := tmp_path / "stops.csv", index=False)
    code = f"""
import warnings
warnings.simplefilter("error")
import netroute as nr
print(nr.plan_tours({str(stops)!r}, network={str(town_file)!r}, iterations=20).summary["served"])
"""
    assert run(code, NUMBA_DISABLE_JIT="1") == 4
