"""Keeps what compiled libraries print off standard output, where `--json` writes its result."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_lock = threading.Lock()
# Threads share standard output: the first to enter redirects it, and the last restores it.
_users = 0
_saved: list[int] = []  # A copy of the true standard output, if there is one.


@contextmanager
def native_output_to_stderr() -> Iterator[None]:
    """Redirect the process's standard output to standard error within the block."""
    global _users
    with _lock, suppress(OSError):  # There may be no console at all.
        _users += 1
        if _users == 1:
            _saved.append(os.dup(1))
            os.dup2(2, 1)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users and _saved:
                ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
                os.dup2(_saved[0], 1)
                os.close(_saved.pop())
