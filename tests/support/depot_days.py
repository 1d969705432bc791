"""Made-up days of same-day delivery in a town with three quarters and a depot at its edge."""

from dataclasses import replace

import numpy as np

from gpu_dvrp import Instance, Order, Vehicle

OPENS, LAST_ORDER, CLOSES = 480, 900, 1200
QUARTERS = np.array([[18, 10], [25, -12], [8, 24]])


def depot_day(seed, orders=60, wave=60, vans=None, windows=True):
    """Orders come in waves, or with `wave=0` one by one. A number of `vans` may reload."""
    rng = np.random.default_rng(seed)
    points = QUARTERS[rng.integers(3, size=orders)] + rng.normal(0, 5, (orders, 2))
    reveals = rng.integers(OPENS, LAST_ORDER, orders)
    reveals = np.sort(reveals - reveals % wave if wave else reveals)
    closes = np.minimum(reveals + rng.choice([120, 180, 240, 360], orders), CLOSES - 60)
    day = [
        Order(
            f"o{k}",
            *points[k].round(1),
            demand=rng.integers(1, 10),
            service=4,
            reveal=reveals[k],
            closes=closes[k] if windows else np.inf,
        )
        for k in range(orders)
    ]
    van = Vehicle("van", 0, 0, capacity=70, opens=OPENS, closes=CLOSES, count=vans)
    van = replace(van, reload=10) if vans else van
    return Instance(day, [van], name=f"town{seed}", slices="events", clock=True)


def past_of(seed, days=8, **kind):
    return [depot_day(1000 * (seed + 1) + k, **kind) for k in range(days)]
