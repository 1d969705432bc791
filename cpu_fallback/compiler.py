"""Compile a kernel for a team of one thread, without the GIL, cached on disk."""

import gc
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba import njit, types
from numba.core import event, serialize
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from cpu_fallback.vectorised import FASTER
from cuda_kernels.runtime.backend import first_line, log
from cuda_kernels.runtime.binding import Binder, Function, is_outlined, with_globals
from cuda_kernels.runtime.builds import Build
from cuda_kernels.runtime.clock import clock_paused, pause_clock, resume_clock
from cuda_kernels.runtime.code_cache import cached, digest_of, source_digest
from cuda_kernels.runtime.lowering import ARRAYS, memory_primitives
from cuda_kernels.runtime.notices import announced
from cuda_kernels.runtime.team import Table
from cuda_kernels.runtime.variants import Problems, Variant

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MEMORY = memory_primitives(intrinsic)
row = _MEMORY["row"]
run_team: Function  # these two are in `run_teams`' scope, filled in for each build
tuned: Function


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


class _Toolchain:
    """Compiles kernels, with one of Numba's pipelines for them and another for their helpers."""

    def __init__(self, for_helpers: type, for_kernels: type) -> None:
        self._for_helpers, self._for_kernels = for_helpers, for_kernels
        self._binder = Binder(self._helper, _MEMORY, FASTER)

    def compile(self, build: Build) -> Any:
        scope = {"run_team": self._binder.bind(build.kernel), "tuned": _tuning(build.variant)}
        launcher = with_globals(run_teams, globals() | scope)
        launcher.__qualname__ = build.name  # Numba names the machine code by it
        table, arguments = ARRAYS.type_of(Table), ARRAYS.launch_arguments(build.kernel)
        signature = table, types.int64, types.int64, table, arguments
        options = _OPTIONS | {"nogil": True, "pipeline_class": self._for_kernels}
        return njit([signature], **options)(launcher).overloads[signature]

    def _helper(self, function: Function) -> Any:
        options = {"forceinline": not is_outlined(function), "pipeline_class": self._for_helpers}
        signatures = [ARRAYS.signature(function)]
        return njit(signatures, no_cpython_wrapper=True, **options, **_OPTIONS)(function)


def _tuning(variant: Variant | None) -> Any:
    """A function that makes a variant's features constants in a launch's arguments."""
    inlined = njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    if not variant:
        return inlined(lambda given: given)
    always, ever = variant.always, variant.ever
    return inlined(lambda given: (Problems(given[0].words, always, ever),) + given[1:])  # noqa: RUF005


@cache
def _linking_once() -> _Toolchain:
    from cpu_fallback.linking import HelperCompiler, KernelCompiler

    return _Toolchain(HelperCompiler, KernelCompiler)


@cache
def _numbas_own() -> _Toolchain:
    return _Toolchain(Compiler, Compiler)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of objects, and looking for cycles among them takes a fifth longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_afresh(build: Build) -> Any:
    """Numba's result of compiling a build, whatever the disk cache holds."""
    with announced(build.name, "CPU"), _without_collecting():
        try:
            return _linking_once().compile(build)
        except Exception as error:  # another Numba's internals may differ in any way
            log.debug("Compiling the slow way (%s)", first_line(error))
        return _numbas_own().compile(build)


@cache
@clock_paused()
def compiled(build: Build) -> Any:
    """The launcher of a build, from the disk cache if it is there."""
    context = cpu_target.target_context
    # Numba's own cache goes by one file's date: it misses edits to helpers, and a fresh checkout
    # of the same source loses it.
    source = source_digest(__name__, build.kernel.__module__)
    toolchain = numba.__version__, sys.version_info[:2], context.codegen().magic_tuple()
    fresh = []

    def compile_now() -> bytes:
        fresh.append(compile_afresh(build))
        return bytes(serialize.dumps(fresh[0]._reduce()))

    with global_compiler_lock:
        stored = cached(f"{build.name}.cpu.{digest_of(source, toolchain)}.bin", compile_now)
        context.refresh()
        result = fresh[0] if fresh else CompileResult._rebuild(context, *pickle.loads(stored))
    launcher = njit(run_teams)
    launcher.add_overload(result)
    launcher.disable_compile()
    return launcher


class _ClockPauser(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        pause_clock()

    def on_end(self, _: Any) -> None:
        resume_clock()


@cache
def pause_clock_for_numba() -> None:
    """From now on, stop the search clock whenever Numba compiles, be it a user's own function."""
    event.register("numba:compiler_lock", _ClockPauser())
