"""The kernel cache and numba's settings, each in a process of its own."""

import os
import subprocess
import sys

import numba
import pytest
from numba.experimental import jitclass

import netroute as nr
from netroute.common.link_only import links_only

COUNT_COMPILES = """
from netroute.common.jit import kernel

def double(number):
    return 2 * number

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


CALLEE = """
from netroute.common.jit import helper

FACTOR = 2
MESSAGE = "Only Python reads this."

@helper
def scale(pair):
    "A docstring."
    return FACTOR * pair.first
"""
CALLER = """
from collections import namedtuple
from netroute.common.jit import kernel
from toy.callee import scale

Pair = namedtuple("Pair", "first second")

@kernel
def answer(pair):
    return scale(pair)
"""
ASK = """
from toy.caller import Pair, answer
print(10 * answer(Pair(first=21, second=5)) + answer.stats.cache_misses.total())
"""


@pytest.mark.parametrize(
    ("old", "new", "result", "compiles"),
    [
        ("Only Python", "Nobody", 42, 0),
        ('"A docstring."', '"Other words."\n    # And a comment.', 42, 0),
        ("FACTOR = 2", "FACTOR = 3", 63, 1),
        ("FACTOR *", "FACTOR +", 23, 1),
        ("pair.first", "pair.second", 10, 1),
        ("first second", "second first", 42, 1),
    ],
)
def test_a_kernel_compiles_again_only_if_it_can_see_the_edit(
    run, tmp_path, old, new, result, compiles
):
    (package := tmp_path / "toy").mkdir()
    for edit in ((old, old), (old, new)):
        (package / "callee.py").write_text(CALLEE.replace(*edit))
        (package / "caller.py").write_text(CALLER.replace(*edit))
        answer = run(ASK, PYTHONDONTWRITEBYTECODE="1")
    assert divmod(answer, 10) == (result, compiles)


@pytest.mark.parametrize(
    "change",
    [
        "from netroute.common import link_only; link_only._LinkOnlyLibrary.finalize = None",
        "from numba.core import caching; del caching._CacheLocator",
    ],
)
def test_kernels_work_if_numbas_private_parts_change(run, tmp_path, change):
    (package := tmp_path / "toy").mkdir()
    (package / "callee.py").write_text(CALLEE)
    (package / "caller.py").write_text(CALLER)
    assert run(change + ASK) == 421


def test_helpers_are_only_linked_with_this_numba():
    assert links_only()


def test_other_numba_code_is_untouched():
    assert nr.solve  # Loads our decorators.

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
