"""A numba pipeline for functions that only compiled code calls.

numba optimises each function together with all that it calls, and then makes machine code of it.
In a deep tree of helpers that repeats the same work at every level. A helper's code is only ever
linked into a kernel, so here both steps are left to the kernel.

That takes private parts of numba. So it is tried on a toy before the first helper compiles, and if
the toy fails, helpers compile the usual way.
"""

from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen
from numba.core.compiler import Compiler

_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"


class _LinkOnlyLibrary(getattr(codegen, "JITCodeLibrary", object)):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Leave that to the kernels that link this library."""

    def _finalize_final_module(self) -> None:
        """Give the execution engine only the variables in which numba stores environments."""
        code: Any = self._final_module  # type: ignore[has-type]
        names = [v.name for v in code.global_variables if v.name.startswith(_ENVIRONMENT_PREFIX)]
        if names:
            variables = "\n".join(f'@"{name}" = common global i64 0' for name in names)
            self._final_module = llvm.parse_assembly(variables)
            self._final_module.triple, self._final_module.data_layout = (
                code.triple,
                code.data_layout,
            )
        super()._finalize_final_module()
        self._final_module = code


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "helper"), *rest)


def helper_compiler(*arguments: Any) -> Any:
    """Return the compiler for one helper. numba takes this function as a `pipeline_class`."""
    return (_LinkOnlyCompiler if links_only() else Compiler)(*arguments)


@cache
def links_only() -> bool:
    """Tell whether a toy kernel gives the right answer with a helper that was only linked."""
    try:
        halve = numba.njit(no_cpython_wrapper=True, pipeline_class=_LinkOnlyCompiler)(
            lambda number: number // 2
        )
        return bool(numba.njit(lambda number: halve(number) + 1)(6) == 4)
    except Exception:
        return False
