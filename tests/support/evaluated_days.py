"""Snapshots of every kind that the public evaluator takes, by name."""

from dataclasses import replace
from functools import cache

from gpu_dvrp import Evaluator
from tests.support.days import FLAVOURS, midday_snapshot, random_day
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix
from tests.support.route_reference import snapshots_of_a_day

PLAIN = [f"{when} {flavour}" for flavour in FLAVOURS for when in ("morning", "noon")]
RICH = [f"only {feature}" for feature in FEATURES] + [f"mix {seed}" for seed in range(12)]
RICH += [f"busy {seed}" for seed in range(12)] + [f"reloading {own}" for own in FLAVOURS[1:4]]
RICH += [f"{kind} {seed}" for kind in ("soft", "late") for seed in range(8)]


@cache
def snapshot_named(name):
    kind, detail = name.split()
    if kind == "morning":
        return Evaluator(random_day(1, detail, 11, dynamic=False)).snapshot
    if kind == "noon":
        return midday_snapshot(1, detail)
    if kind == "only":
        return Evaluator(real_day(1, (detail,), 8, 3)).snapshot
    if kind == "mix":
        return Evaluator(real_day(int(detail), mix(int(detail)), 9, 3)).snapshot
    if kind == "soft":
        return Evaluator(real_day(int(detail), soft_mix(int(detail)), 9, 3)).snapshot
    if kind == "late":
        day = real_day(int(detail), soft_mix(100 + int(detail)), 14, 3, dynamic=True)
    elif kind == "busy":
        day = real_day(int(detail), mix(100 + int(detail)), 14, 3, dynamic=True)
    else:
        day = random_day(2, detail, 16)
        day = replace(day, vehicles=[replace(day.vehicles[0], count=2, capacity=12, reload=4)])
    return max(snapshots_of_a_day(day), key=lambda s: s.order_count * s.vehicles.under_way.any())
