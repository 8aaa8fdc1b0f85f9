"""Hashes what a kernel's machine code is made from, and nothing else.

That is its bytecode, and in turn the functions and constants that it names. So an edit to a
comment, or to Python code beside the kernel, compiles nothing again.
"""

import dis
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from netroute.common.cache import digest

_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...), np.generic, np.dtype)


def kernel_key(function: Callable[..., Any]) -> str:
    """Hash a function, and all of our code that the function can reach."""
    reached, waiting, parts = {function}, [function], []
    while waiting:
        own, callees = _describe_function(waiting.pop())
        parts.append(own)
        waiting += [callee for callee in callees if callee not in reached]
        reached.update(callees)
    return digest(*parts)


def describe_type(kind: Any) -> str:
    """Describe a numba type. Its name leaves out a named tuple's fields, whose order counts."""
    members = ",".join(map(describe_type, getattr(kind, "types", ())))
    return f"{kind}{getattr(kind, 'fields', '') if members else ''}[{members}]"


@cache
def _describe_function(function: Any) -> tuple[str, list[Any]]:
    """Hash one function with its constants, and list the functions that it names."""
    callees: list[Any] = []

    def describe(value: Any) -> str:
        options = sorted(getattr(value, "targetoptions", {}).items())
        value = getattr(value, "py_func", getattr(value, "_defn", value))  # Compiled, or intrinsic.
        if isinstance(value, FunctionType) and _is_ours(value.__module__, function):
            callees.append(value)
            return f"{value.__module__}.{value.__qualname__}{options}"
        if isinstance(value, tuple | list):
            return f"{getattr(value, '_fields', '')}({','.join(map(describe, value))})"
        return _describe_constant(value)

    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    values = [*_walk(function.__code__, function), cells, function.__defaults__]
    return digest(*map(describe, values)), list(dict.fromkeys(callees))


def _walk(code: CodeType, function: Any) -> Iterator[Any]:
    """Yield the bytecode, its literals and the globals that it reads, also of inner functions."""
    yield code.co_code, code.co_names, code.co_varnames[: code.co_argcount]
    for literal in code.co_consts:
        if isinstance(literal, CodeType):
            yield from _walk(literal, function)
        else:
            yield None if literal is function.__doc__ else literal
    for name in _global_names(code):
        value = function.__globals__.get(name)
        yield value
        if isinstance(value, ModuleType) and _is_ours(value.__name__, function):
            yield [vars(value).get(key) for key in code.co_names]


def _global_names(code: CodeType) -> list[str]:
    """Return the names of the globals that the code reads. `dis` would take ten times as long."""
    steps, names, high = code.co_code, dict[str, None](), 0
    for operation, argument in zip(steps[::2], steps[1::2], strict=True):
        if operation == dis.opmap["LOAD_GLOBAL"]:
            names[code.co_names[(high + argument) >> 1]] = None
        high = (high + argument) << 8 if operation == dis.EXTENDED_ARG else 0
    return list(names)


def _is_ours(module: str, function: Any) -> bool:
    """Tell whether a module belongs to netroute, or to the function's own package."""
    return module.partition(".")[0] in ("netroute", function.__module__.partition(".")[0])


def _describe_constant(value: Any) -> str:
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray):
        return digest(repr((value.dtype, value.shape)), value.tobytes())
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    if isinstance(value, type):  # A named tuple has fields, and an enum has members.
        members = getattr(value, "_fields", None) or getattr(value, "__members__", "")
        return f"{value.__qualname__}{members!r}{getattr(value, '_field_defaults', '')}"
    return str(getattr(value, "__name__", None) or repr(value))
