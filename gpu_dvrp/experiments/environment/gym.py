"""Gymnasium's two interfaces to the episodes. Only this module imports Gymnasium."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from gpu_dvrp.experiments.environment.episodes import Episodes
from gpu_dvrp.experiments.environment.observer import HIGHEST, ORDER_FIELDS, VEHICLE_FIELDS, Seen
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import Result
from gpu_dvrp.simulation.snapshot import Indices

ACTIONS = 3  # plan, put off and reject
Arrays = dict[str, Any]


class DispatchVectorEnv(VectorEnv[Arrays, Any, Any]):
    """Days that share their launches. One that ends is replaced at the next step."""

    metadata: dict[str, Any] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    order_fields: ClassVar = ORDER_FIELDS
    vehicle_fields: ClassVar = VEHICLE_FIELDS

    def __init__(self, episodes: Episodes) -> None:
        observer = episodes.observer
        self._episodes, self._cost = episodes, None
        self.num_envs, self.rejection_cost = len(episodes.days.records), observer.rejection_cost
        shapes = {
            "time": (2,),
            "orders": (observer.order_rows, len(ORDER_FIELDS)),
            "vehicles": (observer.vehicle_rows, len(VEHICLE_FIELDS)),
        }
        seen: Arrays = {name: spaces.Box(-HIGHEST, HIGHEST, own) for name, own in shapes.items()}
        seen["action_mask"] = spaces.MultiBinary([observer.order_rows, ACTIONS])
        self.single_observation_space = spaces.Dict(seen)
        self.single_action_space = spaces.MultiDiscrete([ACTIONS] * observer.order_rows)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: Arrays | None = None
    ) -> tuple[Arrays, Arrays]:
        """Start on random days, or on those whose numbers are in `options["days"]`."""
        super().reset(seed=seed)
        with self._episodes.backend.activated():
            seen = self._episodes.start(self.np_random, self._chosen_days(options or {}))
            self._cost = seen.cost.copy()
            return seen.observation, self._info(seen)

    def step(self, actions: Any) -> tuple[Arrays, Any, Any, Any, Arrays]:
        episodes, xp = self._episodes, self._episodes.backend.xp
        if self._cost is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        with episodes.backend.activated():
            was_over = xp.asarray(episodes.is_over)
            seen = episodes.step(_checked(xp, actions, self.action_space.shape), self.np_random)
            rewards = xp.where(was_over, 0.0, self._cost - seen.cost)
            self._cost, terminated = seen.cost.copy(), xp.asarray(episodes.is_over)
            return (
                seen.observation,
                rewards,
                terminated,
                xp.zeros_like(terminated),
                self._info(seen),
            )

    def result(self, index: int) -> Result:
        """The checked result of a day that the last step ended."""
        with self._episodes.backend.activated():
            return self._episodes.result(index)

    def _info(self, seen: Seen) -> Arrays:
        xp = self._episodes.backend.xp
        info = {
            "cost": seen.cost,
            "rejected": seen.rejected,
            "day": xp.array(self._episodes.days.chosen),
        }
        return info | {f"_{name}": xp.ones(self.num_envs, bool) for name in info}

    def _chosen_days(self, options: Arrays) -> Indices | None:
        if unknown := options.keys() - {"days"}:
            raise InputError(f'reset has no option {min(unknown)!r}; it has "days"')
        if "days" not in options:
            return None
        days, count = np.ravel(options["days"]), len(self._episodes.instances)
        if len(days) != self.num_envs or not np.isin(days, range(count)).all():
            raise InputError(f"days must be {self.num_envs} numbers from 0 to {count - 1}")
        return days.astype(np.intp)


class DispatchEnv(gymnasium.Env[Arrays, Any]):
    """One day at a time, for tools that take a single environment."""

    order_fields: ClassVar = ORDER_FIELDS
    vehicle_fields: ClassVar = VEHICLE_FIELDS

    def __init__(self, episodes: Episodes) -> None:
        self._vector, self._xp = DispatchVectorEnv(episodes), episodes.backend.xp
        self.observation_space = self._vector.single_observation_space
        self.action_space = self._vector.single_action_space
        self.rejection_cost = self._vector.rejection_cost

    def reset(
        self, *, seed: int | None = None, options: Arrays | None = None
    ) -> tuple[Arrays, Arrays]:
        super().reset(seed=seed)
        self._vector.np_random = self.np_random
        observation, info = self._vector.reset(options=options)
        return _first(observation), _numbers(info)

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, Arrays]:
        actions = _checked(self._xp, action, self.action_space.shape)[None]
        observation, rewards, terminated, _, info = self._vector.step(actions)
        return _first(observation), float(rewards[0]), bool(terminated[0]), False, _numbers(info)

    def result(self) -> Result:
        """The checked result of the day that the last step ended."""
        return self._vector.result(0)


def _checked(xp: Any, actions: Any, shape: Any) -> Any:
    """The actions on the device. A number that is no action becomes 0."""
    is_foreign = hasattr(actions, "__dlpack__") and not isinstance(actions, np.ndarray)
    wanted = f"actions must be whole numbers of the shape {shape}"
    try:
        array = xp.from_dlpack(actions) if is_foreign else xp.asarray(actions)
    except ValueError as error:
        raise InputError(f"{wanted}: {error}") from None
    if array.shape != shape or array.dtype.kind not in "iub":
        raise InputError(f"{wanted}, not {array.dtype} of {array.shape}")
    return xp.where((array >= 0) & (array < ACTIONS), array, 0)


def _first(observation: Arrays) -> Arrays:
    return {name: values[0] for name, values in observation.items()}


def _numbers(info: Arrays) -> Arrays:
    return {name: values[0].item() for name, values in info.items() if not name.startswith("_")}
