"""Spread a launch's teams over the cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from cpu_fallback.compiler import compiled
from cpu_fallback.lanes import LANES
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import build_for, builds_of
from cuda_kernels.runtime.team import Kernel

CLAIMS_PER_THREAD = 32


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self.processors = threads or core_count()
        self.description = f"CPU with {self.processors} thread{'s' * (self.processors > 1)}"
        self._helpers = ThreadPoolExecutor(max(self.processors - 1, 1))

    def prepare(self, *kernels: Kernel) -> None:
        for kernel in kernels:
            for build in builds_of(kernel):
                compiled(build)

    def _run(self, kernel: Kernel, teams: int, words: int, arguments: tuple[Any, ...]) -> None:
        run, counter = compiled(build_for(kernel, 1, arguments)), np.zeros((1, 1), np.int32)
        chunk = max(teams // (self.processors * CLAIMS_PER_THREAD), 1)

        def take_teams() -> None:
            run(counter, teams, chunk, np.empty((1, words + LANES), np.int32), arguments)

        helpers = [self._helpers.submit(take_teams) for _ in range(min(self.processors, teams) - 1)]
        take_teams()
        for helper in helpers:
            if not helper.cancel():  # one that has not woken yet has nothing left to do
                helper.result()
