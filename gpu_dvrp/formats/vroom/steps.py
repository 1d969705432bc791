"""The vehicles' `steps` in a VROOM problem, as a plan for the search to start from."""

from collections.abc import Mapping, Sequence

from gpu_dvrp.formats.starting_plan import with_starting_plan
from gpu_dvrp.formats.vroom.ids import TASKS, task_type
from gpu_dvrp.formats.vroom.values import JsonObject
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance

FORCED_TIMES = "service_at", "service_after", "service_before"
KEYS = "type", "id", *FORCED_TIMES
TYPES = "start", *TASKS, "break", "end"


def with_steps(day: Instance, steps: Mapping[str, Sequence[JsonObject]]) -> Instance:
    """The day with each vehicle's tasks as its starting plan. Breaks are placed afresh."""
    ids = {(task_type(o), o.id.removeprefix(f"{task_type(o)}-")): o.id for o in day.orders}
    routes: dict[str, list[str]] = {vehicle: [] for vehicle in steps}
    for vehicle, own in steps.items():
        for step in own:
            if (step_type := step.text("type")) not in TYPES:
                raise InputError(f'{step.what} needs a "type", one of {", ".join(TYPES)}')
            if step_type in TASKS:
                if (key := (str(step_type), step.id())) not in ids:
                    raise InputError(f"{step.what}: there is no {step_type} with this id")
                routes[vehicle].append(ids[key])
    if forced := [k for k in FORCED_TIMES if any(k in s for own in steps.values() for s in own)]:
        log.warning(
            'Times in "steps" are ignored, as they are when VROOM solves: %s. A task\'s'
            ' "time_windows" can fix its time',
            ", ".join(forced),
        )
    return with_starting_plan(day, routes, '"steps"')
