"""Choose a policy by playing past days under many."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.experiments.tuning.evolution import MOST_DAYS, evolve
from gpu_dvrp.experiments.tuning.gain import PolicyGain
from gpu_dvrp.experiments.tuning.resampling import DaySample
from gpu_dvrp.experiments.tuning.search_space import SearchSpace
from gpu_dvrp.experiments.tuning.trials import PolicyTrials
from gpu_dvrp.formats import read
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import NO_WAITING, Policy
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.snapshot import Method
from gpu_dvrp.solving.choice import BUDGETS, chosen_for_many
from gpu_dvrp.solving.options import Options

Days = Iterable[PathLike | Instance] | PathLike | Instance

SECONDS, ITERATIONS = 60.0, 100  # in all, and for each decision, unless the user chooses
SOFT_ITERATIONS = 25  # steps are dearer where lateness has a price
KEPT_BACK = 1 / 3  # of the days
WAITING_SHARE, JUDGING_SHARE = 0.08, 0.2  # of the time: for whether to wait, and for the verdict
OF_SIMULATE = "backend", "threads", "history"  # the options that are not in `Options`


class TunedPolicy(NamedTuple):
    policy: Policy
    lines: list[str]  # that report on it


def tune(
    past_days: Days,
    method: str | Method = DEFAULT,
    *,
    time_limit: float = SECONDS,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Policy:
    """Return the policy that does best on past days, or the default one if none gains.

    `time_limit` is the seconds in all, and `options` are the others of `solve`. The gain on the
    days that were kept back goes to the logger `gpu_dvrp`. `progress` is told the share of the
    time that is used.
    """
    found = run_tuning(
        past_days, method, time_limit=time_limit, seed=seed, progress=progress, **options
    )
    for line in found.lines:
        log.info("%s", line)
    return found.policy


def run_tuning(
    past_days: Days,
    method: str | Method | ChosenMethod,
    *,
    time_limit: float,
    seed: int,
    progress: Callable[[float], None] | None,
    **options: Any,
) -> TunedPolicy:
    """`tune`, with its report."""
    if options.get("policy") is not None:
        raise InputError("tune chooses the policy, and takes none")
    if time_limit is None or not is_whole(seed, 0):
        raise InputError("tune needs a time limit, and a whole number from 0 on as its seed")
    Options(time_limit=time_limit)  # which checks it
    playing = {name: options.pop(name) for name in OF_SIMULATE if name in options}
    if isinstance(playing.get("history"), Iterator):  # each simulation reads it
        playing["history"] = list(playing["history"])
    method, chosen = chosen_for_many(method, Options(**options))
    days = _read_days(past_days, method, chosen)
    chosen = _with_short_searches(method, chosen, days)
    playing |= vars(chosen) | {"method": method}
    trials = PolicyTrials(time_limit, playing, progress or (lambda _: None))
    space = SearchSpace.of(days, method, chosen)
    if not space.axes():
        return TunedPolicy(
            Policy(), ["No number of a policy matters on these days with these options"]
        )

    training, kept_back = _split(days, seed)
    usual = trials.play([Policy()], training.first(1))  # which also measures the speed
    if trials.runs_in(trials.seconds_left, days) < 2:
        log.warning("The time limit of %g s is too short to compare two policies", time_limit)
        return TunedPolicy(Policy(), ["No policy was tried, so the default one stands"])
    usual_cost = float(usual.cost[0, 0])
    space = space._replace(price_unit=float(usual.served_per_vehicle[0, 0]))
    if space.tunes_prices and space.may_skip_waiting:
        space = _with_waiting_settled(space, training, trials, usual_cost)
    # The verdict takes a share of the time, and at least that of two days under two policies.
    reserve = max(JUDGING_SHARE, 4 / max(trials.runs_in(time_limit, days), 1)) * time_limit
    policy = evolve(space, training, trials, usual_cost, reserve, seed % 2**32)
    return _judged(policy, kept_back, trials, is_only_day=len(days) == 1)


def _with_short_searches(method: ChosenMethod, options: Options, days: list[Instance]) -> Options:
    """Many days with short searches tell more about a policy than a few with long ones."""
    if method == DEFAULT:
        options = replace(options, parameters={"chains": 1, **options.parameters})
    if not any(getattr(options, name) for name in BUDGETS):
        is_soft = any(order.late_after is not None for day in days for order in day.orders)
        options = replace(options, iterations=SOFT_ITERATIONS if is_soft else ITERATIONS)
    return options


def _read_days(given: Any, method: ChosenMethod, options: Options) -> list[Instance]:
    days = []
    for day in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        days.append(day if isinstance(day, Instance) else read(day))
        with blame(day.name if isinstance(day, Instance) else day):
            options.rules(days[-1], method)
    if not days:
        raise InputError("there are no days to tune on")
    return days


def _split(days: list[Instance], seed: int) -> tuple[DaySample, DaySample]:
    """The days to tune on, and those to judge on. A single day serves both, resampled apart."""
    rng, other_rng = (np.random.default_rng([seed, stream]) for stream in range(2))
    if len(days) == 1:
        return DaySample(days, rng, real=False), DaySample(days, other_rng)
    shuffled = [days[k] for k in rng.permutation(len(days))]
    count = max(round(KEPT_BACK * len(days)), 1)
    return DaySample(shuffled[count:], rng), DaySample(shuffled[:count], other_rng)


def _with_waiting_settled(
    space: SearchSpace, sample: DaySample, trials: PolicyTrials, usual_cost: float
) -> SearchSpace:
    """Where not waiting at all is as good as the default, only the prices are left to tune."""
    count = trials.runs_in(WAITING_SHARE * trials.time_limit, sample.sources) // 2
    if count:
        days = sample.first(min(count, MOST_DAYS))
        totals = trials.play([Policy(), Policy(margin=NO_WAITING)], days)
        space = space._replace(price_unit=float(totals.served_per_vehicle.mean(axis=1).max()))
        by_default, without_waiting = totals.scores(usual_cost)
        if by_default < without_waiting:
            return space
    return space._replace(tunes_margin=False, fixed_margin=NO_WAITING)


def _judged(
    policy: Policy, sample: DaySample, trials: PolicyTrials, is_only_day: bool
) -> TunedPolicy:
    """Keep a policy if it does better than the default one on the days that were kept back."""
    affordable = trials.runs_in(trials.seconds_left, sample.sources) // 2
    days = sample.first(min(max(affordable, 1), max(MOST_DAYS, len(sample.sources))))
    gain = PolicyGain.of(trials.play([Policy(), policy], days))
    real = min(len(days), len(sample.sources))
    lines = [
        f"Played {trials.runs} days, and found {policy}",
        f"Judged on {real} kept back and {len(days) - real} resampled from those",
        *gain.lines(),
    ]
    if is_only_day:
        lines.append("All are made of one day's orders, so other days may gain less")
    if not gain.is_positive:
        return TunedPolicy(Policy(), [*lines, "That is no gain, so the default policy stands"])
    return TunedPolicy(policy, lines)
