"""Progress of long stages, on standard error. Silent unless `show_progress` is active."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

# A callback that takes the share of a stage that is done, and a few words on its state.
Report = Callable[[float, str], None]

_SECONDS_BETWEEN_LINES = 5.0
_console: ContextVar[Console | None] = ContextVar("console", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show the progress of all netroute calls in a `with` block, on standard error.

    A terminal or a notebook gets a bar for each long stage, and a log gets a line every few
    seconds. Outside such a block, the library shows no progress.

    Returns
    -------
    context manager
        Use it as ``with nr.show_progress():``.
    """
    token = _console.set(Console(stderr=True, markup=False, highlight=False, emoji=False))
    try:
        yield
    finally:
        _console.reset(token)


@contextmanager
def quiet() -> Iterator[None]:
    """Hide progress within the block, as for the many small stages within a large one."""
    token = _console.set(None)
    try:
        yield
    finally:
        _console.reset(token)


def announce(message: str) -> None:
    """Print a line if progress is being shown."""
    if console := _console.get():
        console.print(message, soft_wrap=True)


@contextmanager
def stage(title: str) -> Iterator[Report]:
    """Show a stage of work, and yield the callback that reports its progress.

    A terminal or a notebook gets a bar, and a log gets a line every few seconds.
    """
    console = _console.get()
    if console is None or not (console.is_terminal or console.is_jupyter):
        announce(title)
        yield _make_line_reporter()
        return
    words = TextColumn("{task.description}", markup=False)
    detail = TextColumn("{task.fields[at]}", markup=False)
    with Progress(words, BarColumn(20), TimeElapsedColumn(), detail, console=console) as bars:
        task = bars.add_task(title, total=None, at="")
        yield lambda share, state: bars.update(task, total=1, completed=share, at=state)
        bars.update(task, total=1, completed=1)


def _make_line_reporter() -> Report:
    """Return a callback that prints the progress at most once in `_SECONDS_BETWEEN_LINES`."""
    last = time.monotonic()

    def report(share: float, state: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            announce(f"  {share:4.0%} {state}")

    return report
