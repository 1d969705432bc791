"""The evaluator's work in NumPy, vectorised over the population: assign, insert, 2-opt.

It tests no time limits, which only favours it.
"""

import numpy as np


def assign(snapshot, centres):
    members, vehicles, clusters, _ = centres.shape
    x, y = centres.reshape(members, -1, 2).astype(np.float32).transpose(2, 0, 1).copy()
    room = np.tile(snapshot.vehicles.room[:vehicles], (members, 1))
    chosen, everyone = np.zeros((members, snapshot.order_count), np.intp), np.arange(members)
    turns = np.argsort(-snapshot.orders.demand, kind="stable")
    for turn, order in enumerate(turns):
        at_x, at_y = snapshot.positions[order].astype(np.float32)
        full = np.repeat(room < snapshot.orders.demand[order], clusters, axis=1)
        squared = np.where(full, np.inf, (x - at_x) ** 2 + (y - at_y) ** 2)
        chosen[:, turn] = squared.argmin(axis=1) // clusters
        room[everyone, chosen[:, turn]] -= snapshot.orders.demand[order]
    return turns, chosen


def route(distance, depot, orders):
    """Greedy insertion and 2-opt for routes of one length, so that nothing is padded."""
    tours, rows = np.full((len(orders), 2), depot), np.arange(len(orders))
    for order in orders.T:
        before, after = tours[:, :-1], tours[:, 1:]
        added = (
            distance[before, order[:, None]]
            + distance[order[:, None], after]
            - distance[before, after]
        )
        at, columns = added.argmin(axis=1) + 1, np.arange(tours.shape[1] + 1)
        tours = np.take_along_axis(tours, columns - (columns >= at[:, None]), 1)
        tours[rows, at] = order
    i, j = np.triu_indices(tours.shape[1] - 1, 2)
    columns = np.arange(tours.shape[1])
    while len(rows) and len(i):
        own = tours[rows]
        gaps = distance[own[:, :-1], own[:, 1:]]
        deltas = distance[own[:, i], own[:, j]] + distance[own[:, i + 1], own[:, j + 1]]
        deltas -= gaps[:, i] + gaps[:, j]
        best, improving = deltas.argmin(axis=1), deltas.min(axis=1) < -1e-4
        rows, low, high = rows[improving], i[best[improving], None], j[best[improving], None]
        turned = np.where((low < columns) & (columns <= high), low + 1 + high - columns, columns)
        tours[rows] = np.take_along_axis(own[improving], turned, 1)
    return distance[tours[:, :-1], tours[:, 1:]].sum(axis=1)


def costs(snapshot, centres):
    (members, vehicles), distance = centres.shape[:2], snapshot.distance.astype(np.float32)
    turns, chosen = assign(snapshot, centres)
    routes = (chosen + vehicles * np.arange(members)[:, None]).ravel()
    orders = np.tile(turns, members)[np.argsort(routes, kind="stable")]
    lengths = np.bincount(routes, minlength=members * vehicles)
    firsts, totals = lengths.cumsum() - lengths, np.zeros(len(lengths))
    for length in np.unique(lengths[lengths > 0]):
        alike = np.flatnonzero(lengths == length)
        stops = orders[firsts[alike, None] + np.arange(length)]
        totals[alike] = route(distance, snapshot.vehicles.depot[0], stops)
    return totals.reshape(members, vehicles).sum(axis=1)
