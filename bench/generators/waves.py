"""Draws the dynamic days of the EURO Meets NeurIPS 2022 final, and writes them as a user's tables.

Each hour brings a wave of up to 100 orders. An order takes its place, window, demand and service
time from four random customers of a static instance. The random numbers are drawn in the
organisers' order, so a published seed gives the published day.
"""

import csv
from dataclasses import replace

import numpy as np

HOUR = 3600
DRAWS_PER_WAVE = 100
VANS = 1000  # more than any day can use, since the competition has no limit


def draw_day(static, seed):
    """A dynamic day drawn from a static one. Both are a `bench.judges.instances.Instance`."""
    rng, customers = np.random.default_rng(seed), list(static.orders.values())
    hours = [max(1, int(customer.window[0] // HOUR)) for customer in customers]
    orders = {}
    for hour in range(min(hours), max(hours) + 1):
        draws = [rng.integers(len(customers), size=DRAWS_PER_WAVE) for _ in range(4)]
        for place, window, demand, service in zip(*draws, strict=True):
            order = replace(
                customers[place],
                window=customers[window].window,
                demand=customers[demand].demand,
                service=customers[service].service,
                reveal=hour * HOUR,
            )
            if _can_be_served(static, order):
                orders[str(len(orders) + 1)] = order
    depot = replace(static.depot, window=(min(hours) * HOUR, static.depot.window[1]))
    return replace(static, depot=depot, orders=orders, vehicles=VANS)


def draw_past_days(static, seed, count):
    """A history for the day of a seed. Its own seeds lie far above those of the final."""
    first = 1_000_000 + 1000 * seed + 1
    return [draw_day(static, past_seed) for past_seed in range(first, first + count)]


def _can_be_served(static, order):
    """Whether a vehicle that leaves at once with this order alone is on time, there and back."""
    depot = static.depot
    start = max(order.reveal + static.matrix[depot.row, order.row], order.window[0])
    back = start + order.service + static.matrix[order.row, depot.row]
    return start <= order.window[1] and back <= depot.window[1]


def write_tables(folder, day, past_days):
    """Write orders.csv, fleet.csv, driving.npy and a table for each past day in history/."""
    _write_orders(folder / "orders.csv", day)
    (folder / "history").mkdir()
    for number, past in enumerate(past_days, 1):
        _write_orders(folder / "history" / f"{number:02}.csv", past)
    depot = day.depot
    van = depot.row, *depot.position, day.capacity, *depot.window, day.vehicles
    _write(folder / "fleet.csv", "id place x y capacity opens closes count", {"van": van})
    np.save(folder / "driving.npy", day.matrix.astype(np.int32))


def _write_orders(path, day):
    rows = {
        name: (o.row, *o.position, o.demand, o.service, *o.window, o.reveal)
        for name, o in day.orders.items()
    }
    _write(path, "id place x y demand service opens closes reveal", rows)


def _write(path, columns, rows):
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns.split())
        writer.writerows([name, *map(int, numbers)] for name, numbers in rows.items())
