"""Compile a kernel for a team of one thread, without the GIL, cached on disk."""

from functools import cache
from typing import Any

from numba import njit, types
from numba.extending import intrinsic, overload

from cpu_fallback.vectorised import FASTER
from cuda_kernels.runtime.backend import log
from cuda_kernels.runtime.binding import Binder, Function, with_globals
from cuda_kernels.runtime.builds import Build
from cuda_kernels.runtime.code_cache import say_uncached, source_digest
from cuda_kernels.runtime.lowering import ARRAYS, memory_primitives
from cuda_kernels.runtime.team import Table
from cuda_kernels.runtime.variants import Problems

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MEMORY = memory_primitives(intrinsic)
row = _MEMORY["row"]
run_team: Function  # in `run_teams`' scope, filled in for each kernel


def _inlined(function: Function) -> Any:
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return njit([ARRAYS.signature(function)], **options, **_OPTIONS)(function)


_binder = Binder(_inlined, _MEMORY, FASTER)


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


@cache
def compiled(build: Build, cached: bool = True) -> Any:
    kernel, variant = build

    def late_bound(team: int, work: Any, arguments: Any) -> None:
        """Stands for the kernel, which is only bound and compiled when the cache lacks it."""

    @overload(late_bound, jit_options=_OPTIONS, strict=False)
    def bind_now(team: Any, work: Any, arguments: Any) -> Any:
        log.info("Compiling the %s kernel for this CPU (first use only)", build.name)
        bound = _binder.bind(kernel)
        if not variant:
            return lambda team, work, arguments: bound(team, work, *arguments)
        always, ever = variant.always, variant.ever
        return lambda team, work, arguments: bound(
            team, work, Problems(arguments[0].words, always, ever), *arguments[1:]
        )

    launcher = with_globals(run_teams, globals() | {"run_team": late_bound})
    # Numba's cache misses edits to the files that a function calls into, so name it by them.
    launcher.__qualname__ = f"{build.name}_{source_digest(__name__, kernel.__module__)}"
    dispatcher = njit(nogil=True, **_OPTIONS)(launcher)
    if cached:
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            say_uncached()
    table = ARRAYS.type_of(Table)
    dispatcher.compile((table, types.int64, types.int64, table, ARRAYS.launch_arguments(kernel)))
    dispatcher.disable_compile()
    return dispatcher
