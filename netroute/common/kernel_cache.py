"""Keeps kernels' machine code in netroute's cache, and nowhere else.

numba's own cache misses edits to callees in other files, falls back on folders of its choice, and
fails on a damaged file.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from numba.core import caching

from netroute.common.cache import cache_folder, digest, source_digest


def kernel_folder(module: str) -> Path:
    """Return the folder for the machine code of a module's kernels, as its source stands now."""
    key = digest(source_digest(module), os.environ.get("NUMBA_BOUNDSCHECK", ""))
    return cache_folder("kernels") / key


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Tells numba where a kernel is cached. The folder need not be writable."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file  # numba cites it in warnings.
        self._folder = kernel_folder(function.__module__)

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "kernel"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. If it is damaged or cannot be written, the kernel is compiled."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
