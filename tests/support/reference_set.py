"""ESS-PSO's selection in NumPy, on traits [days, plans, 3]: the reference for its kernels."""

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.papers.zhang.evolution import FINGERPRINT, SCORE, VEHICLES
from cuda_kernels.routing.problem import UNPLACED
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Indices

Traits = NDArray[np.int64]


def survivors(traits: Traits, shortest: int, fewest: int) -> Indices:
    """The shortest plans and those with the fewest vehicles, one for each auxiliary code.

    They come in order of their score. Repeated codes fill what the others leave empty.
    """
    scores, codes = traits[..., SCORE], traits[..., FINGERPRINT]
    by_code = np.lexsort((scores, codes))
    repeated = np.zeros(scores.shape, bool)
    same = np.diff(np.take_along_axis(codes, by_code, 1)) == 0
    np.put_along_axis(repeated, by_code[:, 1:], same, 1)
    first = np.lexsort((scores, repeated, scores // UNPLACED))[:, :shortest]
    taken = np.zeros(scores.shape, bool)
    np.put_along_axis(taken, first, True, 1)
    second = np.lexsort((scores, traits[..., VEHICLES], repeated, scores // UNPLACED, taken))
    chosen = np.hstack([first, second[:, :fewest]])
    ranking = np.argsort(np.take_along_axis(scores, chosen, 1), axis=1, kind="stable")
    return np.take_along_axis(chosen, ranking, 1)


def tournament(traits: Traits, entrants: Indices, threshold: int) -> Indices:
    """The winner of each row of `entrants` [days, draws, k] from a set in order of score.

    Where the shortest plan has about the fewest vehicles, fewer vehicles win; otherwise less cost.
    """
    vehicles = traits[..., VEHICLES]
    steered = vehicles[:, 0] - vehicles.min(axis=1) <= threshold
    merit = vehicles * steered[:, None] * vehicles.shape[1] + np.arange(vehicles.shape[1])
    drawn = merit[np.arange(len(traits))[:, None, None], entrants]
    return np.take_along_axis(entrants, drawn.argmin(axis=2)[..., None], 2)[..., 0]


def guides(
    reference: Traits, swarm: Traits, uniforms: Floats, threshold: int
) -> tuple[Indices, NDArray[np.bool_], NDArray[np.bool_]]:
    """Each particle's guide; whether it is a better plan at all; whether it has the same code."""
    better = reference[:, None, :, SCORE] < swarm[:, :, None, SCORE]
    twins = better & (reference[:, None, :, FINGERPRINT] == swarm[:, :, None, FINGERPRINT])
    entrants = (uniforms * better.sum(axis=2, keepdims=True)).astype(np.intp)
    has_twin = np.any(twins, axis=2)
    chosen = np.where(has_twin, twins.argmax(axis=2), tournament(reference, entrants, threshold))
    return chosen, np.asarray(np.any(better, axis=2)), np.asarray(has_twin)
