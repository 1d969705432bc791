"""Policies and overload on a live day."""

import json
from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Policy, Vehicle, solve
from gpu_dvrp.model.reasons import TIME_KEPT
from tests.support.busy_days import PRICED, QUICK, busy_day
from tests.support.replay import assert_same_routes

FLEET = Instance([], [Vehicle("van", 0, 0, closes=100, count=2)])


def test_a_journal_keeps_its_policy(tmp_path):
    path, policy = tmp_path / "day.jsonl", Policy(margin=0.1, time_price=5)
    with LiveDay(FLEET, journal=path, policy=policy, **QUICK) as day:
        assert day.add(Order("near", 5, 0, prize=1000), time=1)["held"]
    for given in None, policy:
        with LiveDay(None, journal=path, policy=given) as day:
            assert day.add(Order(f"far{given}", -30, 0, prize=1000))["reason"] == TIME_KEPT
            assert day.result().settings["policy"] == {"margin": 0.1, "time_price": 5}
    with pytest.raises(InputError, match="begun with Policy"):
        LiveDay(None, journal=path, policy=PRICED)


def test_a_journal_with_no_policy_takes_none_later(tmp_path):
    LiveDay(FLEET, journal=tmp_path / "day.jsonl").close()
    LiveDay(None, journal=tmp_path / "day.jsonl", policy=Policy()).close()
    with pytest.raises(InputError, match="begun with no policy"):
        LiveDay(None, journal=tmp_path / "day.jsonl", policy=PRICED)


def test_an_older_journal_goes_on_holding_its_vehicles(tmp_path):
    busy, path = busy_day(1, 40), tmp_path / "day.jsonl"
    with LiveDay(replace(busy, orders=[]), journal=path, commit="late", **QUICK) as day:
        settings = day.result().settings
    header = json.loads(path.read_text().splitlines()[0])
    assert header["settings"].pop("heeds_overload") == settings["heeds_overload"]
    del header["line"], header["check"]
    path.write_text(json.dumps(header | {"journal": 2}) + "\n")
    with LiveDay(None, journal=path) as day:
        for order in busy.orders:
            day.add(order, time=float(order.reveal))
        assert day.plan()["held"]


def test_an_accepted_order_is_not_dropped_to_keep_time():
    with LiveDay(FLEET, policy=Policy(margin=0.02, time_price=3), **QUICK) as day:
        van = day.add(Order("a", 10, 0, prize=100), time=1)["vehicle"]
        day.add(Order("b", -40, 0, prize=10_000))  # which makes time far dearer
        day.handle({"event": "breakdown", "vehicle": van})
        assert "a" not in [entry.order for entry in day.result().rejected]


@pytest.mark.parametrize("policy", [None, PRICED])
def test_a_simulated_live_day_is_the_solved_one(policy, on_snapshots):
    busy = busy_day(1, 40)
    with LiveDay(busy, policy=policy, **QUICK) as day:
        day.advance(240)
        assert_same_routes(day.result().routes, solve(busy, policy=policy, **QUICK).routes)


def test_vehicles_are_not_held_once_the_day_is_overloaded(tmp_path):
    busy, path = busy_day(1, 40), tmp_path / "day.jsonl"
    with LiveDay(replace(busy, orders=[]), journal=path, commit="late", **QUICK) as day:
        held = []
        for order in busy.orders:
            day.add(order, time=float(order.reveal))
            held.append(day.plan()["held"])
    assert (held[0], held[-1], held) == (True, False, sorted(held, reverse=True))
    with LiveDay(None, journal=path) as day:
        assert not day.plan()["held"]
