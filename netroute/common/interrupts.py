"""Turns Ctrl-C into a request to stop early and keep the result."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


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
