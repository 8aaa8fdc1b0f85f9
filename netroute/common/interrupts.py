"""Turns Ctrl-C into a request to stop early and keep the result."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")
_POLL_S = 0.1
_NATIVE_THREAD = "netroute-native"


@contextmanager
def catch_first_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C in the block sets. A second one interrupts as usual.

    The event is never set outside the main thread, or if Python does not handle SIGINT.
    """
    interrupted, previous_handler = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous_handler):
        yield interrupted
        return

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, previous_handler)
        interrupted.set()

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous_handler)


def result_unless_interrupted(work: Callable[[], Result]) -> Result | None:
    """Return the result of native code that cannot be stopped, or None at once on Ctrl-C.

    The work is then left to run out in the background.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    with catch_first_interrupt() as interrupted:
        threading.Thread(target=run, name=_NATIVE_THREAD, daemon=True).start()
        while not (interrupted.is_set() or outcome.done()):
            wait([outcome], _POLL_S)
    return outcome.result() if outcome.done() else None


def exit_if_work_was_abandoned(status: int) -> None:
    """End the process at once if `result_unless_interrupted` has left native code running.

    An orderly shutdown would destroy that code's own threads under it, which aborts the process.
    """
    if any(thread.name == _NATIVE_THREAD for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
