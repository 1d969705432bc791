"""Does a history help where vehicles collect? Two uses of it, paired with none on fresh days."""

from dataclasses import replace
from statistics import fmean

import click
import numpy as np
from scipy.stats import wilcoxon

import gpu_dvrp
from bench import common
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.experiments.generators import lackner_day
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.snapshot import OpenOrders
from gpu_dvrp.solving.group import start_method
from gpu_dvrp.solving.options import Options

MARGINS, PAST_DAYS, STEPS, SHARE = (0.01, 0.02, 0.04, 0.07, 0.12, 0.2), 4, 1500, 0.8
SLICES = 25


def fresh(base, seed):
    """Most of an instance's orders, with new reveals."""
    rng = np.random.default_rng(seed)
    orders = [order for order in base.orders if rng.random() < SHARE]
    if not base.slices:
        return lackner_day(replace(base, orders=orders), 0.7, seed)
    reveals = rng.permutation([order.reveal for order in orders])
    return replace(
        base, orders=[replace(o, reveal=t) for o, t in zip(orders, reveals, strict=True)]
    )


class KeepingRoom:
    """Plans with the orders that a past day had still to come, and then takes those out."""

    def __init__(self, past):
        rules = Rules(SLICES, past.cutoff)
        self._past = [(rules.known_from(past, order), order) for order in past.orders]
        self._engine = start_method("sisr", Options(), choose_backend("cpu"))

    def plan(self, snapshots, budget):
        [own] = snapshots
        count = own.order_count
        [plan] = self._engine.plan([own], budget)  # the real orders are answered first
        coming = [(time, order) for time, order in self._past if time > own.time]
        if not coming or sum(map(len, plan)) < count:
            return [plan]
        rows = [
            (f"?{o.id}", o.demand, o.service, max(o.opens, t), o.closes, None) for t, o in coming
        ]
        more = (
            np.array(c, old.dtype)
            for c, old in zip(zip(*rows, strict=True), own.orders, strict=True)
        )
        fleet, sites = own.vehicles, [order.site for _, order in coming]
        whole = replace(
            own,
            orders=OpenOrders._make(map(np.concatenate, zip(own.orders, more, strict=True))),
            accepted=count,
            plan=plan,
            vehicles=fleet._replace(start=fleet.start + len(rows), depot=fleet.depot + len(rows)),
            _sites=np.concatenate([own._sites[:count], sites, own._sites[count:]]),
        )
        return [
            [[k for k in route if k < count] for route in self._engine.plan([whole], budget)[0]]
        ]


def outcome(day, method="sisr", steps=STEPS, **options):
    result = gpu_dvrp.solve(day, method, slices=SLICES, iterations=steps, **options)
    return len(result.rejected), result.distance


def best_margin(past):
    def total(margin):
        return tuple(np.sum([outcome(day, steps=100, margin=margin) for day in past], axis=0))

    return min(MARGINS, key=total)


@click.command()
@common.shared_option
@common.seeds_option(1)
@click.option("--first-seed", default=0)
@click.argument("names", nargs=-1, type=click.Choice(["kilby", "solomon"]))
def main(shared, seeds, first_seed, names):
    """The change in distance beside the same day with no history, and a signed-rank test."""
    sets = {
        "kilby": common.kilby_files(shared),
        "solomon": common.files(shared, "solomon/*.txt")[::3],
    }
    for name, paths in ((name, sets[name]) for name in names or sets):
        runs = {"none": [], "keeping room": [], "margin": []}
        for base, seed in (
            (gpu_dvrp.read(p), s) for p in paths for s in range(first_seed, first_seed + seeds)
        ):
            day, *past = (fresh(base, 100 * seed + k) for k in range(1 + PAST_DAYS))
            runs["none"].append(outcome(day))
            runs["keeping room"].append(outcome(day, KeepingRoom(past[0])))
            runs["margin"].append(outcome(day, margin=best_margin(past)))
        rows, usual = [], np.array(runs["none"])
        for use, own in ((use, np.array(own)) for use, own in runs.items()):
            ratios = np.log(own[:, 1] / usual[:, 1])
            row = {"set": name, "days": len(own), "history": use, "rejected": int(own[:, 0].sum())}
            p = wilcoxon(ratios).pvalue if ratios.any() else None
            rows.append(row | {"change_percent": 100 * np.expm1(fmean(ratios)), "p": p})
        common.show(rows)


if __name__ == "__main__":
    main()
