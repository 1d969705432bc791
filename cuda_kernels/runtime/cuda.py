"""Kernels on CUDA: a block per team, in CuPy's memory and on its current stream.

The only module that imports CuPy. The compiler is imported only when the disk cache lacks a kernel.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib import metadata
from typing import Any

import cupy
import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import (
    TEAM_SIZE,
    Build,
    build_for,
    builds_of,
    parameters,
    shared_bytes,
)
from cuda_kernels.runtime.clock import clock_paused
from cuda_kernels.runtime.code_cache import cached, source_digest
from cuda_kernels.runtime.cuda_errors import build_error, device_errors
from cuda_kernels.runtime.notices import announced
from cuda_kernels.runtime.splitting import Splitter
from cuda_kernels.runtime.team import Kernel

OLDEST_ARCHITECTURE = 75
NO_TABLE = 0, 0  # an address and a width
COMPILERS = (
    "numba numba-cuda nvidia-nvvm nvidia-nvjitlink nvidia-cuda-nvcc-cu12 nvidia-nvjitlink-cu12"
).split()


@cache
def compiler_versions() -> dict[str, str]:
    installed = {name: next(iter(metadata.distributions(name=name)), None) for name in COMPILERS}
    versions = {name: package.version for name, package in installed.items() if package}
    # Where the toolkit is the system's own, its version stands for that of its compilers.
    return versions | {"NVRTC": ".".join(map(str, cupy.cuda.nvrtc.getVersion()))}


def machine_code(build: Build, architecture: int) -> bytes:
    def compile_now() -> bytes:
        from cuda_kernels.runtime import cuda_compiler

        with announced(build.name, "GPU"):
            return cuda_compiler.link(cuda_compiler.intermediate_code(build), architecture)[0]

    source = source_digest("cuda_kernels.runtime.cuda_compiler", build.kernel.__module__)
    digest = hashlib.sha256(f"{source} {compiler_versions()}".encode()).hexdigest()[:16]
    return cached(f"{build.name}.sm_{architecture}.{digest}.cubin", compile_now)


@cache
@clock_paused()
def _loaded(build: Build, device: int) -> Any:
    code = machine_code(build, int(cupy.cuda.Device(device).compute_capability))
    module = cupy.cuda.Module()
    module.load(code)
    entry = re.findall(rb"\.text\.(\w+_entry\w+)", code)[0]  # Numba chooses the name
    return module.get_function(entry.decode())


@cache
def _occupancy(function: Any, shared: int) -> int:
    """The teams that a multiprocessor runs at once, each with so many bytes of shared memory."""
    occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
    return int(occupancy(function.ptr, TEAM_SIZE, shared))


def describe_installation() -> Iterator[str]:
    runtime = cupy.cuda.runtime
    driver = runtime.driverGetVersion()
    compilers = (f"{n} {v}" for n, v in compiler_versions().items() if "numba" not in n)
    yield f"Driver for CUDA {driver // 1000}.{driver % 1000 // 10}, {', '.join(compilers)}"
    for number in range(runtime.getDeviceCount()):
        device = runtime.getDeviceProperties(number)
        yield (
            f"GPU {number}{' (in use)' * (number == runtime.getDevice())}:"
            f" {device['name'].decode()}, sm_{cupy.cuda.Device(number).compute_capability},"
            f" {device['multiProcessorCount']} multiprocessors,"
            f" {device['totalGlobalMem'] / 2**30:.0f} GiB"
        )


def current_backend() -> "CudaBackend":
    """The back end of the GPU that is current in this thread."""
    return _backend_of(cupy.cuda.runtime.getDevice())


@cache
def _backend_of(number: int) -> "CudaBackend":
    return CudaBackend(number)


class CudaBackend(Backend):
    """One GPU. Its tables and kernels are of no use on another."""

    name = "cuda"
    xp = cupy

    def __init__(self, number: int) -> None:
        device = cupy.cuda.runtime.getDeviceProperties(number)
        if "numba-cuda" not in compiler_versions():
            raise ModuleNotFoundError(name="numba_cuda")
        name = device["name"].decode()
        architecture = int(cupy.cuda.Device(number).compute_capability)
        if architecture < OLDEST_ARCHITECTURE:
            raise RuntimeError(f"{name} has compute capability {architecture / 10}, below 7.5")
        self.description = f"CUDA on {name}" + (f" (GPU {number})" if number else "")
        self.processors = device["multiProcessorCount"]
        self._number = number
        self._splitter_for = lru_cache(256)(lambda *shape: Splitter(self, 1))
        self.zeros(1, 1)  # a device that is busy or broken shows here

    @contextmanager
    def activated(self) -> Iterator[None]:
        with device_errors(), cupy.cuda.Device(self._number):
            yield

    def host(self, table: Any) -> NDArray[Any]:
        array: NDArray[Any] = cupy.asnumpy(table)
        return array

    def wait(self) -> None:
        cupy.cuda.get_current_stream().synchronize()

    def free_bytes(self) -> int:
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

    def width(self, kernel: Kernel, words: int, *arguments: Any) -> int:
        function = self._function(build_for(kernel, words, arguments))
        return self.processors * _occupancy(function, shared_bytes(words))

    def prepare(self, *kernels: Kernel) -> None:
        for kernel in kernels:
            for build in builds_of(kernel):
                self._function(build)

    def _function(self, build: Build) -> Any:
        device = cupy.cuda.runtime.getDevice()
        cupy.cuda.runtime.setDevice(device)  # a new thread lacks the context that the driver needs
        try:
            return _loaded(build, device)
        except Exception as error:  # compilers and drivers fail in many ways
            self.wait()  # raises if the real cause is a fault in an earlier launch
            raise build_error(f"the {build.name} kernel", error) from error

    def _run(self, kernel: Kernel, teams: int, words: int, arguments: tuple[Any, ...]) -> None:
        build, shared = build_for(kernel, words, arguments), shared_bytes(words)
        function = self._function(build)
        wave = self.processors * _occupancy(function, shared)
        for first, last in self._team_ranges(build, teams, words, wave):
            # CuPy's pool hands freed memory only to later work on the same stream, so this is safe.
            spill = NO_TABLE if shared else cupy.empty((last - first, words), np.int32)
            flat = tuple(parameters((spill, words, first, arguments)))
            function((last - first,), (TEAM_SIZE,), flat, shared)

    def _team_ranges(
        self, build: Build, teams: int, words: int, wave: int
    ) -> Iterator[tuple[int, int]]:
        """Split a launch into whole waves, a wave being the teams that the device runs at once."""
        waves = teams // wave
        if waves < 2 or (splitter := self._splitter_for(build, teams, words)).skips(waves):
            yield 0, teams
            return
        for first, last in splitter.ranges(waves):
            yield first * wave, teams if last == waves else last * wave
