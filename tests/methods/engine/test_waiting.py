"""What a history does to a day with loading at the depot."""

from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, Order, Vehicle, batch, report, solve
from tests.support.depot_days import depot_day, past_of

QUICK = {"loading": "depot", "iterations": 600, "parameters": {"futures": 12}}


def fork(second_wave, number=0):
    """The urgent order can take the patient one along for 8; a neighbour to come, for 1 or so."""
    first = [Order("urgent", 20, 0, closes=30), Order("patient", 20, 7.1, closes=300)]
    later = [Order("next", *second_wave, reveal=60, closes=160 + number)]
    return Instance([*first, *later], [Vehicle("van", 0, 0, count=None, closes=400)])


def first_trip(result):
    return {stop.order for stop in min(result.routes, key=lambda r: r.stops[0].depart).stops}


@pytest.mark.parametrize(
    ("usual", "sent"), [((20, 8), {"urgent"}), ((-20, -8), {"urgent", "patient"})]
)
def test_an_order_waits_only_if_company_usually_comes(usual, sent):
    history = [fork(usual, number) for number in range(1, 4)]
    assert first_trip(solve(fork((5, 5)), history=history, **QUICK)) == sent


@pytest.mark.parametrize(("wave", "days"), [(60, 8), (60, 1), (0, 8), (60, 0), (0, 0)])
def test_past_days_or_the_last_hours_do_better_than_holding_every_trip(wave, days, monkeypatch):
    without = with_history = 0
    for seed in range(5):
        day = depot_day(seed, wave=wave)
        with monkeypatch.context() as blind:
            blind.setattr("gpu_dvrp.simulation.forecast.FEWEST_SEEN", 10**6)
            without += solve(day, **QUICK).distance
        with_history += solve(day, history=past_of(seed, days, wave=wave), **QUICK).distance
    assert with_history < 0.95 * without


@pytest.mark.parametrize("days", [8, 0])
@pytest.mark.parametrize("kind", [{}, {"wave": 0}, {"wave": 0, "vans": 4}])
def test_hidden_orders_change_nothing_that_was_decided_before_them(kind, days):
    day, other, noon = depot_day(1, **kind), depot_day(2, 90, **kind), 700
    changed = [order for order in day.orders if order.reveal < noon]
    changed += [replace(o, id=f"x{o.id}", x=o.x * 1.5) for o in other.orders if o.reveal >= noon]

    def morning(own):
        result = solve(own, history=past_of(1, days, **kind), **QUICK)
        trips = {(r.vehicle, r.stops) for r in result.routes if r.stops[0].depart < noon}
        return trips, [(d.time, d.plans) for d in result.decisions if d.time < noon]

    trips, _ = before = morning(day)
    assert trips
    assert morning(replace(day, orders=changed)) == before


def test_iterations_repeat_on_any_threads_and_in_a_batch(tmp_path):
    day, history = depot_day(4), past_of(4)
    one, two = (solve(day, history=history, threads=n, backend="cpu", **QUICK) for n in (1, 2))
    assert one.routes == two.routes
    for past in history, history, history[:3]:
        batch([day], tmp_path, history=iter(past), seeds=2, **QUICK)
    runs = report(tmp_path, "runs")
    assert len(runs) == 4
    assert [r["distance"] for r in runs if r["seed"] == 1 and "8 days" in r["method"]] == [
        one.distance
    ]


def test_a_function_may_draw_the_days():
    result = solve(depot_day(1, 20), history=lambda seed: depot_day(seed, 20), **QUICK)
    assert result.settings["history"].startswith("64 days")


@pytest.mark.parametrize("budget", [{"time_limit": 0.001}, {"time_limit": 0.5}, {"iterations": 1}])
def test_any_budget_serves_all(budget):
    assert solve(depot_day(5), loading="depot", history=past_of(5), **budget).served == 60


def test_orders_after_the_last_of_history_are_served():
    mornings = [replace(d, orders=d.orders[:20]) for d in past_of(6)]
    assert solve(depot_day(6), history=mornings, **QUICK).served == 60


def test_other_methods_refuse_it_by_name():
    with pytest.raises(InputError, match="vns does not support a history"):
        solve(depot_day(1), "vns", loading="depot", history=past_of(1))
