"""A run's options, and what they come to for one instance and method."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Any

from gpu_dvrp.formats.history import PastDays, history_mark, past_days
from gpu_dvrp.methods import DEFAULT, method_named
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.constraints import IN_SNAPSHOTS, require_supported
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.adjusted import with_balance, with_rounding
from gpu_dvrp.model.day_rules import PromptPrices, Rules, TimePrices
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance, Slices
from gpu_dvrp.model.order import SOFT_WINDOWS
from gpu_dvrp.model.policy import NO_WAITING, Policy, numbers_of
from gpu_dvrp.model.validation import as_number, is_whole
from gpu_dvrp.simulation.budget import Budget

MOST_ITERATIONS = 10**12
USUAL_START_SHARE = 0.015  # of the mean lateness cost: the default method's price on starts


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
    loading: str = "anywhere"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    policy: Policy | None = None
    evaluations: int | None = None
    trace: bool = False  # it changes no plan, so results do not record it as a setting
    balance: float = 0.0
    travel_noise: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", self.parameters or {})
        if self.time_limit is not None and self.iterations is not None:
            raise InputError("give a time limit or a number of iterations, not both")
        if self.time_limit is not None and not (
            isinstance(self.time_limit, Real) and 0 < float(self.time_limit) < math.inf
        ):
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit!r}")
        if self.evaluations is not None and (self.time_limit, self.iterations) != (None, None):
            raise InputError("give a number of evaluations or another budget, not both")
        for name, count in ("iterations", self.iterations), ("evaluations", self.evaluations):
            if count is not None and not (is_whole(count, 1) and count <= MOST_ITERATIONS):
                raise InputError(f"{name} must be from 1 to 10^12, not {count!r}")
        if not isinstance(self.policy, Policy | None):
            raise InputError(
                f"the policy must be a Policy, such as Policy.read gives, not {self.policy!r:.40}"
            )
        as_number(self.balance, "the weight of balance", 0)
        Rules(
            slices=self.slices,
            cutoff=self.cutoff,
            commit=self.commit or "late",
            margin=self.margin,
            move_cost=self.move_cost,
            loading=self.loading,
            travel_noise=self.travel_noise,
        )

    def applied_to(self, instance: Instance) -> Instance:
        """The day with the rounding and the balance that were chosen."""
        return with_balance(with_rounding(instance, self.round), self.balance)

    def limits(self, planner: Any) -> Budget:
        """The seconds for a whole day, or the limits for each decision."""
        iterations = self.iterations
        if self.evaluations and isinstance(planner, KernelMethod):
            iterations = planner.iterations_for(self.evaluations)
        return Budget(
            self.time_limit, iterations, evaluations=self.evaluations, _is_traced=self.trace
        )

    def rules(self, instance: Instance, method: ChosenMethod) -> Rules:
        usual, policy = Rules(), self.policy or Policy()
        prices = TimePrices(
            policy.time_price, policy.idle_discount, policy.taper, policy.expected_prize
        )
        prompt = PromptPrices(policy.start_price or 0.0, policy.driving_price)
        is_priced = prices.price > 0 or any(prompt)
        instance = with_balance(instance, self.balance)
        if isinstance(method, str):
            supports = method_named(method).supports
            require_supported(instance, method, supports, bool(self.move_cost), is_priced)
            usual = method_named(method).paper_rules
        else:
            require_supported(instance, "a method of your own", IN_SNAPSHOTS, prices_time=is_priced)
        slices = self.slices
        commit, margin = self.holding()
        if slices is None and instance.slices is not None:
            slices = (instance.end < math.inf and usual.slices) or instance.slices
        rules = Rules(
            slices=None if self.static else slices,
            cutoff=instance.cutoff if self.cutoff is None else self.cutoff,
            commit=commit or ("late" if self.loading == "depot" else usual.commit),
            margin=usual.margin if margin is None and self.loading != "depot" else margin,
            move_cost=self.move_cost,
            loading=self.loading,
            time_prices=prices if prices.price > 0 else None,
            prompt_prices=prompt if any(prompt) else None,
            usual_start_share=USUAL_START_SHARE
            * (method == DEFAULT and policy.start_price is None),
            travel_noise=float(self.travel_noise),
            safety_margin=policy.safety_margin,
            prices_lateness=isinstance(method, str) and SOFT_WINDOWS in supports,
        )
        rules.require_fit(instance)
        may_wait = rules.loads_at_depot and rules.commit == "late" and rules.slices is not None
        return replace(rules, looks_ahead=may_wait and method == DEFAULT)

    def holding(self) -> tuple[str | None, float | None]:
        """The commitment rule and the margin that were chosen. An option overrides the policy."""
        if self.policy is None or self.policy.margin is None or self.margin is not None:
            return self.commit, self.margin
        if self.policy.margin == NO_WAITING:
            return self.commit or "eager", None
        return self.commit or "late", self.policy.margin

    def with_policy(self, policy: Policy | None) -> "Options":
        return self if policy is None else replace(self, policy=policy)

    def with_history(self, instance: Instance, history: PastDays) -> Instance:
        """The day with its past days; or as it is, with a warning, where they have no effect."""
        if history is None or history in ((), []):
            return instance
        collects = self.loading != "depot"
        causes = {
            "where vehicles collect; add --loading depot if goods are loaded there": collects,
            "with --commit eager, which holds no trip": self.holding()[0] == "eager",
            "on a static day": self.static or not (self.slices or instance.slices),
        }
        for cause in (cause for cause, applies in causes.items() if applies):
            log.warning("--history has no effect %s", cause)
            return instance
        return replace(instance, _history=past_days(instance, history))

    def parameters_of(self, method: ChosenMethod) -> Any:
        if isinstance(method, str):
            return method_named(method).defaults.parse(self.parameters, method)
        return method.parameters

    def record(self, instance: Instance, method: ChosenMethod) -> dict[str, Any]:
        """A result's `settings`: all that it takes to repeat and to check the run."""
        rules, parameters = self.rules(instance, method), self.parameters_of(method)
        numbers = numbers_of(self.policy)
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
            "loading": rules.loading,
            "history": history_mark(instance),
            "parameters": asdict(parameters) if isinstance(method, str) else dict(parameters),
            "read": dict(instance.read_options),
            "digest": instance.digest,
            **({"policy": numbers} if numbers else {}),
            **({"balance": float(self.balance)} if self.balance else {}),
            **({"travel_noise": rules.travel_noise} if rules.travel_noise else {}),
            **({"evaluations": int(self.evaluations)} if self.evaluations else {}),
            **({} if isinstance(method, str) else {"class": method.origin, "code": method.code}),
        }
