"""The decorators that compile our numba code.

Kernels allocate nothing: Python hands them every buffer. That lets us switch off numba's
reference counting, which otherwise dominates both the compile time and the inner loops.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from netroute.common.cache import cache_folder, digest, source_digest
from netroute.common.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = _dispatcher(function)
    if not numba.config.DISABLE_JIT:
        _enable_caching(compiled, function.__module__)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code may call. It gets no Python entry point."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """A helper that is small and hot, so always inlined."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True, forceinline=True))


def anywhere(function: Function) -> Function:
    """Leave a small function to Python as it is, and let compiled code inline it too."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        # numba would compile f(0), f(1) and f(an_int32) apart; one int64 version serves all.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return compiled


def _widened(argument: Any) -> Any:
    types: Any = numba.types
    plain = types.unliteral(argument)
    return types.int64 if plain in types.signed_domain else plain


def _enable_caching(compiled: Any, module: str) -> None:
    # numba misses edits to callees in other files, so the folder is named after all of them.
    key = digest(source_digest(module), os.environ.get("NUMBA_BOUNDSCHECK", ""))
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder("kernels") / key)
    try:
        with suppress(RuntimeError):  # Nowhere to write: compile on every run.
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the long pause of a first run."""

    told = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("netroute.")
        if ours and not self.told:
            self.told = True
            announce("Compiling netroute for this machine. It takes about a minute, only once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())
