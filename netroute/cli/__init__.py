"""The command line. Commands import the library only when they run, so that --help is quick."""

import gc
import io
import os
import sys
from contextlib import suppress

from netroute.cli.commands import app
from netroute.common.interrupts import exit_if_work_was_abandoned

_ALLOCATIONS_PER_COLLECTION = 200_000


def main() -> None:
    """Run a command. The process is ours, so it may be tuned."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)  # Else it takes a fifth of the imports' time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin on our cores.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A console may lack a stop's letters.
    if "--json" in sys.argv:
        _reserve_standard_output()
    try:
        app(prog_name="netroute")
    except SystemExit as ending:
        exit_if_work_was_abandoned(1 if isinstance(ending.code, str) else ending.code or 0)
        raise
    finally:
        gc.freeze()  # Spares the last collection, as Python shuts down.


def _reserve_standard_output() -> None:
    """Send what C code prints to standard error. HiGHS has a printf that no option silences."""
    with suppress(OSError, AttributeError):  # There may be no console at all.
        sys.stdout = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
        os.dup2(2, 1)
