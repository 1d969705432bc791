"""Kernels on CUDA: a block per team, arrays held by CuPy. The only module that imports either."""

from functools import cache, lru_cache
from typing import Any

import numba
import numpy as np
from numba import cuda  # a module global, since the simulator swaps it
from numpy.typing import NDArray

from cuda_kernels import team
from cuda_kernels.backend import Backend, log
from cuda_kernels.binding import Binder, Function, with_globals
from cuda_kernels.lowering import TABLE, launch_arguments, memory_primitives, signature
from cuda_kernels.team import Kernel

TEAM_SIZE = 32
SHARED_WORDS = 4096  # 16 KiB: more would leave too few blocks on a multiprocessor
REDUCTION_WORDS = 2 * TEAM_SIZE
BLOCKS_PER_MULTIPROCESSOR = 16
SIMULATED = bool(numba.config.ENABLE_CUDASIM)

if not SIMULATED:  # the simulator's device memory is NumPy's
    import cupy

# Placeholders in `entry`'s scope, which `compile_entry` fills for each kernel.
kernel: Kernel
row, view = team.row, team.view


def entry(spill: Any, words: int, arguments: Any) -> None:
    block = cuda.blockIdx.x
    if words <= SHARED_WORDS:
        work = view(cuda.shared.array(0, numba.int32), REDUCTION_WORDS, words)
    else:
        work = row(spill, block)
    kernel(block, work, *arguments)  # noqa: F821


def team_primitives(threads: int) -> dict[str, Function]:
    """Reductions go through shared memory, which the simulator has and warp shuffles it has not."""

    def rank() -> int:
        return numba.int64(cuda.threadIdx.x)  # type: ignore[no-any-return]

    def size() -> int:
        return threads

    def sync() -> None:
        cuda.syncthreads()

    def combine(value: int, summing: bool) -> int:
        # The start of dynamic shared memory: NVVM will not link a static array into two callers.
        values = cuda.shared.array(0, numba.int64)
        values[cuda.threadIdx.x] = value
        cuda.syncthreads()  # every value is in
        value = values[0]
        for lane in range(1, threads):
            value = value + values[lane] if summing else min(value, values[lane])
        cuda.syncthreads()  # every thread has read before the next reduction writes
        return value

    combined = _device_function(combine)

    def team_min(value: int) -> int:
        return combined(value, False)  # type: ignore[no-any-return]

    def team_sum(value: int) -> int:
        return combined(value, True)  # type: ignore[no-any-return]

    return {function.__name__: function for function in (rank, size, sync, team_min, team_sum)}


def _device_function(function: Function) -> Any:
    if SIMULATED:
        return function
    return cuda.jit([signature(function)], device=True, forceinline=True)(function)


@cache
def _binder(threads: int) -> Binder:
    from numba.cuda.extending import intrinsic

    primitives = {name: _device_function(f) for name, f in team_primitives(threads).items()}
    return Binder(_device_function, primitives | memory_primitives(intrinsic))


def _simulated_binder(threads: int, scope: dict[str, Any]) -> Binder:
    """The simulator swaps `cuda` in the scope of the entry alone, so the primitives share that."""
    primitives = with_globals(team_primitives, scope)(threads)
    for name in ("team_min", "team_sum"):  # NumPy's integers would not act like the compilers'
        primitives[name] = lambda value, reduce=primitives[name]: int(reduce(value))
    primitives["view"] = lambda values, *part: team.view(memoryview(values), *part)
    primitives["row"] = lambda table, index: memoryview(np.asarray(table)[index])
    return Binder(_device_function, primitives)


def bound_entry(source: Kernel, threads: int = TEAM_SIZE) -> tuple[Function, tuple[Any, ...]]:
    """A kernel's `__global__` function, ready for the compiler, and its signature."""
    scope = dict(globals())
    bind = (_simulated_binder(threads, scope) if SIMULATED else _binder(threads)).bind
    scope |= {"kernel": bind(source), "row": bind(team.row), "view": bind(team.view)}
    return with_globals(entry, scope), (TABLE, numba.int64, launch_arguments(source))


@cache
def _compiled(source: Kernel, threads: int) -> Any:
    log.info("Compiling the %s kernel for CUDA", source.__name__)
    function, types = bound_entry(source, threads)
    return cuda.jit(function) if SIMULATED else cuda.jit([types])(function)


@lru_cache(maxsize=1024)
def _described(address: int, shape: tuple[int, ...], typestr: str) -> Any:
    """Numba's description of device memory. It owns nothing, so CuPy stays free to release it."""
    interface = {"data": (address, False), "shape": shape, "typestr": typestr, "version": 3}
    return cuda.from_cuda_array_interface(interface, sync=False)


def _for_numba(value: Any) -> Any:
    if isinstance(value, tuple):
        items = [_for_numba(item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if hasattr(value, "__cuda_array_interface__"):
        return _described(value.data.ptr, value.shape, value.dtype.str)
    return value


def devices() -> list[dict[str, Any]]:
    """The properties of each GPU. Raises when there is no driver or no device."""
    if SIMULATED:
        return [{"name": b"Numba's simulator", "multiProcessorCount": 1}]
    runtime = cupy.cuda.runtime
    return [runtime.getDeviceProperties(number) for number in range(runtime.getDeviceCount())]


class CudaBackend(Backend):
    name = "cuda"
    xp = np if SIMULATED else cupy

    def __init__(self, team_size: int = TEAM_SIZE) -> None:
        device = devices()[0 if SIMULATED else cupy.cuda.runtime.getDevice()]
        if not cuda.is_available():
            raise RuntimeError("numba-cuda finds no CUDA compiler library")
        self.description = f"CUDA on {device['name'].decode()}"
        self.width = device["multiProcessorCount"] * BLOCKS_PER_MULTIPROCESSOR
        self._team_size = team_size
        self._no_spill = self.zeros(1, 1)

    def host(self, table: Any) -> NDArray[Any]:
        array: NDArray[Any] = table if SIMULATED else cupy.asnumpy(table)
        return array

    def wait(self) -> None:
        if not SIMULATED:
            cupy.cuda.get_current_stream().synchronize()

    def free_bytes(self) -> int:
        if SIMULATED:
            return super().free_bytes()
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

    def prepare(self, *kernels: Kernel) -> None:
        for source in kernels:
            _compiled(source, self._team_size)

    def _run(self, kernel: Kernel, teams: int, words: int, arguments: tuple[Any, ...]) -> None:
        shared = words <= SHARED_WORDS
        # CuPy's pool hands freed memory only to later work on the same stream, so this is safe.
        spill = self._no_spill if shared else self.xp.empty((teams, words), np.int32)
        address = 0 if SIMULATED else cupy.cuda.get_current_stream().ptr
        stream = cuda.external_stream(address) if address else 0
        shared_bytes = 4 * (REDUCTION_WORDS + words * shared)
        configured = _compiled(kernel, self._team_size)[
            teams, self._team_size, stream, shared_bytes
        ]
        configured(_for_numba(spill), words, _for_numba(arguments))
