"""One round of a search: the parts of some drafts, with chains on each."""

from collections.abc import Callable

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.methods.engine.chains import ChainParameters, ChainPool
from gpu_dvrp.methods.engine.parts import Draft

ChainCount = int | Callable[[int], int]  # for each part; or that, from the teams that fill a device


class Round:
    def __init__(
        self,
        backend: Backend,
        parameters: ChainParameters,
        drafts: list[Draft],
        counts: list[int],
        chains: ChainCount,
    ) -> None:
        pairs = [(d, part) for d, n in zip(drafts, counts, strict=True) for part in d.split(n)]
        self.owners, self._parts = zip(*pairs, strict=True)
        self._bundles = [draft.bundle(part.snapshot) for draft, part in pairs]
        folded = zip(self._bundles, self._parts, strict=True)
        self.pool = ChainPool(
            backend, [(b or part).snapshot for b, part in folded], chains, parameters
        )
        self.orders = np.array([part.snapshot.order_count for part in self._parts])

    def join(self, final: bool) -> None:
        found = zip(self.owners, self._parts, self._bundles, self.pool.plans(final), strict=True)
        for draft, part, bundles, plan in found:
            part.copy_into(draft.plan, bundles.unfolded(plan) if bundles else plan)
