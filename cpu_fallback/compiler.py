"""Compile a kernel for a team of one thread, without the GIL, cached on disk."""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.extending import intrinsic, overload

import cuda_kernels
from cuda_kernels.backend import log
from cuda_kernels.binding import Binder, Function, with_globals
from cuda_kernels.lowering import TABLE, launch_arguments, memory_primitives, signature
from cuda_kernels.team import Kernel

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MEMORY = memory_primitives(intrinsic)
row = _MEMORY["row"]
run_team: Function  # in `run_teams`' scope, filled in for each kernel


def _inlined(function: Function) -> Any:
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return njit([signature(function)], **options, **_OPTIONS)(function)


_binder = Binder(_inlined, _MEMORY)


@intrinsic
def claim(typing: Any, counter: Any, amount: Any) -> Any:
    """Add to a shared counter atomically and return what it held."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], values[1], "monotonic")

    return types.int32(counter, types.int32), emit


def run_teams(counter: Any, teams: int, chunk: int, work: Any, arguments: Any) -> None:
    """Threads claim teams as they go, so a slow core or a large problem holds up nobody."""
    while True:
        first = claim(row(counter, 0), chunk)
        if first >= teams:
            return
        for team in range(first, min(first + chunk, teams)):
            run_team(team, row(work, 0), arguments)  # noqa: F821


def _source_digest(kernel: Kernel) -> str:
    """Numba's cache misses edits to the files that a function calls into, so name it by them."""
    folder = Path(cuda_kernels.__file__).parent
    sources = {"": Path(__file__).read_bytes()}
    pending = ["binding", "lowering", kernel.__module__.rpartition(".")[2]]
    for name in pending:
        if name not in sources:
            sources[name] = (folder / f"{name}.py").read_bytes()
            pending += re.findall(
                r"^from cuda_kernels\.(\w+)", sources[name].decode(), re.MULTILINE
            )
    return hashlib.sha256(b"".join(sources.values())).hexdigest()[:16]


@cache
def compiled(kernel: Kernel, cached: bool = True) -> Any:
    def late_bound(team: int, work: Any, arguments: Any) -> None:
        """Stands for the kernel, which is only bound and compiled when the cache lacks it."""

    @overload(late_bound, jit_options=_OPTIONS, strict=False)
    def bind_now(team: Any, work: Any, arguments: Any) -> Any:
        log.info("Compiling the %s kernel for this CPU (first use only)", kernel.__name__)
        bound = _binder.bind(kernel)
        return lambda team, work, arguments: bound(team, work, *arguments)

    launcher = with_globals(run_teams, globals() | {"run_team": late_bound})
    launcher.__qualname__ = f"{kernel.__name__}_{_source_digest(kernel)}"
    dispatcher = njit(nogil=True, **_OPTIONS)(launcher)
    if cached:
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            log.info("No folder can hold compiled kernels; set NUMBA_CACHE_DIR to a writable one")
    dispatcher.compile((TABLE, types.int64, types.int64, TABLE, launch_arguments(kernel)))
    dispatcher.disable_compile()
    return dispatcher
