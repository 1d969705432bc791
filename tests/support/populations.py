"""Random populations for the public evaluator: from a snapshot, a generator and their size."""

import numpy as np


def centres(snapshot, rng, members):
    low, high = snapshot.positions.min(axis=0), snapshot.positions.max(axis=0)
    shape = members, min(snapshot.vehicle_count, 2 + 2 * members), 1 + members % 3, 2
    return rng.uniform(low, high, shape) * rng.choice([1, 1, 1, 9], shape)


def assignments(snapshot, rng, members):
    return rng.integers(-1, min(snapshot.vehicle_count, 7), (members, snapshot.order_count))


def routes(snapshot, rng, members):
    vehicles, orders = min(snapshot.vehicle_count, 5), snapshot.order_count
    stops = np.arange(-vehicles * orders + orders, orders).clip(-1)
    return rng.permuted(np.tile(stops, (members, 1)), axis=1).reshape(members, vehicles, -1)


POPULATIONS = {function.__name__: function for function in (centres, assignments, routes)}
