"""The exceptions and the warning that netroute raises, and checks of single settings."""

import difflib
import math
import numbers
import sys
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class NetrouteError(Exception):
    """The base of every error that netroute raises on purpose. Catch it to handle them all."""


class InputError(NetrouteError, ValueError):
    """An error in a file or an argument. The message names the cause. Also a `ValueError`."""


class DownloadError(NetrouteError):
    """A failure of a map service, or an incomplete reply from one."""


class NetrouteWarning(UserWarning):
    """The category of all netroute warnings: the work went on, but the user should check it."""


def warn(message: str) -> None:
    """Issue a `NetrouteWarning`."""
    if (collected := _collected.get()) is None:
        warnings.warn(message, NetrouteWarning, stacklevel=_depth_of_caller())
    else:
        collected.append(message)


def _depth_of_caller() -> int:
    """Return the `stacklevel` for `warn` that points at the line which called netroute."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    modules = (frame.f_globals.get("__name__", "") for frame in frames)
    return 1 + sum(1 for _ in takewhile(lambda name: name.startswith("netroute."), modules))


@contextmanager
def without_warnings() -> Iterator[list[str]]:
    """Silence `warn` in this thread, and yield the list that gets its messages instead.

    `warnings.catch_warnings` would change every thread's.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def closest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """Return the known word that `word` is probably a misspelling of, or None."""
    return next(iter(difflib.get_close_matches(word, list(known), 1, cutoff)), None)


def some_of(names: Collection[str], most: int = 5) -> str:
    """List the first few names for a message, and count the others."""
    shown = ", ".join(list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices, and suggest the closest choice."""
    if not isinstance(value, str) or value not in choices:
        guess = closest(str(value), choices)
        hint = f" Did you mean {guess!r}?" if guess else ""
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.{hint}")


def check_positive(name: str, value: object) -> None:
    """Refuse a value that is not a finite number above 0."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a number above 0, not {value!r}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    if not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_type(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    """Refuse a value that is not an instance of a netroute class. `optional` allows None."""
    if not (isinstance(value, kind) or (optional and value is None)):
        raise InputError(f"{name} must be a netroute.{kind.__name__}, not {type(value).__name__}.")
