"""Play one day with trackers and late reports, and print its figures as JSON.

It uses only the public interface, so `bench.live` can run it on a release's code too.
"""

import json
import sys
import time
from collections import defaultdict

import numpy as np

from gpu_dvrp import LiveDay
from tests.support.businesses import BUSINESSES
from tests.support.tracked_days import play


def figures(name, vehicles, orders, seed):
    [business] = (own for own in BUSINESSES if own.name == name)
    day, spent = LiveDay(business.fleet(vehicles), **business.options), defaultdict(list)

    def handle(event):
        started = time.perf_counter()
        try:
            return day.handle(event)
        finally:
            spent[event["event"]].append(1000 * (time.perf_counter() - started))

    books = play(business, handle, vehicles, orders, seed)
    lateness = books.lateness()
    return {
        "position_ms": np.median(spent["position"]),
        "add_ms": np.median(spent["add"]),
        "99th_percentile_ms": np.percentile(np.concatenate(list(spent.values())), 99),
        "served": len(books.starts),
        "late": sum(by > 0 for by in lateness.values()),
        "minutes_late": sum(lateness.values()),
        "broken_promises": sum(lateness.get(order, 0) > 0 for order in books.promises),
        "refused_reports": len(books.refusals),
        "crashes": len(books.crashes),
    }


def main():
    name, *sizes = sys.argv[1:]
    print(json.dumps(figures(name, *map(int, sizes))))
