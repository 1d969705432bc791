"""Problems on a device, whoever packed them: the host from snapshots, or kernels from days."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.problem import HEADER, SCALARS, Problem
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.variants import Problems

Counts = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class DeviceProblems:
    """Per-team tables are as wide as the largest problem needs."""

    backend: Backend
    table: Problems
    order_counts: Counts
    vehicle_counts: Counts

    def __len__(self) -> int:
        return len(self.order_counts)

    @cached_property
    def orders(self) -> int:
        return int(self.order_counts.max())

    @cached_property
    def vehicles(self) -> int:
        return int(self.vehicle_counts.max())

    @cached_property
    def nodes(self) -> int:
        return int((self.order_counts + 2 * self.vehicle_counts).max())

    def scalar(self, name: str) -> Counts:
        """A number of each `Problem`, read from the device."""
        return self._headers[:, Problem._fields.index(name)]

    def array(self, name: str) -> NDArray[np.int32]:
        """[problems, entries] an array of each `Problem`, padded with its last entry."""
        at = 2 * Problem._fields.index(name) - SCALARS
        starts, lengths = self._headers[:, at, None], self._headers[:, at + 1, None]
        return self._words_at(starts + np.minimum(np.arange(lengths.max()), lengths - 1))

    @cached_property
    def _headers(self) -> Counts:
        starts = self.backend.host(self.table.words[0, : len(self)])
        return self._words_at(starts[:, None] + np.arange(HEADER)).astype(np.int64)

    def _words_at(self, indices: Any) -> NDArray[np.int32]:
        return self.backend.host(self.table.words[0][self.backend.xp.asarray(indices)])
