"""Optimise and assemble a kernel once, instead of once for every function in it.

Numba turns each function into machine code together with all that it calls, and then does so again
inside each caller. These compilers keep helpers as LLVM code until the kernel links them. They lean
on Numba's internals, so `compiler.py` falls back to Numba's own way if they fail.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, which is only ever linked into a kernel and never called from Python."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            for callee in library._linking_libraries:
                if callee not in callees_first:
                    if isinstance(callee, _HelperLibrary):
                        visit(callee)
                    callees_first[callee] = None

        visit(self)
        # The linker drops a function that nothing has called yet, so callers must come first.
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


class HelperCompiler(Compiler):  # type: ignore[misc]
    library: type = _HelperLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class KernelCompiler(HelperCompiler):
    library = _KernelLibrary
