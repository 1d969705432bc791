"""The best plan for a tiny day in whole numbers: every sequence, reload, break and start."""

import math
from functools import cache
from itertools import combinations_with_replacement, pairwise, product, zip_longest

import numpy as np


def objective(day, result):
    left = {entry.order for entry in result.rejected}
    cost = result.distance + result.fixed_cost if result.cost is None else result.cost
    return (*shortfall(day, left)[:2], round(cost, 6))


def shortfall(day, left):
    orders = [order for order in day.orders if order.id in left]
    optional = {name for o in orders if o.prize is not None for name in (o.id, o.partner)}
    required = sum(order.id not in optional for order in orders)
    return sum(o.priority for o in orders), required, sum(o.prize or 0 for o in orders)


def optimum(day, alone=None):
    totals = {frozenset(): 0.0}
    for kind in day.vehicles:
        own, joined = (alone or Alone)(day, kind).best, {}
        for (served, cost), (more, price) in product(totals.items(), own.items()):
            if not served & more:
                joined[served | more] = min(joined.get(served | more, math.inf), cost + price)
        totals = joined
    outcomes = (
        (shortfall(day, {order.id for order in day.orders} - served), cost)
        for served, cost in totals.items()
    )
    return min((*left[:2], round(left[2] + cost, 6)) for left, cost in outcomes)


def begin(windows, clock):
    return next((max(clock, opens) for opens, closes in windows if clock <= closes), math.inf)


class Alone:
    """`best` has the least cost of each set of orders that one vehicle can serve."""

    def __init__(self, day, kind):
        self.kind, self.best = kind, {frozenset(): 0.0}
        self.arc = cache(
            lambda a, b: [float(x) for x in day.travel.between(np.array(a), np.array(b), kind.way)]
        )
        self._extend([], [o for o in day.orders if self._may_serve(o)])

    def _may_serve(self, order):
        is_named = order.vehicles is None or self.kind.id in order.vehicles
        return is_named and {*order.skills} <= {*self.kind.skills}

    def _extend(self, trips, left):
        for order in left:
            longer = [[*trips[:-1], [*trips[-1], order]]] if trips else []
            if not trips or (self.kind.reload is not None and self._is_whole(trips[-1])):
                longer.append([*trips, [order]])
            for own in longer:
                if (
                    self._fits(own)
                    and self._end(self._steps(own)[:-1], self.kind.opens, ()) < math.inf
                ):
                    served = frozenset(order.id for trip in own for order in trip)
                    if self._is_whole(own[-1]):
                        self._price(own, served)
                    self._extend(own, [other for other in left if other is not order])

    def _is_whole(self, trip):
        return {o.deliver_to for o in trip} - {None} <= {o.id for o in trip}

    def _fits(self, trips):
        kind, trip = self.kind, trips[-1]
        if trip[-1].picked_up_at not in (None, *(order.id for order in trip)):
            return False
        for k, capacity in enumerate(kind.capacities):
            amounts = [[(*own, 0, 0)[k] for own in (o.demands, o.pickup)] for o in trip]
            load = sum(off for o, (off, _) in zip(trip, amounts, strict=True) if not o.picked_up_at)
            for off, on in [(0, 0), *amounts]:
                if (load := load - off + on) > capacity:
                    return False
        counts = (sum(map(len, trips)), kind.max_stops), (len(trips) - 1, kind.max_reloads)
        return all(limit is None or count <= limit for count, limit in counts)

    def _steps(self, trips):
        """Distance, driving, windows and stay. Each trip begins with a wait for its releases."""
        kind, steps, always = self.kind, [], [(-math.inf, math.inf)]
        for trip in trips:
            steps.append((0, 0, [(max(order.release or 0 for order in trip), math.inf)], 0))
            end = kind.end_site if trip is trips[-1] else kind.site
            path = [kind.start_site, *(order.site for order in trip), end]
            for order, (a, b) in zip_longest(trip, pairwise(path)):
                turn = 0 if trip is trips[-1] else kind.reload
                stay = order.service + order.setup * (a != b) if order else turn
                steps.append((*self.arc(a, b), order.spans if order else always, stay))
        return steps

    def _end(self, steps, start, legs):
        """Break k is taken on step `legs[k]`. The first is off duty, like one past the last."""
        clock, breaks = self.kind.opens, list(zip(legs, self.kind.breaks, strict=False))
        for number, (_, driving, windows, stay) in enumerate([*steps, (0, 0, [(0, math.inf)], 0)]):
            end = clock
            for pause in (pause for leg, pause in breaks if leg == number):
                if (moment := begin(pause.windows, clock)) == math.inf:
                    return math.inf
                driving, clock = max(driving - (moment - clock), 0), moment + pause.duration
            clock = max(begin(windows, clock + driving) + stay, start)
            if clock > self.kind.closes:
                return math.inf
        return end

    def _price(self, trips, served):
        kind, steps = self.kind, self._steps(trips)
        distance, driving = (sum(step[k] for step in steps) for k in (0, 1))
        service, first = 0, 0
        for trip in trips:
            own, first = steps[first : first + len(trip) + 2], first + len(trip) + 2
            stays = sum(step[3] for step in own[:-1])
            service += stays
            if stays + sum(step[1] for step in own) > kind.max_duration:
                return
        cost = kind.fixed_cost + kind.distance_cost * distance + kind.driving_cost * driving
        cost += kind.service_cost * service
        if distance > kind.max_distance or driving > kind.max_driving:
            return
        if cost + kind.time_cost * (driving + service) >= self.best.get(served, math.inf):
            return
        elapsed, is_timed = math.inf, kind.time_cost or kind.max_elapsed < math.inf
        for legs in combinations_with_replacement(range(len(steps) + 1), len(kind.breaks)):
            for start in range(
                int(kind.opens), int(kind.closes) if is_timed else int(kind.opens) + 1
            ):
                if (end := self._end(steps, start, legs)) == math.inf:
                    break
                elapsed = min(elapsed, end - start)
        if elapsed <= kind.max_elapsed and elapsed < math.inf:
            self.best[served] = min(
                self.best.get(served, math.inf), cost + kind.time_cost * elapsed
            )
