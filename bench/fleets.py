"""Mixed fleets and crowded addresses, beside PyVRP with the same time on one core each."""

import math
import warnings
from dataclasses import replace
from statistics import fmean

import click
import numpy as np

from bench import common
from gpu_dvrp import Instance, Order, Travel, Vehicle, solve


def mixed_day(seed):
    """Two to four kinds, at times scarce, with windows, other shifts or a second depot."""
    rng = np.random.default_rng([15, seed])
    size, has_windows = (25, 50, 100, 200)[seed % 4], seed // 4 % 3 == 2
    demands = rng.integers(1, 20, size) * np.where(rng.random(size) < 0.04, 4, 1)
    orders = []
    for k, (x, y) in enumerate(rng.integers(0, 1000, (size, 2))):
        opens = int(rng.integers(0, 4000))
        hours = {"opens": opens, "closes": opens + 2500, "service": 40} if has_windows else {}
        orders.append(Order(k, x, y, demand=demands[k], **hours))
    rooms = sorted(
        [
            *rng.choice([30, 45, 60], rng.integers(1, 3), False),
            *rng.choice([90, 150, 300], rng.integers(1, 3), False),
        ]
    )
    price, economy = rng.choice([0, 300, 1500]), rng.uniform(0.4, 1.1)
    depots, is_scarce = rng.integers(200, 800, (2, 2)), rng.random() < 0.5
    fleet = [
        Vehicle(
            f"kind{k}",
            *depots[k % 2 * (seed % 5 == 0)],
            capacity=room,
            count=math.ceil(demands.sum() / room * (1.5 / len(rooms) if is_scarce else 1.5)),
            fixed_cost=round(price * (room / 50) ** economy),
            closes=8000 - 500 * k if has_windows else math.inf,
        )
        for k, room in enumerate(rooms)
    ]
    return Instance(orders, fleet, Travel(rounding="nearest"), name=f"mixed{seed}")


def crowded_day(seed):
    rng = np.random.default_rng([16, seed])
    points = rng.integers(0, 1000, (10 + 5 * (seed % 3), 2))
    orders = [
        Order(k, *points[k % len(points)], demand=rng.integers(1, 5))
        for k in range(200 + 100 * (seed % 3))
    ]
    fleet = [Vehicle("van", 500, 500, capacity=int(rng.integers(60, 160)), count=40)]
    return Instance(orders, fleet, Travel(rounding="nearest"), name=f"crowded{seed}")


def by_pyvrp(day, seconds):
    """Rejections and cost. Orders are required first, and optional only if that finds no plan."""
    import pyvrp

    def whole(value):
        return int(min(value, 10**9))

    things = [*day.orders, *day.vehicles]
    sites = np.array([thing.site for thing in things])
    matrix = day.travel.between(sites[:, None], sites[None])[0].astype(np.int64)
    for prize in (0, 10**6):
        clients = [
            pyvrp.Client(
                k,
                [whole(o.demand)],
                [],
                *map(whole, (o.service, o.opens, o.closes)),
                0,
                prize,
                not prize,
            )
            for k, o in enumerate(day.orders)
        ]
        kinds = [
            pyvrp.VehicleType(
                v.count, [whole(v.capacity)], k, k, whole(v.fixed_cost), 0, whole(v.closes)
            )
            for k, v in enumerate(day.vehicles)
        ]
        depots = [pyvrp.Depot(len(clients) + k) for k in range(len(kinds))]
        places = [pyvrp.Location(thing.x, thing.y) for thing in things]
        data = pyvrp.ProblemData(places, clients, depots, kinds, [matrix], [matrix])
        with warnings.catch_warnings(action="ignore"):
            best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=1).best
        if best.is_feasible():
            return len(clients) - best.num_clients(), best.distance() + best.fixed_vehicle_cost()
    return len(day.orders), math.inf


def ours(day, seconds):
    result = solve(day, time_limit=seconds, threads=1, backend="cpu")
    return len(result.rejected), result.distance + result.fixed_cost


@click.command()
@click.argument("kind", type=click.Choice(["mixed", "crowded"]))
@click.option("--first-seed", default=100, show_default=True)
@common.seeds_option(24)
@click.option("--seconds", default=2.0, show_default=True)
def main(kind, first_seed, seeds, seconds):
    """Gaps are to PyVRP, and to our best plan that serves as many with one kind of vehicle."""
    rows = []
    for seed in range(first_seed, first_seed + seeds):
        day = (mixed_day if kind == "mixed" else crowded_day)(seed)
        (rejected, cost), peer = ours(day, seconds), by_pyvrp(day, seconds)
        load, heaviest = sum(o.demand for o in day.orders), max(o.demand for o in day.orders)
        enough = [
            v
            for v in day.vehicles[kind == "crowded" :]
            if v.capacity * v.count >= load and v.capacity >= heaviest
        ]
        alone = [
            c
            for r, c in (ours(replace(day, vehicles=[v]), seconds) for v in enough)
            if r <= rejected
        ]
        rows.append(
            {
                "day": day.name,
                "orders": len(day.orders),
                "rejected": rejected,
                "PyVRP_rejected": peer[0],
                "gap_percent": common.gap(cost, peer[1]) if rejected == peer[0] else None,
                "over_one_kind_percent": common.gap(cost, min(alone)) if alone else None,
            }
        )
    common.show(rows)
    gaps = [row["gap_percent"] for row in rows if row["gap_percent"] is not None]
    print(f"mean gap {fmean(gaps):+.2f}%, from {min(gaps):+.2f}% to {max(gaps):+.2f}%")


if __name__ == "__main__":
    main()
