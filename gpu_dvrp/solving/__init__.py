"""From instances to checked results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cuda_kernels.runtime.backend import Backend, log
from gpu_dvrp.checker.result import check
from gpu_dvrp.device.backends import require_backend, run_on
from gpu_dvrp.formats.history import PastDays
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.instance import Instance, Slices
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.result import Rejection, Result, Route
from gpu_dvrp.schedule.least_waiting import postponable_from, with_least_waiting
from gpu_dvrp.schedule.trips import driven, priced_totals
from gpu_dvrp.simulation.array_totals import totals_of
from gpu_dvrp.simulation.budget import stop_request
from gpu_dvrp.simulation.day_copy import DayCopy
from gpu_dvrp.simulation.snapshot import Method
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.solving.choice import chosen
from gpu_dvrp.solving.group import EndedRun, Group, Run
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of
from gpu_dvrp.travel import roads
from gpu_dvrp.views.notices import warn_of_unlimited_balance
from gpu_dvrp.views.pictures import map_as_html
from gpu_dvrp.views.units import with_units

OVERRUN = 0.5  # seconds beyond a time limit and a tenth that are not worth a warning


def solve(
    instance: Instance,
    method: str | Method = DEFAULT,
    *,
    backend: str = "auto",
    seed: int = 1,
    threads: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    slices: Slices | None = None,
    cutoff: float | None = None,
    commit: str | None = None,
    margin: float | None = None,
    move_cost: float = 0.0,
    static: bool = False,
    round: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] | None = None,
    loading: str = "anywhere",
    history: PastDays = None,
    policy: Policy | None = None,
    evaluations: int | None = None,
    trace: bool = False,
    balance: float = 0.0,
    travel_noise: float = 0.0,
) -> Result:
    """Run one day with a built-in method or your own. The options are those of `gpu-dvrp solve`.

    Your own is an object, a class or a `module:Class`.
    `progress` is called after each decision with the share of the day that is done. `history` is
    past days: instances, files or folders, or a function that draws a day from a seed.
    """
    options = Options(
        time_limit=time_limit,
        iterations=iterations,
        slices=slices,
        cutoff=cutoff,
        commit=commit,
        margin=margin,
        move_cost=move_cost,
        static=static,
        round=round,
        loading=loading,
        policy=policy,
        parameters=parameters or {},
        evaluations=evaluations,
        trace=trace,
        balance=balance,
        travel_noise=travel_noise,
    )
    own, options = chosen(method, options)
    instance = options.with_history(instance, history)
    options.record(instance, own)  # bad input is reported before a back end is announced
    warn_of_unlimited_balance([instance], options.balance)

    def solve_on(device: Backend | None) -> Result:
        [(_, result)] = solve_together(
            [(instance, seed)], own, options, device, progress, options.time_limit is None
        )
        return with_streets(instance, result)

    if not isinstance(own, str):
        return solve_on(None)
    require_backend(backend, threads)
    return run_on(backend, threads, work_of([instance], own, options, threads), solve_on)


def solve_together(
    runs: Sequence[Run | tuple[Instance, int]],
    method: ChosenMethod,
    options: Options,
    backend: Backend | None,
    progress: Callable[[float], None] | None = None,
    tells_waits: bool = False,
) -> Iterator[tuple[int, Result]]:
    """Advance runs together, and yield each one's index and checked result as it ends."""
    group = Group(runs, method, options, backend)
    for ended in group.play(progress, tells_waits):
        yield ended.number, _checked_result(group, ended)


def totals_together(
    runs: Sequence[Run], method: ChosenMethod, options: Options, backend: Backend
) -> Iterator[tuple[int, RunTotals]]:
    """`solve_together` for totals alone, which spares a run that had no snapshot its Result."""
    group = Group(runs, method, options, backend, keeps_plans=False)
    for ended in group.play():
        number = ended.number
        if ended.copy:
            yield number, RunTotals.of(runs[number].instance, _checked_result(group, ended))
        else:
            yield number, totals_of(ended.tables, number, group.days.runs[number])


def _checked_result(group: Group, ended: EndedRun) -> Result:
    instance, _, policy = group.runs[ended.number]
    options, seconds = group.options.with_policy(policy), float(group.days.seconds[ended.number])
    settings = options.record(instance, group.method)
    if stop_request.is_set():
        settings["interrupted"] = True
    day = ended.copy or DayCopy(group.days, ended.number)
    routes, evaluations = day.finish(ended.tables), ended.searches.evaluations_of(ended.number)
    if group.method == DEFAULT:
        since = postponable_from(day.instance, day.rules)
        routes = with_least_waiting(day.instance, routes, since)
    result = result_of(
        day.instance,
        group.planner,
        group.backend,
        seed=day.seed,
        settings=settings,
        seconds=seconds,
        routes=routes,
        rejected=tuple(day.rejected),
        decisions=tuple(day.decisions),
        **day.fleet_totals(),
        evaluations=evaluations if evaluations or isinstance(group.method, str) else None,
        trace=ended.searches.trace_of(ended.number) if options.trace else None,
    )
    if options.time_limit is not None and seconds > 1.1 * options.time_limit + OVERRUN:
        log.warning(
            "The time limit of %g s could not be met: the plans for %s took %.1f s",
            *(options.time_limit, instance.name, seconds),
        )
    return checked(instance, result)


def checked(instance: Instance, result: Result) -> Result:
    """The result, or a RunError if it breaks a rule."""
    if violations := check(instance, result):
        raise RunError(f"the result for {instance.name} fails the check: {violations[0]}")
    return result


def roads_for(
    instance: Instance, routes: Sequence[Route], with_streets: bool = False
) -> dict[str, Any] | None:
    """What a result on roads stores: the legs that it drives, and their streets where known."""
    if not instance.travel._roads:
        return None
    trips = [(t.vehicle_type.profile, t.points) for t in driven(instance, routes)]
    for profile, stops in trips if with_streets else ():
        roads.streets_of(instance.travel, profile, stops)
    return roads.kept_for(instance, trips)


def with_streets(instance: Instance, result: Result) -> Result:
    """A result that holds the streets of its routes, if it is on roads."""
    if not instance.travel._roads:
        return result
    return replace(result, _roads=roads_for(instance, result.routes, with_streets=True))


def result_of(
    instance: Instance, method: Method, backend: Backend | None, **outcome: Any
) -> Result:
    is_noisy = bool(outcome["settings"].get("travel_noise"))
    outcome |= priced_totals(instance, outcome["routes"], outcome["rejected"], is_noisy)
    outcome["_roads"] = roads_for(instance, outcome["routes"])
    outcome["rejected"] += tuple(Rejection(*entry) for entry in instance._set_aside.items())
    result = Result(
        instance=instance.name,
        method=getattr(method, "name", type(method).__name__),
        backend=backend.name if backend else "cpu",
        threads=backend.processors if backend else None,
        _map=partial(map_as_html, instance),
        **outcome,
    )
    return with_units(instance, result)
