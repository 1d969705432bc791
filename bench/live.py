"""Live days: how calm the plans are, and how fast the answers."""

import json
import random
import subprocess
import sys
import time
from dataclasses import replace
from statistics import fmean, median, quantiles

import click

from bench import common
from gpu_dvrp import LiveDay, Order, check
from gpu_dvrp.live.journal import settings
from tests.support.businesses import BUSINESSES
from tests.support.live_days import OPENS, town_fleet, town_order


@click.group()
def main():
    pass


def adding_day(seed, orders, **options):
    """Orders come in, and the vehicles follow the plan."""
    rng, day = random.Random(seed), LiveDay(town_fleet(orders // 25), **options)
    times = [OPENS if k < 0.3 * orders else rng.uniform(OPENS, 840) for k in range(orders)]
    for k, now in enumerate(sorted(times)):
        day.handle({"event": "add", "time": now, "order": town_order(k, now, rng)})
    result = day.result()
    assert check(day.instance, result) == []
    return result


@main.command()
@common.seeds_option(12)
@click.option("--first-seed", default=0)
@click.option("--orders", default=150, show_default=True)
@click.argument("costs", nargs=-1, type=float)
def calm(seeds, first_seed, orders, costs):
    """Moves between vehicles against distance, by the cost of a move in mean legs."""
    rows = []
    for commit, cost in [*(("eager", c) for c in costs or (0, 0.05, 0.1, 0.2, 0.4)), ("late", 0)]:
        settings.MOVE_IN_LEGS = cost
        days = [adding_day(s, orders, commit=commit) for s in range(first_seed, first_seed + seeds)]
        row = {
            "commit": commit,
            "cost": cost,
            "moves": common.mean_of(days, "moves"),
            "distance": common.mean_of(days),
        }
        first = rows[0] if rows else row
        rows.append(
            row
            | {
                "of_the_moves_percent": 100 * row["moves"] / first["moves"],
                "longer_percent": common.gap(row["distance"], first["distance"]),
                "rejected": fmean(len(day.rejected) for day in days),
            }
        )
    common.show(rows)


@main.command()
@click.option("--adds", default=200, show_default=True)
def answers(adds):
    """Milliseconds for an `add`, with the default budget and the clock moving."""
    rows = []
    for orders, vans in (300, 14), (3000, 110), (3000, 45):
        rng, fleet = random.Random(0), town_fleet(vans, capacity=100 if vans > 100 else 600)
        known = [town_order(f"k{k}", OPENS, rng) | {"service": 3} for k in range(orders)]
        known = [Order(o.pop("id"), o.pop("lon"), o.pop("lat"), **o) for o in known]
        day, spent = LiveDay(replace(fleet, orders=known)), []
        for number in range(1, vans + 1):
            day.next_stop(f"van-{number}")
        for k in range(adds):
            event = {"event": "add", "time": OPENS + k / 100, "order": town_order(k, OPENS, rng)}
            started = time.perf_counter()
            reply = day.handle(event)
            spent.append(1000 * (time.perf_counter() - started))
            if reply["accepted"]:
                day.cancel(str(k))
        plan = day.plan()
        rows.append(
            {
                "open_orders": sum(
                    bool(s["order"]) for v in plan["vehicles"] for s in v["planned"]
                ),
                "vehicles": len(plan["vehicles"]),
                "median_ms": median(spent),
                "99th_percentile_ms": quantiles(spent, n=100)[-1],
            }
        )
    common.show(rows)


@main.command()
@common.seeds_option(1)
@click.option("--vehicles", default=100, show_default=True)
@click.option("--orders", default=1000, show_default=True)
@click.option("--beside", metavar="REVISION", help="Also play the same days on this code.")
def tracked(seeds, vehicles, orders, beside):
    """Three businesses with trackers and late reports: answer times, and what was really late."""
    folders, rows = {"today": "."} | ({beside: common.checkout(beside)} if beside else {}), []
    for business in BUSINESSES:
        for code, folder in folders.items():
            days = [_played(folder, business.name, vehicles, orders, k) for k in range(seeds)]
            means = {name: fmean(day[name] for day in days) for name in days[0]}
            rows.append({"business": business.name, "code": code} | means)
    common.show(rows)


def _played(folder, *arguments):
    """The product comes from `folder`, and the simulator from here."""
    script = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); import gpu_dvrp, cpu_fallback;"
        " del sys.path[0]; from bench.tracked_day import main; main()"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return json.loads(subprocess.check_output(command))


if __name__ == "__main__":
    main()
