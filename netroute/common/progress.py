"""Progress of long stages, on standard error. Silent unless `show_progress` is active."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

# Told the share of a stage that is done, and a few words on its state.
Report = Callable[[float, str], None]

_SECONDS_BETWEEN_LINES = 5.0
_console: ContextVar[Console | None] = ContextVar("console", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show the progress of all netroute calls in this block, on standard error."""
    token = _console.set(Console(stderr=True, markup=False, highlight=False, emoji=False))
    try:
        yield
    finally:
        _console.reset(token)


@contextmanager
def quiet() -> Iterator[None]:
    """For the many small stages within one large one."""
    token = _console.set(None)
    try:
        yield
    finally:
        _console.reset(token)


def announce(message: str) -> None:
    if console := _console.get():
        console.print(message, soft_wrap=True)


@contextmanager
def stage(title: str) -> Iterator[Report]:
    """A bar on a terminal, and a line every few seconds in a log."""
    console = _console.get()
    if console is None or not (console.is_terminal or console.is_jupyter):
        announce(title)
        yield _line_reporter()
        return
    words, detail = (
        TextColumn(f"{{task.{f}}}", markup=False) for f in ("description", "fields[at]")
    )
    with Progress(words, BarColumn(20), TimeElapsedColumn(), detail, console=console) as bars:
        task = bars.add_task(title, total=None, at="")
        yield lambda share, state: bars.update(task, total=1, completed=share, at=state)
        bars.update(task, total=1, completed=1)


def _line_reporter() -> Report:
    last = time.monotonic()

    def report(share: float, state: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            announce(f"  {share:4.0%} {state}")

    return report
