"""Optional orders are weighed against the worth of the time that they take."""

from dataclasses import replace

import pytest

from gpu_dvrp import Instance, Order, Policy, Vehicle, simulate, solve
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.plan_scores import score_plan
from gpu_dvrp.model.reasons import TIME_KEPT
from gpu_dvrp.solving.options import Options
from tests.support.busy_days import PRICED, QUICK, busy_day


def one_request(count=1):
    """At time 20 of 100 comes an order that takes 40."""
    order = Order("a", 15, 0, service=10, reveal=20, prize=700)
    van = Vehicle("van", 0, 0, closes=100, count=count, distance_cost=0)
    return Instance([order], [van], slices="events")


@pytest.mark.parametrize(
    ("numbers", "break_even"),
    [({}, 2.5), ({"idle_discount": 1}, 10), ({"idle_discount": 0.5}, 4), ({"taper": 0.8}, 5)],
)
def test_an_order_is_taken_if_its_prize_pays_for_its_time(numbers, break_even):
    policies = (Policy(time_price=break_even * share, **numbers) for share in (0.999, 1.001))
    taken, refused = (solve(one_request(), policy=policy, **QUICK) for policy in policies)
    assert (taken.served, [entry.reason for entry in refused.rejected]) == (1, [TIME_KEPT])


def test_time_is_free_with_any_number_of_vehicles_or_no_further_order():
    dear = Policy(time_price=1e6)
    assert solve(one_request(count=None), policy=dear, **QUICK).served == 1
    for options in {"static": True}, {"slices": 2}, {"cutoff": 0.2}:
        assert solve(one_request(), policy=dear, **options, **QUICK).served == 1


def test_required_orders_are_served_at_any_price():
    day = busy_day(1, 20)
    assert solve(day, policy=Policy(time_price=1e6), **QUICK).served == 8


def test_an_expected_prize_shares_out_the_mornings_work():
    policies = PRICED, replace(PRICED, expected_prize=1000)
    mornings = (solve(busy_day(1, 0, known=10), policy=own, **QUICK) for own in policies)
    assert [result.vehicles for result in mornings] == [1, 2]


def test_prices_serve_more_on_busy_days():
    outcome = simulate(map(busy_day, range(6)), policies=[Policy(margin=1), PRICED], **QUICK)
    greedy, priced = 60 - outcome.rejected.mean(axis=(1, 2))
    assert priced > 1.1 * greedy


def test_the_units_of_time_and_of_prizes_do_not_matter():
    days = [busy_day(2, prize=prize, unit=unit) for prize, unit in [(1e3, 1), (1e5, 100)]]
    days += [busy_day(2, prize=prize, distance_cost=0) for prize in (1 / 64, 4096)]
    refused = [solve(day, policy=PRICED, **QUICK).rejected for day in days]
    names = [[entry.order for entry in own] for own in refused]
    assert (names[0], names[2]) == (names[1], names[3])


def test_later_orders_and_their_prizes_change_no_earlier_decision():
    day = busy_day(3)
    orders = [replace(o, prize=5e4, x=-o.x) if o.reveal > 100 else o for o in day.orders]
    results = (solve(own, policy=PRICED, **QUICK) for own in (day, replace(day, orders=orders)))
    one, other = ([d.plans for d in result.decisions if d.time <= 100] for result in results)
    assert one == other


@pytest.mark.parametrize("van", [{}, {"reload": 5, "capacity": 3}])
def test_the_kernels_and_the_host_agree_on_a_plans_cost(cpu, van):
    day = busy_day(4, 12, **van)
    dispatcher = Dispatcher(day, Options(policy=PRICED).rules(day, "sisr"), seed=1)
    dispatcher.advance(30)
    dispatcher.add([replace(order, demand=1) for order in day.orders])
    snapshot = dispatcher.snapshot()
    pool = ChainPool(cpu, [snapshot], 1, ChainParameters())
    pool.run(200, 0.1, 0.01, by_absences=False, launch=0)
    [plan], [scale] = pool.plans(final=True), pool.packed.cost_scales
    cost = score_plan(snapshot, plan).cost
    assert pool._scores()[1].min() / scale == pytest.approx(cost, rel=1e-5)
    assert cost > score_plan(replace(snapshot, _time_prices=None), plan).cost + 1000
