"""The evaluator's work in NumPy, vectorised over the population: assign, insert, 2-opt, split.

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


def _paths(snapshot, routes):
    """Routes from depot to depot, with the depot for padding, and the room that each has left."""
    depot = snapshot.vehicles.depot[0]
    paths = np.pad(
        np.where(routes < 0, depot, routes), [(0, 0), (0, 0), (1, 1)], constant_values=depot
    )
    loads = np.append(snapshot.orders.demand, 0)[routes].sum(axis=2)
    return paths, snapshot.vehicles.room[: routes.shape[1]] - loads


def scores(snapshot, routes):
    paths, room = _paths(snapshot, routes)
    lengths = snapshot.distance[paths[..., :-1], paths[..., 1:]].sum(axis=(1, 2))
    return lengths + np.maximum(-room, 0).sum(axis=1)


def insertion_costs(snapshot, routes, orders):
    """For orders that are on no route, and symmetric distances."""
    (paths, room), distance = _paths(snapshot, routes), snapshot.distance.astype(np.float32)
    reach = distance[:, orders][paths]
    added = reach[:, :, :-1] + reach[:, :, 1:] - distance[paths[..., :-1], paths[..., 1:], None]
    added[:, :, 1:][routes < 0] = np.inf
    fits = snapshot.orders.demand[orders] <= room[..., None]
    cheapest = np.where(fits, added.min(axis=2), np.inf), np.where(fits, added.argmin(axis=2), -1)
    return [own.swapaxes(1, 2) for own in cheapest]


def two_opt_deltas(snapshot, routes):
    """For symmetric distances."""
    (paths, room), distance = _paths(snapshot, routes), snapshot.distance.astype(np.float32)
    arcs, gaps = (
        distance[paths[..., None], paths[..., None, :]],
        distance[paths[..., :-1], paths[..., 1:]],
    )
    deltas = arcs[..., :-2, 1:-1] + arcs[..., 1:-1, 2:] - gaps[..., :-1, None] - gaps[..., None, 1:]
    is_move = np.triu(np.ones(deltas.shape[2:], bool), 1) & (routes >= 0)[..., None, :]
    return np.where(is_move & (room >= 0)[..., None, None], deltas, np.inf)


def split_costs(snapshot, tours):
    """Bellman's split for an unlimited fleet. It gives the cost alone, and no routes."""
    distance, depot, room = snapshot.distance, snapshot.vehicles.depot[0], snapshot.vehicles.room[0]
    loads = np.pad(snapshot.orders.demand[tours].cumsum(axis=1), [(0, 0), (1, 0)])
    along = np.pad(distance[tours[:, :-1], tours[:, 1:]].cumsum(axis=1), [(0, 0), (1, 0)])
    out, home = distance[depot, tours] - along, distance[tours, depot] + along
    labels, first = np.zeros(loads.shape), 0
    for end in range(1, loads.shape[1]):
        fits = loads[:, end, None] - loads[:, first:end] <= room
        starts = np.where(fits, labels[:, first:end] + out[:, first:end], np.inf)
        labels[:, end] = starts.min(axis=1) + home[:, end - 1]
        first += fits.any(axis=0).argmax()
    return labels[:, -1]
