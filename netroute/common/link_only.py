"""A numba pipeline for functions that only compiled code calls.

numba optimises each function together with all that it calls, and then makes machine code of it.
In a deep tree of helpers that repeats the same work at every level. A helper's code is only ever
linked into a kernel, so here both steps are left to the kernel.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# numba's internals. If a release renames them, our overrides are never called, and compiling is
# merely as slow as usual.
_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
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


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "helper"), *rest)
