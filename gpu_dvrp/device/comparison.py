"""Run every launch on two back ends and compare the bits: what `doctor` and the tests rely on."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import parameters
from cuda_kernels.runtime.team import Kernel


@dataclass
class Tally:
    launches: int = 0
    mismatches: int = 0


class Comparing(Backend):
    """Acts as the CPU back end, and repeats each kernel's first `launches` on another."""

    def __init__(self, cpu: Backend, other: Backend, launches: int = 1_000_000) -> None:
        self.name, self.description, self.processors = cpu.name, cpu.description, cpu.processors
        self._cpu, self._other, self._launches = cpu, other, launches
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)

    def prepare(self, *kernels: Kernel) -> None:
        self._cpu.prepare(*kernels)
        self._other.prepare(*kernels)

    def _run(self, kernel: Kernel, teams: int, words: int, arguments: tuple[Any, ...]) -> None:
        tally = self.tallies[kernel.__name__]
        if tally.launches >= self._launches:
            self._cpu.launch(kernel, teams, words, *arguments)
            return
        tables = [table for table in parameters(arguments) if isinstance(table, np.ndarray)]
        copies = {id(t): self._other.table(t.copy(), t.dtype) for t in tables}
        self._cpu.launch(kernel, teams, words, *arguments)
        self._other.launch(kernel, teams, words, *_with_tables(arguments, lambda t: copies[id(t)]))
        tally.launches += 1
        tally.mismatches += not all(
            np.array_equal(table, self._other.host(copies[id(table)])) for table in tables
        )


def _with_tables(value: Any, replacement: Callable[[Any], Any]) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(_with_tables(item, replacement) for item in value)
    return replacement(value) if isinstance(value, np.ndarray) else value
