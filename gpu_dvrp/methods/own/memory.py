"""Keep what a user's method remembers of one run from reaching another.

Memory under the key `snapshot.day` is a run's own, as long as no key comes twice. Any other memory
is shared by the runs that one object plans, so a method that has some must get an object for each.
"""

import copy
import pickle
import sys
import weakref
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from numbers import Integral
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Method, Plan, Snapshot

# A copy's days are numbered from here, so that no index of an order or a vehicle passes for one.
FIRST_DAY_OF_A_COPY = 1_000_000
_days_played: dict[int, int] = {}  # by the id of an object that has planned days itself


class SharedMemoryError(RunError):
    """A method changed memory that the runs of its group share, so they must go one by one."""


class DayPlanner:
    """Hands snapshots to a user's object, with day numbers that it has not seen before."""

    def __init__(self, target: Method, name: str, days: range) -> None:
        self._target, self.name, self._days = target, name, days
        self._shared = self._shared_memory() if len(days) > 1 else None

    @classmethod
    def on_a_copy(cls, target: Method, name: str, runs: int) -> "DayPlanner":
        days = range(FIRST_DAY_OF_A_COPY, FIRST_DAY_OF_A_COPY + runs)
        return cls(fresh_copy(target, name), name, days)

    @classmethod
    def on_the_object(cls, target: Method, name: str) -> "DayPlanner":
        """For one run, after which the user can read what the object has gathered."""
        day = _days_played.get(id(target), 0)
        with suppress(TypeError):  # an object with slots may allow no weak reference
            if not day:
                weakref.finalize(target, _days_played.pop, id(target), None)
            _days_played[id(target)] = day + 1
        return cls(target, name, range(day, day + 1))

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        if first := self._days.start:
            snapshots = [replace(own, day=first + own.day) for own in snapshots]
        plans = self._target.plan(snapshots, replace(budget, _first_day=first))
        if self._shared is not None and (now := self._shared_memory()) != self._shared:
            changed = min(name for name, _ in now.items() ^ self._shared.items())
            raise SharedMemoryError(
                f"{self.name} changes its attribute {changed} as it plans, so its runs go one by"
                " one. They are planned together if its memory is in dicts keyed by snapshot.day"
            )
        if not hasattr(plans, "__len__"):
            raise RunError(f"{self.name} returned {plans!r:.40}, and not a plan for each snapshot")
        return plans

    def _shared_memory(self) -> dict[str, Any]:
        """A digest of each attribute, without the entries that belong to one of the days."""
        digests = {}
        for name, value in _attributes(self._target).items():
            if isinstance(value, Mapping | Set):
                items = (
                    value.items() if isinstance(value, Mapping) else zip(value, value, strict=True)
                )
                if not (value := [item for item in items if not self._is_of_a_day(item[0])]):
                    continue
            digests[name] = _digest(value)
        return digests

    def _is_of_a_day(self, key: Any) -> bool:
        parts = key if isinstance(key, tuple) else (key,)
        return any(isinstance(part, Integral) and int(part) in self._days for part in parts)


def fresh_copy(target: Method, name: str) -> Method:
    modules = {id(module): module for module in list(sys.modules.values())}  # as in `self.xp = np`
    try:
        return copy.deepcopy(target, modules)
    except Exception as error:  # an attribute's own code may raise anything
        raise InputError(
            f"{name} cannot be copied, and each group of runs needs a copy: {error}"
        ) from error


def _attributes(target: Any) -> dict[str, Any]:
    state = object.__getstate__(target)  # a dictionary, or a pair of them if it has slots
    parts: Any = state if isinstance(state, tuple) else [state]
    return {name: value for part in parts for name, value in (part or {}).items()}


def _digest(value: Any) -> Any:
    """Of a value's content. What cannot be pickled, such as a lambda, counts by its identity."""
    digest = sha256()

    class Digester(pickle.Pickler):
        def persistent_id(self, part: Any) -> Any:
            return id(part) if isinstance(part, type | FunctionType | ModuleType) else None

    try:
        Digester(SimpleNamespace(write=digest.update)).dump(value)
    except Exception:  # an attribute's own code may raise anything
        return id(value)
    return digest.digest()
