"""Judges the trips of a same-day delivery day by the rules of EURO Meets NeurIPS 2022.

Goods lie at the depot, so a trip leaves when the last of its orders is known. Every order must be
served, vehicles are unlimited, and the cost is the driving time.
"""

import math

from bench.judges.verdict import Verdict, not_listed_once, unknown_names


def judge(day, trips):
    """The cost and the violations of trips, each a list of order names, on an `Instance`."""
    served = [name for trip in trips for name in trip]
    if unknown := unknown_names(day.orders, served):
        return Verdict(math.nan, unknown)
    cost, violations = 0, not_listed_once(day.orders, served)
    for number, trip in enumerate(trips, 1):
        driving, broken = _trip(day, trip)
        cost += driving
        violations += [f"trip {number} {violation}" for violation in broken]
    return Verdict(cost, violations)


def _trip(day, trip):
    stops = [(name, day.orders[name]) for name in trip]
    now = max((order.reveal for _, order in stops), default=0)
    driving, violations, previous = 0, [], day.depot
    for name, site in [*stops, ("the depot", day.depot)]:
        leg = int(day.matrix[previous.row, site.row])
        start = max(now + leg, site.window[0])
        if start > site.window[1]:
            violations.append(f"is late at {name}")
        driving += leg
        now, previous = start + site.service, site
    if sum(order.demand for _, order in stops) > day.capacity:
        violations.append("is overloaded")
    return Verdict(driving, violations)
