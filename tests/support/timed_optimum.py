"""The best plan for a tiny day with lateness, rides and balance: each sequence, timed by an LP.

Vehicles make one trip with no break, and each order has one window.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog

from tests.support.brute_force import Alone, optimum


class TimedAlone(Alone):
    def _price(self, trips, served):
        [trip], kind = trips, self.kind
        steps = self._steps(trips)[1:]
        distance, driving, service = (sum(step[k] for step in steps) for k in (0, 1, 3))
        cost = kind.fixed_cost + kind.distance_cost * distance + kind.driving_cost * driving
        cost += kind.service_cost * service
        shift = min(kind.late_after or math.inf, kind.closes) - kind.opens
        cost += kind.balance * (driving + service) ** 2 / shift
        if cost < self.best.get(served, math.inf):
            cost += least_lateness(kind, trip, steps)
            if cost < self.best.get(served, math.inf):
                self.best[served] = cost


def least_lateness(kind, trip, steps):
    """The variables are the departure, each start and the end; and then how late each is."""
    count, rows, limits = len(trip) + 2, [], []

    def at_most(limit, plus, minus):
        if limit < math.inf:
            rows.append(np.eye(2 * count)[plus] - np.eye(2 * count)[minus])
            limits.append(limit)

    stays = [0, *(step[3] for step in steps)]
    for before, after in pairwise(range(count)):
        at_most(-stays[before] - steps[before][1], before, after)
    at_most(kind.max_elapsed, count - 1, 0)
    position = {order.id: k for k, order in enumerate(trip, 1)}
    bounds, rates = [(kind.opens, None)], np.zeros(2 * count)
    for k, own in enumerate([*trip, kind], 1):
        closes = own.closes
        if own is not kind and own.pickup and kind.last_pickup is not None:
            closes = min(closes, kind.last_pickup)
        if own is not kind and own.picked_up_at:
            pickup = position[own.picked_up_at]
            at_most(own.max_ride + stays[pickup], k, pickup)
        if own.late_after is not None:
            at_most(own.late_after, k, count + k)
            rates[count + k] = kind.overtime_cost if own is kind else own.lateness_cost
        if closes < own.opens:
            return math.inf
        bounds.append((own.opens, closes))
    found = linprog(rates, rows, limits, bounds=bounds + [(0, None)] * count)
    return found.fun if found.success else math.inf


def timed_optimum(day):
    return optimum(day, TimedAlone)
