"""Keeps what compiled libraries print off standard output, where `--json` writes its result."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def native_output_to_stderr() -> Iterator[None]:
    """Redirect the process's standard output to standard error within the block."""
    try:
        saved = os.dup(1)
        os.dup2(2, 1)
    except OSError:  # No console at all.
        yield
        return
    try:
        yield
    finally:
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
