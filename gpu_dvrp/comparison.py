"""Run every launch on two back ends and compare the bits: what `doctor` and the tests rely on."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuda_kernels.backend import Backend
from cuda_kernels.team import Kernel


@dataclass
class Tally:
    launches: int = 0
    mismatches: int = 0
    cpu_seconds: float = 0.0
    other_seconds: float = 0.0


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
        copies = {id(t): self._other.table(t.copy(), t.dtype) for t in _tables(arguments)}
        twins = _with_tables(arguments, lambda table: copies[id(table)])
        tally.launches += 1
        tally.cpu_seconds += _timed(self._cpu, kernel, teams, words, arguments)
        tally.other_seconds += _timed(self._other, kernel, teams, words, twins)
        tally.mismatches += not all(
            np.array_equal(table, self._other.host(copies[id(table)]))
            for table in _tables(arguments)
        )


def _timed(backend: Backend, kernel: Kernel, teams: int, words: int, arguments: Any) -> float:
    backend.wait()
    started = time.perf_counter()
    backend.launch(kernel, teams, words, *arguments)
    backend.wait()
    return time.perf_counter() - started


def _tables(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _tables(item)
    elif isinstance(value, np.ndarray):
        yield value


def _with_tables(value: Any, replacement: Callable[[Any], Any]) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(_with_tables(item, replacement) for item in value)
    return replacement(value) if isinstance(value, np.ndarray) else value
