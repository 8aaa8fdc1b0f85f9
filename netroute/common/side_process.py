"""Runs one of our functions in a second Python process, which compiles on another core.

numba compiles one function at a time in a process. The two share their results by the kernel cache.
`multiprocessing` would import the user's script again, and so is of no use to a library.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any


@contextmanager
def side_process(function: Callable[[bool], None], argument: bool) -> Iterator[Callable[[], Any]]:
    """Start `function(argument)`, and yield a call that waits until it prints a line or ends.

    The process is stopped at the end of the block. If it fails, or cannot start, nothing is
    reported: the caller then compiles what it needs itself.
    """
    code = f"from {function.__module__} import {function.__name__} as run; run({argument})"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with ExitStack() as stack:
        process = None
        if sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                process = stack.enter_context(
                    subprocess.Popen(
                        [sys.executable, "-P", "-c", code],
                        env=environment,
                        stdin=subprocess.DEVNULL,
                        stdout=subprocess.PIPE,
                        stderr=subprocess.DEVNULL,
                    )
                )
                stack.callback(process.kill)
        yield process.stdout.readline if process and process.stdout else lambda: None
