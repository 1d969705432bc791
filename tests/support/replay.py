"""Give a live day's dispatcher the plans of a simulated day, as the reference for its kernels."""

import math

import pytest

from gpu_dvrp import solve
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.schedule.least_waiting import postponable_from, with_least_waiting
from gpu_dvrp.simulation.snapshot import RELOAD
from gpu_dvrp.solving.options import Options


def replayed(day, rules, result, watch=lambda snapshot, plan: None):
    """The dispatcher after a result's decisions. `watch` sees each that has work to do."""
    dispatcher = Dispatcher(day, rules, 1)
    hidden = sorted(day.orders, key=lambda order: rules.known_from(day, order))
    for number, decision in enumerate(result.decisions, 1):
        until = -math.inf
        if rules.slices != "events":
            is_last = rules.slices is None or number >= rules.slices
            until = math.inf if is_last else rules.slice_time(day, number)
        dispatcher.advance(decision.time)
        new = [order for order in hidden if rules.known_from(day, order) <= decision.time]
        hidden = hidden[len(new) :]
        dispatcher.add(new)
        snapshot = dispatcher.snapshot(until)
        assert decision.plans.keys() <= set(snapshot.vehicles.id)
        index = {name: k for k, name in enumerate(snapshot.orders.id)} | {None: RELOAD}
        plan = [
            [index[name] for name in decision.plans[vehicle]] if vehicle in decision.plans else own
            for vehicle, own in zip(snapshot.vehicles.id, snapshot.plan, strict=True)
        ]
        if snapshot.order_count and snapshot.vehicle_count:
            watch(snapshot, plan)
        dispatcher.adopt(snapshot, plan, until)
    assert not hidden
    return dispatcher


def timetable(routes):
    """The times of each leg and of each break."""
    times = {}
    for route in routes:
        trip = route.vehicle, route.stops[-1].order if route.stops else None
        times |= {(route.vehicle, s.order): (s.depart, s.arrive, s.start) for s in route.stops}
        times[*trip, "back"] = route.back.depart, route.back.arrive
        times |= {(*trip, k): (rest.start, rest.end) for k, rest in enumerate(route.breaks)}
    return times


def assert_same_routes(routes, expected):
    """The kernels round times up: to nine decimals, or to six on a day with no end."""
    ours, theirs = timetable(routes), timetable(expected)
    assert ours.keys() == theirs.keys()
    for key, times in ours.items():
        assert times == pytest.approx(theirs[key], abs=1e-3), key


def assert_the_dispatcher_agrees(day, method="sisr", **options):
    result = solve(day, method, backend="cpu", **options)
    dispatcher = replayed(day, Options(**options).rules(day, method), result)
    since = postponable_from(day, dispatcher.rules) if method == "sisr" else math.inf
    assert_same_routes(result.routes, with_least_waiting(day, dispatcher.finish(), since))
    assert sorted(result.rejected, key=str) == sorted(dispatcher.rejected, key=str)
    for expected, own in zip(dispatcher.decisions, result.decisions, strict=True):
        assert (own.known, own.moves, own.plans) == (expected.known, expected.moves, expected.plans)
        assert own.planned_distance == pytest.approx(expected.planned_distance)
    return dispatcher
