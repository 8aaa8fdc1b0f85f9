"""The decorators that compile our numba code.

Kernels allocate nothing: Python hands them every buffer. That lets us switch off numba's
reference counting, which otherwise dominates both the compile time and the inner loops.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from netroute.common.kernel_cache import KernelCache
from netroute.common.link_only import helper_compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": helper_compiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # Hashes and random numbers wrap round on purpose.
        return np.errstate(over="ignore")(function)
    compiled = _make_dispatcher(function)
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code may call. It gets no Python entry point."""
    return cast(Function, _make_dispatcher(function, **_HELPER_OPTIONS))


def inline(function: Function) -> Function:
    """Compile a small, hot function that only compiled code may call, and always inline it."""
    return cast(Function, _make_dispatcher(function, **_HELPER_OPTIONS, forceinline=True))


def expanded(function: Function) -> Function:
    """Paste a function's body into its callers, so that it may return a tuple with a record."""
    return cast(Function, numba.njit(inline="always")(function))


def anywhere(function: Function) -> Function:
    """Make a small function callable from both: Python runs it as is, compiled code inlines it."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


def _make_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Wrap a function in `numba.njit` with our options. It compiles on its first call."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        # numba would compile f(0), f(1) and f(an_int32) apart; one int64 version serves all.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widen_type, args)), kws)
    return compiled


def _widen_type(argument: Any) -> Any:
    """Map a literal's numba type to its plain type, and every signed integer type to int64."""
    types: Any = numba.types
    plain = types.unliteral(argument)
    return types.int64 if plain in types.signed_domain else plain
