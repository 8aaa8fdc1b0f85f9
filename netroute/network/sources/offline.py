"""Lets a call use downloads that are in the cache, and start no other."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

IS_OFFLINE = ContextVar("is_offline", default=False)


@contextmanager
def offline() -> Iterator[None]:
    token = IS_OFFLINE.set(True)
    try:
        yield
    finally:
        IS_OFFLINE.reset(token)
