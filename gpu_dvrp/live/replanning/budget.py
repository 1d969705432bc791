"""The steps of a live day's search when the user gives no budget.

They follow from the problem alone, never from a clock, so that a day repeats on any machine.
"""

import math

from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.default_steps import StepCost, affordable_steps, wanted_steps
from gpu_dvrp.methods.engine.parts import Draft
from gpu_dvrp.simulation.snapshot import Snapshot

SEARCHED_ORDERS = 40  # more open orders earn no more steps: every event searches again
SECONDS = 0.015  # modelled, of one core, for a search with one new order or none
FEWEST_STEPS = 30
IDLE_FACTOR, IDLE_SECONDS = 4, 0.06


def steps_for(snapshot: Snapshot) -> int:
    """The steps of each chain. Many new orders get more time, by the root of their number."""
    counted, new = min(snapshot.accepted, SEARCHED_ORDERS), snapshot.order_count - snapshot.accepted
    cost = StepCost.of(Draft(snapshot, ChainParameters().part))
    affordable = affordable_steps(SECONDS * math.sqrt(max(new, 1)), cost)
    return int(min(wanted_steps(counted + new, counted), max(affordable, FEWEST_STEPS)))


def idle_budget(snapshot: Snapshot, is_default_method: bool) -> tuple[float | None, int | None]:
    """The seconds or steps of a search between events. It is short, as an event may come."""
    return (None, IDLE_FACTOR * steps_for(snapshot)) if is_default_method else (IDLE_SECONDS, None)
