"""One round of a search: the parts of some drafts, with chains on each."""

from collections.abc import Callable

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.parts import PartBatch

ChainCount = int | Callable[[int], int]  # for each part; or that, from the teams that fill a device


class Round:
    def __init__(
        self,
        backend: Backend,
        parameters: ChainParameters,
        batches: list[PartBatch],
        chains: ChainCount,
    ) -> None:
        self._batches = batches
        self.owners = [batch.draft for batch in batches for _ in batch.parts]
        parts = [part.snapshot for batch in batches for part in batch.parts]
        self._bundles = [d.bundle(part) for d, part in zip(self.owners, parts, strict=True)]
        folded = [b.snapshot if b else part for b, part in zip(self._bundles, parts, strict=True)]
        self.pool = ChainPool(backend, folded, chains, parameters)
        self.orders = np.array([part.order_count for part in parts])

    def join(self, final: bool) -> None:
        found = zip(self._bundles, self.pool.plans(final), strict=True)
        plans = (bundles.unfolded(plan) if bundles else plan for bundles, plan in found)
        for batch in self._batches:
            batch.join(plans)
