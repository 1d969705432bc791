"""Choose the direction of each route that best suits the orders still to come."""

import numpy as np

from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot


def far_end_first(snapshot: Snapshot, plan: Plan) -> Plan:
    """Turn routes that have not begun, so that the stops committed first lie on the far side.

    The stops near the depot then stay open longest, and those any vehicle can take over cheaply.
    """
    fleet, orders = snapshot.vehicles, snapshot.orders
    if not snapshot._travel._is_straight or snapshot._rich:  # the way back may differ
        return plan
    turnable = [
        vehicle
        for vehicle, route in enumerate(plan)
        if len(route) > 1
        and RELOAD not in route
        and not fleet.under_way[vehicle]
        and orders.opens[route].max() <= fleet.free_at[vehicle]
        and orders.closes[route].min() >= fleet.closes[vehicle]
    ]
    ends = np.array([(plan[vehicle][0], plan[vehicle][-1]) for vehicle in turnable], np.intp)
    first, last = snapshot.legs(fleet.depot[turnable, None], ends.reshape(-1, 2))[0].T
    turned = {vehicle for vehicle, nearer in zip(turnable, first < last, strict=True) if nearer}
    return [route[::-1] if vehicle in turned else route for vehicle, route in enumerate(plan)]
