"""The steps of a live day's search when the user gives no budget."""

from gpu_dvrp.methods.engine.default_steps import wanted_steps
from gpu_dvrp.simulation.snapshot import Snapshot

SEARCHED_ORDERS = 40  # more open orders earn no more steps: every event searches again


def steps_for(snapshot: Snapshot) -> int:
    counted = min(snapshot.accepted, SEARCHED_ORDERS)
    return int(wanted_steps(counted + snapshot.order_count - snapshot.accepted, counted))
