"""A Gymnasium environment for learned dispatching, on days that are arrays."""

from collections.abc import Iterable
from typing import Any

from gpu_dvrp.device.backends import Work, choose_backend
from gpu_dvrp.device.measurements import BATCH
from gpu_dvrp.experiments.environment.episodes import Episodes
from gpu_dvrp.experiments.simulate import instances_of
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.solving import choice
from gpu_dvrp.solving.options import Options
from gpu_dvrp.views.notices import warn_of_unlimited_balance

MOST_ENVS = 2**16
TRAINING_SECONDS = 600.0  # that `auto` takes an environment to be used for
NOT_TAKEN = {  # options of `solve`, and what to do instead
    "method": "its routes come from insertion, or with iterations from sisr",
    "seed": "give it to reset",
    "history": "your policy can learn from past days",
    "trace": "batch records those",
    "progress": "your loop makes the steps",
}


def environment(
    days: Iterable[PathLike | Instance] | PathLike | Instance,
    num_envs: int | None = None,
    *,
    rejection_cost: float | None = None,
    backend: str = "cpu",
    threads: int | None = None,
    **options: Any,
) -> Any:
    """A Gymnasium `VectorEnv` that plays `num_envs` of these days at a time; or a single `Env`.

    A step is one decision, at which each new order is planned, put off or rejected. Orders are
    inserted where they are cheapest, unless `iterations` asks for a search. `options` are those of
    `solve`. `rejection_cost` is for an order with no prize. With `backend="cuda"`, observations and
    rewards are CuPy arrays. docs/learning.md describes them.
    """
    try:
        from gpu_dvrp.experiments.environment.gym import DispatchEnv, DispatchVectorEnv
    except ModuleNotFoundError as error:
        raise InputError(f"the environment needs {error.name}: install the gym extra") from None
    if num_envs is not None and not (is_whole(num_envs, 1) and num_envs <= MOST_ENVS):
        raise InputError(f"num_envs must be from 1 to {MOST_ENVS}, not {num_envs!r}")
    for name in (name for name in NOT_TAKEN if options.get(name) is not None):
        raise InputError(f"an environment has no {name.replace('_', ' ')}; {NOT_TAKEN[name]}")
    given = Options(**{name: own for name, own in options.items() if name not in NOT_TAKEN})
    chosen, count = choice.chosen(DEFAULT, given)[1], int(num_envs or 1)
    if chosen.time_limit is not None or chosen.evaluations:
        raise InputError(
            "an environment has no time limit or evaluations; give iterations for each decision"
        )
    instances = instances_of(days, DEFAULT, chosen, None)
    warn_of_unlimited_balance(instances, chosen.balance)
    device = choose_backend(backend, threads, Work(count, TRAINING_SECONDS, kind=BATCH))
    with device.activated():
        episodes = Episodes(device, instances, chosen, count, rejection_cost)
    return DispatchEnv(episodes) if num_envs is None else DispatchVectorEnv(episodes)
