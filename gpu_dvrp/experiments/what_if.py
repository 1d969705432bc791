"""Play the same days and seeds under each choice of fleet, policy and slices, and compare."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.experiments.intervals import half_width
from gpu_dvrp.experiments.simulate import simulate
from gpu_dvrp.experiments.variations import (
    OPTIONS,
    Choice,
    is_of_fleet,
    require_variable,
    varied_day,
    varied_options,
)
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.solving.choice import chosen_for_many
from gpu_dvrp.solving.options import Options
from gpu_dvrp.views.notices import warn_of_unlimited_balance
from gpu_dvrp.views.what_if_table import MEASURES, TIMES, ChoiceSummary, Estimate, label_of

MOST_CHOICES = 1000


class Scenario(NamedTuple):
    """A choice, made ready to play."""

    choice: Choice
    fleet: tuple[str, ...]  # the values that concern vehicles
    options: Options


def what_if(
    days: Sequence[Instance],
    varied: Mapping[str, Sequence[str]],
    options: Options,
    method: ChosenMethod = DEFAULT,
    progress: Callable[[float], None] = lambda share: None,
    **playing: Any,
) -> list[ChoiceSummary]:
    """Summarise each combination of the varied values. All are checked before any is played.

    `progress` is told the share that is done, and `playing` goes to `simulate`.
    """
    _require_distinct(days)
    method, options = chosen_for_many(method, options)
    scenarios, fleets = _prepared(days, varied, options, method)
    # Fleets are further days and policies have an axis, so only other options need a call each.
    calls: dict[Any, dict[int, Scenario]] = {}
    for k, scenario in enumerate(scenarios):
        calls.setdefault(attrgetter(*OPTIONS)(scenario.options), {})[k] = scenario
    all_days = [day for own in fleets.values() for day in own]
    warn_of_unlimited_balance(all_days, options.balance)
    measures = [*MEASURES, *_times_of(all_days, scenarios)]
    totals: dict[int, dict[str, Floats]] = {}
    for call, own in enumerate(calls.values()):
        policies = list(dict.fromkeys(scenario.options.policy for scenario in own.values()))

        def tell(done: int, total: int, call: int = call) -> None:
            progress((call + done / total) / len(calls))

        chosen = vars(replace(own[min(own)].options, policy=None))
        found = simulate(all_days, method, policies, progress=tell, **playing, **chosen)
        arrays = {name: getattr(found, name) for name in measures}
        arrays["unserved"] = found._unserved
        for k, scenario in own.items():
            first = list(fleets).index(scenario.fleet) * len(days)
            runs = policies.index(scenario.options.policy), slice(first, first + len(days))
            totals[k] = {name: array[runs] for name, array in arrays.items()}
    return [
        _summary(s.choice, totals[k], totals[0] if k else None) for k, s in enumerate(scenarios)
    ]


def estimate(runs: Floats) -> Estimate:
    """The mean of [days, seeds], with Student's interval over the days, or one day's seeds."""
    sample = runs.mean(axis=1) if len(runs) > 1 else runs[0]
    return Estimate(float(sample.mean()), half_width(sample) if len(sample) > 1 else None)


def _times_of(days: Sequence[Instance], scenarios: Sequence[Scenario]) -> list[str]:
    """Which of lateness and overtime any choice can have."""
    is_noisy = any(scenario.options.travel_noise for scenario in scenarios)
    things: dict[str, Iterator[Order | Vehicle]] = {
        "lateness": (order for day in days for order in day.orders),
        "overtime": (vehicle for day in days for vehicle in day.vehicles),
    }
    return [n for n in TIMES if is_noisy or any(own.late_after is not None for own in things[n])]


def _summary(
    choice: Choice, own: Mapping[str, Floats], first: Mapping[str, Floats] | None
) -> ChoiceSummary:
    measures = [name for name in own if name != "unserved"]
    return ChoiceSummary(
        choice,
        means={name: estimate(own[name]) for name in measures},
        changes={name: estimate(own[name] - first[name]) for name in measures} if first else {},
        all_served=float(np.mean(own["unserved"] == 0)),
    )


def _prepared(
    days: Sequence[Instance],
    varied: Mapping[str, Sequence[str]],
    options: Options,
    method: ChosenMethod,
) -> tuple[list[Scenario], dict[tuple[str, ...], list[Instance]]]:
    """The grid of choices, and the days with each of its fleets."""
    for name in varied:
        require_variable(name, options)
    if (count := math.prod(map(len, varied.values()))) > MOST_CHOICES:
        raise InputError(f"these values make {count} choices, and the limit is {MOST_CHOICES}")
    scenarios, fleets = [], dict[tuple[str, ...], list[Instance]]()
    for values in product(*varied.values()):
        choice = dict(zip(varied, values, strict=True))
        fleet = tuple(text for name, text in choice.items() if is_of_fleet(name))
        with _naming(choice):
            chosen = varied_options(options, choice)
        played = fleets.setdefault(fleet, [])
        for k, day in enumerate(days):
            with _naming(choice, day):
                if k == len(played):
                    played.append(varied_day(day, choice))
                chosen.rules(played[k], method)
        scenarios.append(Scenario(choice, fleet, chosen))
    return scenarios, fleets


@contextmanager
def _naming(choice: Choice, day: Instance | None = None) -> Iterator[None]:
    """Turn a bad value into an input error that names its day and choice."""
    try:
        yield
    except ValueError as error:
        places = [day.name] if day else []
        places += [f"with {label_of(choice)}"] if choice else []
        raise InputError(f"{' '.join(places)}: {error}") from None


def _require_distinct(days: Sequence[Instance]) -> None:
    names: dict[str, str] = {}
    for day in days:
        if day.digest in names:
            raise InputError(
                f"{names[day.digest]} and {day.name} are the same day, which would make the"
                " intervals too narrow; use --seeds to play a day again"
            )
        names[day.digest] = day.name
