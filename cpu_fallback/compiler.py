"""Compile a kernel for a team of one thread, without the GIL, cached on disk."""

from functools import cache
from typing import Any

from numba import njit, types
from numba.core.compiler import Compiler
from numba.extending import intrinsic

from cpu_fallback.vectorised import FASTER
from cuda_kernels.runtime.backend import log
from cuda_kernels.runtime.binding import Binder, Function, is_outlined, with_globals
from cuda_kernels.runtime.builds import Build
from cuda_kernels.runtime.clock import clock_paused
from cuda_kernels.runtime.code_cache import say_uncached, source_digest
from cuda_kernels.runtime.lowering import ARRAYS, memory_primitives
from cuda_kernels.runtime.team import Table
from cuda_kernels.runtime.variants import Problems, Variant

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MEMORY = memory_primitives(intrinsic)
row = _MEMORY["row"]
run_team: Function  # these two are in `run_teams`' scope, filled in for each build
tuned: Function


def _inlined(function: Function) -> Any:
    options = {"forceinline": not is_outlined(function), "no_cpython_wrapper": True}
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
            run_team(team, row(work, 0), *tuned(arguments))  # noqa: F821


def _tuning(variant: Variant | None) -> Any:
    """What makes a variant's features constants in a launch's arguments."""
    inlined = njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    if not variant:
        return inlined(lambda given: given)
    always, ever = variant.always, variant.ever
    return inlined(lambda given: (Problems(given[0].words, always, ever),) + given[1:])  # noqa: RUF005


@cache
@clock_paused()
def compiled(build: Build, cached: bool = True) -> Any:
    kernel, variant = build
    launcher = with_globals(run_teams, dict(globals()))

    class Binding(Compiler):  # type: ignore[misc]
        """Numba makes its compiler only when the cache lacks the code: the time to bind."""

        def __init__(self, *arguments: Any) -> None:
            log.info("Compiling the %s kernel for this CPU (first use only)", build.name)
            launcher.__globals__.update(run_team=_binder.bind(kernel), tuned=_tuning(variant))
            super().__init__(*arguments)

    # Numba's cache misses edits to the files that a function calls into, so name it by them.
    launcher.__qualname__ = f"{build.name}_{source_digest(__name__, kernel.__module__)}"
    dispatcher = njit(nogil=True, pipeline_class=Binding, **_OPTIONS)(launcher)
    if cached:
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            say_uncached()
    table = ARRAYS.type_of(Table)
    dispatcher.compile((table, types.int64, types.int64, table, ARRAYS.launch_arguments(kernel)))
    dispatcher.disable_compile()
    return dispatcher
