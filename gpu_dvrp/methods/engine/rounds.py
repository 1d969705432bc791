"""One round of a search: the parts of some drafts, with chains on each."""

from collections.abc import Callable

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
        self.pool = ChainPool(backend, [part.snapshot for part in self._parts], chains, parameters)

    def join(self, final: bool) -> None:
        for draft, part, plan in zip(self.owners, self._parts, self.pool.plans(final), strict=True):
            part.copy_into(draft.plan, plan)
