"""Where 2MPSO's particles start: at the spanning forest's trees, and at the last best centres.

Centres are arrays [problems, vehicles, clusters, 2] on each problem's grid.
"""

from typing import Any

import numpy as np

from cuda_kernels.papers.okulewicz.forest import FOREST_SLOTS, grow_forest
from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.problem import EXTENT, NONE
from cuda_kernels.routing.random import draw_below
from gpu_dvrp.device.problems import Counts, DeviceProblems
from gpu_dvrp.methods.papers.okulewicz.sources import SwarmProblems
from gpu_dvrp.model.travel import Floats


def forest_vehicles(problems: DeviceProblems) -> Counts:
    """[problems, orders] each order's vehicle in Kruskal's forest, and NONE as padding.

    A vehicle beyond a problem's own says that its vehicles run out.
    """
    backend, orders = problems.backend, problems.order_counts[:, None]
    table = backend.zeros(len(problems), problems.orders + problems.vehicles)
    backend.launch(grow_forest, len(problems), FOREST_SLOTS * problems.nodes, problems.table, table)
    trees, numbers = backend.host(table)[:, : problems.orders], np.arange(problems.orders)
    fresh = np.cumsum(trees == numbers, axis=1) - 1 + problems.scalar("under_way")[:, None]
    own = np.take_along_axis(fresh, np.minimum(trees, orders - 1), axis=1)
    return np.where(numbers < orders, np.where(trees < orders, own, trees - orders), NONE)


def tree_centres(problems: DeviceProblems, forest: Counts) -> tuple[Floats, Any]:
    """The middle of each vehicle's tree, or a point far from all orders; and which have a tree."""
    problem, order = np.nonzero(forest != NONE)
    keys, shape = (
        problem * problems.vehicles + forest[problem, order],
        (-1, problems.vehicles, 1, 1),
    )
    sizes, x, y = (
        np.bincount(keys, weights, len(problems) * problems.vehicles).reshape(shape)
        for weights in (None, *(problems.array(axis)[problem, order] for axis in "xy"))
    )
    middles = np.rint(np.concatenate([x, y], axis=3) / np.maximum(sizes, 1))
    return np.where(sizes > 0, middles, REACH), sizes > 0


def random_centres(problems: DeviceProblems, clusters: int) -> Floats:
    seeds: Any = problems.scalar("seed")[:, None]
    genes: Any = np.arange(problems.vehicles * clusters * 2)
    drawn = np.array(draw_below(seeds, genes, 2 * EXTENT) - EXTENT, np.float64)
    return drawn.reshape(len(problems), -1, clusters, 2)


def radii(problems: DeviceProblems, dimensions: Counts, scale: float) -> Counts:
    """Half the side of a box as spread out as a ball of twice the map's diameter."""
    across, up = (np.ptp(problems.array(axis), axis=1).astype(np.int64) for axis in "xy")
    sides = scale * 2 * np.sqrt((across**2 + up**2) * 3 / (dimensions + 2))
    return np.array(np.minimum(np.rint(sides), REACH), np.int64)


class CentreMemory:
    """The best centres of each day's last decision, by vehicle and on the plane."""

    def __init__(self, clusters: int) -> None:
        self._keys = np.zeros(0, np.int64)  # ascending: a day, and then a vehicle
        self._centres = np.zeros((0, clusters, 2))

    def knows(self, swarm: SwarmProblems) -> Any:
        return np.isin(swarm.days, self._keys >> 32).reshape(-1, 1, 1, 1)

    def recalled(self, swarm: SwarmProblems, others: Floats) -> Floats:
        """The centres of the vehicles that it remembers, and `others` for the rest."""
        if not len(self._keys):
            return others
        keys = _keys_of(swarm)
        at = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        centres = np.clip(swarm.frame.to_grid(self._centres[at]), -REACH, REACH)
        return np.where((self._keys[at] == keys)[..., None, None], centres, others)

    def remember(self, swarm: SwarmProblems, genes: Any, which: Any) -> None:
        """Replace what it holds of some days."""
        keys, counts = _keys_of(swarm), swarm.problems.vehicle_counts
        centres = swarm.frame.to_plane(genes.reshape(*keys.shape, -1, 2))
        is_new = (np.arange(keys.shape[1]) < counts[:, None]) & which[:, None]
        is_kept = ~np.isin(self._keys >> 32, swarm.days[which])
        keys = np.concatenate([self._keys[is_kept], keys[is_new]])
        ranking = np.argsort(keys, kind="stable")
        self._keys = keys[ranking]
        self._centres = np.concatenate([self._centres[is_kept], centres[is_new]])[ranking]


def _keys_of(swarm: SwarmProblems) -> Counts:
    return (swarm.days[:, None] << 32) + swarm.vehicles
