"""Earliest and latest times as arrays, for where there are too many stops to schedule one by one.

The last axis is a route's stops. Each has one window, and there are no breaks.
"""

from typing import Any

import numpy as np

from gpu_dvrp.model.travel import Floats


def unbroken_arrivals(driving: Floats, service: Floats) -> Floats:
    """The time from setting off to each stop, if the vehicle never waits."""
    arrivals: Floats = np.cumsum(driving + service, axis=-1) - service
    return arrivals


def earliest_starts(ready: Any, driving: Floats, service: Floats, opens: Floats) -> Floats:
    """The earliest start of each service, for a vehicle that can set off when `ready`."""
    arrivals = unbroken_arrivals(driving, service)
    return arrivals + np.maximum.accumulate(np.maximum(opens - arrivals, ready), axis=-1)


def latest_starts(driving: Floats, service: Floats, closes: Floats) -> Floats:
    """The latest start of each service that keeps its own window and all later ones."""
    arrivals = unbroken_arrivals(driving, service)
    return arrivals + np.minimum.accumulate((closes - arrivals)[..., ::-1], axis=-1)[..., ::-1]
