"""Turns Ctrl-C into a request to stop early and keep the result."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")
_POLL_S = 0.1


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
        threading.Thread(target=run, daemon=True).start()
        while not (interrupted.is_set() or outcome.done()):
            wait([outcome], _POLL_S)
    return outcome.result() if outcome.done() else None
