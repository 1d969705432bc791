"""The kernels, `schedule` and the checker each state every constraint, and must agree."""

import random
from collections import Counter, deque
from dataclasses import replace

import numpy as np
import pytest

from cuda_kernels.constraints.editing import evaluate_edits, relink_trip
from cuda_kernels.constraints.evaluate_route import BROKEN
from cuda_kernels.routing.problem import NONE, SCALARS, Problem
from cuda_kernels.routing.routes import route_words, routes_in
from gpu_dvrp import Result, Travel, check
from gpu_dvrp.checker.result import TIMES
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.engine.trips import as_trips
from gpu_dvrp.model.result import Rejection
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.totals import DayTotals
from gpu_dvrp.schedule.trips import priced_totals
from gpu_dvrp.simulation.snapshot import RELOAD
from gpu_dvrp.simulation.snapshot_columns import snapshot_of
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix

MIXES = [(name,) for name in FEATURES] + [mix(seed) for seed in range(30)] + [FEATURES] * 4
MIXES += map(soft_mix, range(60))
MOST_STOPS = 12


def roomy_day(seed, features):
    """One vehicle, with ways so short and a hold so large that a dozen stops may fit."""
    day = real_day(seed, features, orders=20, vehicles=1)
    [van], old = day.vehicles, day.travel
    profiles = {"foot": Travel(duration=old.distance // 2)}
    travel = Travel(distance=old.distance // 4, duration=old.duration // 4, profiles=profiles)
    capacity = [amount * (1 + seed % 4) for amount in van.capacities]
    # A limit on stops keeps even a plain day on the rich route model.
    van = replace(van, capacity=capacity, max_stops=3 * (van.max_stops or MOST_STOPS))
    return replace(day, vehicles=[van], travel=travel)


def kernels_cost(cpu, day, state, stops, waiting, now):
    """The cost of the stops from this state on, or None if they are infeasible."""
    orders = [*filter(None, stops), *waiting]
    idle = replace(state, ahead=deque())
    facts = {"day": 0, "time": now, "seed": 0, "carriers": {}, "move_cost": 0}
    snapshot = snapshot_of(day, orders, [idle], [], **facts)
    plan = [[orders.index(stop) if stop else RELOAD for stop in stops]]
    trips = as_trips(replace(snapshot, plan=plan))
    packed = pack(cpu, [trips])
    [p], [links] = packed.problems, packed.links([trips.plan]).tolist()
    p = Problem(*map(int, p[:SCALARS]), *(np.ravel(array).tolist() for array in p[SCALARS:]))
    s = routes_in(p, memoryview(np.zeros(route_words(p), np.int32)))
    for node, following in enumerate(links):
        s.next[node], s.vehicle[node] = following, NONE
    for row in range(p.vehicles):
        relink_trip(p, s, row)
    cost = evaluate_edits(p, s, False)
    return None if cost > BROKEN // 2 else cost / packed.cost_scales[0]


def checkers_faults(day, state, own):
    """What the checker finds in the vehicle's whole day, but for deliveries that are left out."""
    done = replace(state.copy(), ahead=deque(own.legs))
    while done.ahead:
        done.commit()
    routes, [van] = tuple(done.finished_routes()), day.vehicles
    served = {stop.order for route in routes for stop in route.stops}
    left = [order for order in day.orders if order.id not in served]
    rejected = tuple(Rejection(order.id, "left out") for order in left)
    totals = {"distance": done.driven, "vehicles": 1, "fixed_cost": van.fixed_cost, "seconds": 0}
    totals["cost"] = own.cost + sum(order.prize or 0 for order in left)
    totals |= {name: priced_totals(day, routes, rejected).get(name, 0) for name in TIMES}
    result = Result("", "", "", 0, {}, routes=routes, rejected=rejected, decisions=(), **totals)
    excused = [f"picks up (order {o.picked_up_at})" for o in left if o.picked_up_at in served]
    return [fault for fault in check(day, result) if not fault.endswith(tuple(excused))]


def spent(state, now):
    """What the day has cost before the vehicle is next free."""
    if not state.used:
        return 0
    totals = DayTotals.of(state)._replace(elapsed=state.ready_at(now) - state.began, overtime=0)
    return totals.cost(state.vehicle_type)


def with_one_more(rng, stops, waiting, may_reload):
    """The stops with a job put in at random, and now and then a reload before it."""
    order, at = rng.choice(waiting), rng.randint(0, len(stops))
    job = [o for o in waiting if o.id in (order.id, order.partner)]
    is_between_trips = at == len(stops) and bool(stops) and rng.random() < 0.5
    longer = [*stops[:at], *[None] * (may_reload and is_between_trips), job[0]]
    rest = stops[at:]
    if job[1:]:
        rest.insert(rng.randint(0, [*rest, None].index(None)), job[1])
    return longer + rest


def verdicts(cpu, seed, features):
    """Grow a route at random, and set off on it half way. Yields (is mid-day, stops, feasible)."""
    rng, day = random.Random(seed), roomy_day(seed, features)
    [van], waiting, stops = day.vehicles, list(day.orders), []
    state, now = VehicleState.at_depot(van.id, van), day.start
    for turn in range(120):
        if turn == 70 and len(stops) > 1:
            state.ahead = deque(schedule(state, stops, day.travel, now).legs)
            for _ in range(rng.randint(1, min(len(stops) // 2, [*stops, None].index(None)))):
                state.commit()
                stops.pop(0)
            # The rest is planned anew, so goods on board have no delivery planned at first.
            waiting = [order for order in day.orders if order in waiting or order in stops]
            stops, now = [], state.free_at
        if not waiting or sum(map(bool, stops)) + 2 > MOST_STOPS + 1:
            continue
        longer = with_one_more(rng, stops, waiting, van.reload is not None)
        left = [order for order in waiting if order not in longer]
        own = schedule(state, longer, day.travel, now)
        cost = kernels_cost(cpu, day, state, longer, left, now)
        faults = checkers_faults(day, state, own)
        assert (cost is None, bool(faults)) == (bool(own.violations),) * 2, (own.violations, faults)
        if cost is not None:
            assert cost == pytest.approx(own.cost - spent(state, now), rel=1e-4, abs=1e-3)
            stops, waiting = longer, left
        yield state.used, sum(map(bool, longer)), cost is not None


@pytest.mark.parametrize("share", range(3))
def test_all_three_agree_on_feasibility_and_cost(cpu, share):
    cases = list(enumerate(MIXES))[share::3]
    seen = [verdict for seed, features in cases for verdict in verdicts(cpu, seed, features)]
    kinds = Counter((is_midday, is_feasible) for is_midday, _, is_feasible in seen)
    assert len(kinds) == 4
    assert min(kinds.values()) > 20
    assert max(stops for _, stops, is_feasible in seen if is_feasible) >= MOST_STOPS - 1
