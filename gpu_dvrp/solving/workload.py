"""Estimate the work in some days, by which `auto` chooses a back end."""

from collections import Counter
from collections.abc import Sequence

from gpu_dvrp.device.backends import NO_WORK, Work, cpu_backend
from gpu_dvrp.device.measurements import BATCH
from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.engine.progressive_hedging import MOST_SCENARIOS, USUAL_SCENARIOS
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.solving.options import Options

MOST_DAYS = 1024  # that advance together
USUAL_ORDERS = 100  # taken for a day whose orders are still to come


def work_of(
    days: Sequence[Instance], method: ChosenMethod, options: Options, threads: int | None
) -> Work:
    """Estimate the work of some days. They share launches unless each has a time limit."""
    if not isinstance(method, str):
        return NO_WORK  # a user's method launches its own work, on the back end that it chooses
    runs, distinct = Counter(map(id, days)), {id(day): day for day in days}
    each = {key: _work_of_a_day(day, method, options, threads) for key, day in distinct.items()}
    teams = sum(runs[key] * work.teams for key, work in each.items())
    together = min(len(days), MOST_DAYS) if options.time_limit is None else 1
    seconds = sum(runs[key] * work.seconds for key, work in each.items())
    kind = BATCH if together > 1 else next(iter(each.values())).kind
    return Work(teams * together // len(days), seconds, kind=kind)


def work_of_a_decision(day: Instance, method: str, options: Options, threads: int | None) -> Work:
    return _work(max(len(day.orders), USUAL_ORDERS), 1, method, options, threads)


def _work_of_a_day(day: Instance, method: str, options: Options, threads: int | None) -> Work:
    rules = options.rules(day, method)
    reveals = [rules.known_from(day, order) for order in day.orders]
    orders, moments = len(reveals), len(set(reveals))
    if options.time_limit is not None and rules.slices is not None:
        # The back end then changes the routes, so orders still to come must not choose it.
        orders = max(sum(reveal <= day.start for reveal in reveals), USUAL_ORDERS)
        moments = orders
    decisions = moments if isinstance(rules.slices, str) else rules.slices or 1
    work = _work(max(orders, 1), max(decisions, 1), method, options, threads)
    if not rules.looks_ahead:
        return work
    usual = USUAL_SCENARIOS if options.time_limit is None else MOST_SCENARIOS
    teams = max(options.parameters_of(method).futures or usual, work.teams)
    seconds = work.seconds * (teams / work.teams if options.time_limit is None else 1)
    return work._replace(teams=teams, seconds=seconds)


def _work(orders: int, decisions: int, method: str, options: Options, threads: int | None) -> Work:
    cpu = cpu_backend(threads)
    planner = method_named(method)(cpu, options.parameters_of(method))
    work = planner.work(orders, decisions, options.limits(planner))
    if options.time_limit is None:
        return work
    return work._replace(seconds=options.time_limit * min(work.teams, cpu.processors))
