"""Look-ahead for depot loading: choose which orders leave now and which wait for a later trip."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.methods.engine.progressive_hedging import leaving_now
from gpu_dvrp.model.order import Order
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.dispatch_decision import DispatchDecision, Trips
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot, part_of

Router = Callable[[Sequence[Snapshot], Budget], list[Plan]]
MOST_ORDERS = 2000  # in a scenario, which keeps a full matrix
SECONDS_AN_ORDER = 3e-4  # with less, the time does more for the routes themselves
# Each is a share of the time that is left by then.
FIRST_PLAN, HEDGING, SENT, HELD = 0.05, 0.88, 0.85, 0.5


def plan_ahead(
    backend: Backend, route: Router, snapshot: Snapshot, scenario_count: int, budget: Budget
) -> Plan:
    """Plan one decision, holding back the orders that the scenarios say should wait.

    A first plan inserts the new orders. It is kept if no trip is due, or if the split into orders
    that leave and orders that wait cannot serve them all.
    """
    decision: DispatchDecision = snapshot._dispatch_decision
    size = snapshot.order_count + decision.forecast.expected(snapshot.time)
    if decision.hold.until == math.inf or size > MOST_ORDERS or not decision.hold.max_wait_fraction:
        return route([snapshot], budget)[0]
    plan = snapshot.plan
    if snapshot.accepted < snapshot.order_count:
        [plan] = route([snapshot], _share(budget, FIRST_PLAN, steps=0.1))
    if not decision.due(decision.trips_of(plan)):
        return plan
    if budget.remaining() < SECONDS_AN_ORDER * size:
        return route([snapshot], budget)[0]
    placed = np.array(sorted(k for stops in plan for k in stops if k != RELOAD))
    known = part_of(snapshot, placed, np.arange(snapshot.vehicle_count), plan)
    later = max(decision.forecast.later(snapshot.time), decision.hold.until) + decision.hold.margin
    leaves = leaving_now(
        backend, known, decision.forecast, later, scenario_count, _share(budget, HEDGING)
    )
    names = set(known.orders.id[leaves])
    orders = [decision.orders[k] for k in placed.tolist()]
    chosen = [order for order in orders if order.id in names or order.partner in names]

    def routed(
        own: DispatchDecision, orders: list[Order], share: float, steps: float
    ) -> Trips | None:
        part = (own := own.with_orders(orders)).snapshot(snapshot)
        if not (orders and part.vehicle_count):
            return None if orders else {}
        trips = own.trips_of(route([part], _share(budget, share, steps))[0])
        return trips if len(_ids(trips)) == len(orders) else None

    if (first := routed(decision, chosen, SENT, steps=1)) is None:
        return plan
    sent = decision.due(first)  # a trip that can wait does, whatever the scenarios said
    gone = _ids(sent)
    then = decision.after(sent, decision.hold.until + decision.hold.margin)
    held = routed(then, [order for order in orders if order.id not in gone], HELD, steps=0.1)
    if held is None or not decision.is_feasible(trips := decision.joined(sent, held)):
        return plan
    return decision.plan_of(trips)


def _ids(trips: Trips) -> set[str]:
    return {order.id for stops in trips.values() for order in stops if order}


def _share(budget: Budget, seconds: float, steps: float = 1) -> Budget:
    if budget.seconds is not None:
        return budget._for_part(budget.remaining() * seconds, None)
    return replace(budget, iterations=budget.iterations and math.ceil(budget.iterations * steps))
