"""Keeps kernels' machine code in netroute's cache, and nowhere else.

numba's own cache misses edits to callees in other files, falls back on folders of its choice, and
fails on a damaged file. It also mixes up two signatures that two processes save at once.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from netroute.common.cache import cache_folder, digest
from netroute.common.kernel_key import describe_type, kernel_key
from netroute.common.progress import announce

_BUILD_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT")


def build_key(*kernels: Any) -> str:
    """Hash all that the machine code of these kernels depends on, other than their arguments."""
    settings = [os.environ.get(name, "") for name in _BUILD_SETTINGS]
    options = [repr(sorted(kernel.targetoptions.items())) for kernel in kernels]
    return digest(*settings, *options, *(kernel_key(kernel.py_func) for kernel in kernels))


class KernelCache:
    """The cache of one kernel, with a folder for each signature.

    The files are numba's, by way of its private classes. If those have changed, or a file is
    damaged or cannot be written, the kernel is compiled.
    """

    _has_announced = False

    def __init__(self, kernel: Any) -> None:
        self._kernel, self.cache_path = kernel, cache_folder("kernels")

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            if found := self._files(signature).load_overload(signature, context):
                return found
        if not KernelCache._has_announced:
            KernelCache._has_announced = True
            announce("Compiling a part of netroute for this machine. It is kept for later runs.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            files = self._files(signature)
            try:
                files.save_overload(signature, compiled)
            except OSError:
                return
            except Exception:  # Saving reads the index first, which may be damaged.
                files.flush()
                files.save_overload(signature, compiled)

    def _files(self, signature: Any) -> Any:
        arguments = map(describe_type, getattr(signature, "args", signature))
        key = digest(build_key(self._kernel), *arguments)
        return _numba_cache(self._kernel.py_func, self.cache_path / key)


def _numba_cache(function: Callable[..., Any], folder: Path) -> Any:
    """Return numba's cache for a function, in this folder, which need not be writable."""
    from numba.core import caching

    class Locator(caching._CacheLocator):  # type: ignore[misc]
        _py_file = function.__code__.co_filename  # numba cites it in warnings.

        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return cls()

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return folder.name

        def get_disambiguator(self) -> str:
            return "kernel"

    class Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Storage

        def _index_key(self, signature: Any, codegen: Any) -> Any:
            return codegen.magic_tuple()  # The processor. The folder's name covers the rest.

    return Cache(function)
