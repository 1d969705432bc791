"""What a method may ask of a back end."""

import logging
import os
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from cuda_kernels.runtime.team import Kernel

log = logging.getLogger("gpu_dvrp")


class DeviceError(RuntimeError):
    """The GPU failed: a kernel could not be built for it, or a launch ended in a fault."""


class BuildError(DeviceError):
    """A kernel could not be built. The first line says why, and the compiler's log follows."""


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


class Backend(ABC):
    name: str
    description: str
    processors = 1  # CPU threads, or a GPU's multiprocessors
    xp: Any = np  # the module whose arrays kernels are given
    launches = 0

    def activated(self) -> AbstractContextManager[object]:
        """A context in which tables and launches go to this device, and it fails by DeviceError."""
        return nullcontext()

    def table(self, values: ArrayLike, dtype: DTypeLike = np.int32) -> Any:
        """Rows of integers on the device."""
        return self.xp.ascontiguousarray(self.xp.atleast_2d(self.xp.asarray(values, dtype)))

    def zeros(self, rows: int, columns: int, dtype: DTypeLike = np.int32) -> Any:
        return self.xp.zeros((rows, max(columns, 1)), dtype)

    def host(self, table: Any) -> NDArray[Any]:
        """A table as a NumPy array, once all launches have ended. It may share its memory."""
        return np.asarray(table)

    def wait(self) -> None:  # noqa: B027 (most back ends launch synchronously)
        """Return when all launches have ended."""

    def free_bytes(self) -> int:
        """An estimate of the memory that tables may still take."""
        try:
            return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        except (AttributeError, ValueError):  # Windows does not say
            return 2**32

    def width(self, kernel: Kernel, words: int, *arguments: Any) -> int:
        """The teams that it takes to fill the device, for a launch that begins with these."""
        return self.processors

    def launch(self, kernel: Kernel, teams: int, words: int, *arguments: Any) -> None:
        """Run a kernel once for each team, each with `words` int32 of scratch memory."""
        self.launches += 1
        if teams:
            self._run(kernel, int(teams), max(int(words), 1), arguments)

    @abstractmethod
    def prepare(self, *kernels: Kernel) -> None:
        """Compile or load kernels now, so that no time limit pays for it."""

    @abstractmethod
    def _run(self, kernel: Kernel, teams: int, words: int, arguments: tuple[Any, ...]) -> None: ...
