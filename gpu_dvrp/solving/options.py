"""A run's options, and what they come to for one instance and method."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

from gpu_dvrp.day.rules import Rules
from gpu_dvrp.day.snapshot import Method
from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.constraints import IN_SNAPSHOTS, require_supported
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance, Slices
from gpu_dvrp.model.located import is_whole

MOST_ITERATIONS = 10**12


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user chose; None leaves the choice to the method or the instance."""

    time_limit: float | None = None
    iterations: int | None = None
    slices: Slices | None = None
    cutoff: float | None = None
    commit: str | None = None
    margin: float | None = None
    move_cost: float = 0.0
    static: bool = False
    round: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.time_limit is not None and self.iterations is not None:
            raise InputError("give a time limit or a number of iterations, not both")
        if self.time_limit is not None and not (
            isinstance(self.time_limit, Real) and 0 < float(self.time_limit) < math.inf
        ):
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit!r}")
        if self.iterations is not None and not (
            is_whole(self.iterations, 1) and self.iterations <= MOST_ITERATIONS
        ):
            raise InputError(f"iterations must be from 1 to 10^12, not {self.iterations!r}")
        Rules(
            slices=self.slices,
            cutoff=self.cutoff,
            commit=self.commit or "late",
            margin=self.margin,
            move_cost=self.move_cost,
        )

    def rules(self, instance: Instance, method: str | Method) -> Rules:
        usual = Rules()
        if isinstance(method, str):
            require_supported(instance, method, method_named(method).supports, bool(self.move_cost))
            usual = method_named(method).paper_rules
        else:
            require_supported(instance, "a method of your own", IN_SNAPSHOTS)
        slices = self.slices
        if slices is None and instance.slices is not None:
            slices = (instance.end < math.inf and usual.slices) or instance.slices
        rules = Rules(
            slices=None if self.static else slices,
            cutoff=instance.cutoff if self.cutoff is None else self.cutoff,
            commit=self.commit or usual.commit,
            margin=usual.margin if self.margin is None else self.margin,
            move_cost=self.move_cost,
        )
        rules.require_fit(instance)
        return rules

    def parameters_of(self, method: str | Method) -> Any:
        if isinstance(method, str):
            return method_named(method).defaults.parse(self.parameters, method)
        if self.parameters:
            raise InputError("parameters are for built-in methods; set those of your own on it")
        return None

    def record(self, instance: Instance, method: str | Method) -> dict[str, Any]:
        """A result's `settings`: all that it takes to repeat and to check the run."""
        rules, parameters = self.rules(instance, method), self.parameters_of(method)
        return {
            "time_limit": self.time_limit and float(self.time_limit),
            "iterations": self.iterations and int(self.iterations),
            "slices": rules.slices if isinstance(rules.slices, str | None) else int(rules.slices),
            "cutoff": None if rules.cutoff is None else float(rules.cutoff),
            "commit": rules.commit,
            "margin": None if rules.margin is None else float(rules.margin),
            "move_cost": float(rules.move_cost),
            "static": bool(self.static),
            "round": self.round or instance.travel.rounding,
            "parameters": asdict(parameters) if parameters else {},
            "read": dict(instance.read_options),
            "digest": instance.digest,
        }
