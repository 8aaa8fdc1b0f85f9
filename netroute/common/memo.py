"""Keeps costly results in memory, for threads to share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar, cast

Value = TypeVar("Value")


class Memo:
    """The `size` results that were last asked for, by key. A copy or a pickle starts empty."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return the key's result. If there is none, one thread makes it while the others wait."""
        with self._lock:
            making, made = self._entries.setdefault(key, (threading.Lock(), []))
            self._entries.move_to_end(key)
            while len(self._entries) > self._size:
                self._entries.popitem(last=False)
        with making:
            if not made:
                made.append(make())
            return cast(Value, made[0])

    def __reduce__(self) -> tuple[type[Self], tuple[int]]:
        return type(self), (self._size,)
