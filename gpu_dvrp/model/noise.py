"""Uncertain driving: how much longer or shorter than expected each leg turns out to be."""

import hashlib
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.model.travel import Floats

MOST_NOISE = 2.0
TO_ORDER, FROM_ORDER = range(2)  # the leg to an order, and the leg from it to the depot or the end
DECIMALS = 6  # of a factor, so that it is the same on every machine


def order_keys(ids: Iterable[str]) -> NDArray[np.uint64]:
    """Numbers that stand for orders, whatever other orders a day has."""
    return np.array([_hashed(name) for name in ids], np.uint64)


def leg_factors(keys: NDArray[np.uint64], seed: int, noise: float) -> Floats:
    """[orders, 2]: the true driving time of each order's two legs, over the expected time.

    Factors are log-normal, with a mean of 1 and `noise` as their standard deviation. They depend
    on the seed and the order alone, so every policy and method meets the same traffic.
    """
    streams = _mixed(keys ^ np.uint64(_hashed(str(seed))))
    counters = np.column_stack([streams, streams + np.uint64(1)])
    first, second = ((_mixed(counters) >> np.uint64(11)) / 2**53).T
    radius, angle = np.sqrt(-2 * np.log1p(-first)), 2 * math.pi * second  # Box and Muller
    normal = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    sigma = math.sqrt(math.log1p(noise**2))
    factors: Floats = np.round(np.exp(sigma * normal - sigma**2 / 2), DECIMALS)
    return factors


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:8])


def _mixed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64."""
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)
