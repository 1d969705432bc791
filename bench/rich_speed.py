"""The speed of the search on days with real-fleet constraints."""

import time

import click
import numpy as np

import gpu_dvrp
from bench.common import show
from gpu_dvrp import Break, Instance, Order, Vehicle

SIDE, SHIFT = 60.0, 600.0  # of the town, in minutes of driving; of the working day, in minutes


@click.group()
def main() -> None:
    pass


def real_fleet_day(count: int, seed: int = 0) -> Instance:
    """A static day of so many orders, with positions and no matrix.

    All orders have two kinds of load. Half have a window, a fifth need a skill, and a tenth are
    halves of shipments. Three vehicle types with a lunch break work from each of four depots.
    """
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, SIDE, (count, 2)).round(3).tolist()
    loads = rng.integers(1, (30, 8), (count, 2)).tolist()
    opening_times = rng.integers(60, 360, count).tolist()
    skills = rng.choice(["", "cold", "lift"], count, p=[0.8, 0.1, 0.1]).tolist()
    orders = []
    for k, (x, y) in enumerate(points):
        if k % 20 == 0 and k + 1 < count:
            order = Order(str(k), x, y, service=4, pickup=loads[k], deliver_to=str(k + 1))
        elif k % 20 == 1:
            x, y = np.clip(points[k - 1] + rng.normal(0, 5, 2), 0, SIDE).round(3).tolist()
            order = Order(str(k), x, y, service=4)
        else:
            opens = opening_times[k]
            window = {"opens": opens, "closes": opens + 120} if rng.random() < 5 / 9 else {}
            needs = (skills[k],) if skills[k] else ()
            order = Order(str(k), x, y, service=6, demand=loads[k], skills=needs, **window)
        orders.append(order)
    return Instance(orders, _mixed_fleet(count), name=f"real-fleet-{count}")


def _mixed_fleet(orders: int) -> list[Vehicle]:
    types = {
        "van": {"capacity": (400, 100), "fixed_cost": 50},
        "fridge": {"capacity": (350, 90), "fixed_cost": 70, "skills": ("cold",)},
        "truck": {"capacity": (800, 200), "fixed_cost": 100, "skills": ("lift",)},
    }
    shared = {"closes": SHIFT, "breaks": (Break(30, ((210, 330),)),), "count": orders // 150 + 1}
    depots = [(x * SIDE, y * SIDE) for x in (0.25, 0.75) for y in (0.25, 0.75)]
    return [
        Vehicle(f"{name}{number}", x, y, **shared, **own)
        for number, (x, y) in enumerate(depots, 1)
        for name, own in types.items()
    ]


@main.command()
@click.option("--orders", default=20_000, show_default=True)
@click.option("--seconds", default=10.0, show_default=True, help="The time limit.")
@click.option("--threads", default=2, show_default=True)
def huge(orders: int, seconds: float, threads: int) -> None:
    """Whether a very large real-fleet day keeps its time limit.

    The limit covers `search_seconds`. The other times are of the whole call, with its check.
    """
    options = {"backend": "cpu", "threads": threads}
    gpu_dvrp.solve(real_fleet_day(100), time_limit=0.5, **options)  # loads the kernels
    day = real_fleet_day(orders)
    started, cpu_started = time.perf_counter(), time.process_time()
    result = gpu_dvrp.solve(day, time_limit=seconds, **options)
    row = {
        "orders": orders,
        "time_limit": seconds,
        "search_seconds": result.seconds,
        "wall_seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - cpu_started,
        "cost": result.distance + result.fixed_cost,
        "vehicles": result.vehicles,
        "rejected": len(result.rejected),
    }
    show([row])


if __name__ == "__main__":
    main()
