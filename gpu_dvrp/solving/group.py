"""A group of runs that share their launches."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.backends import cpu_backend
from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.array_days import ArrayDays, HostTables
from gpu_dvrp.simulation.day_copy import DayCopy
from gpu_dvrp.simulation.day_loop import ArrayMethod, DayLoop
from gpu_dvrp.simulation.search_log import SearchLog
from gpu_dvrp.simulation.snapshot import Method
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.waits import WaitNotice


class Run(NamedTuple):
    instance: Instance
    seed: int
    policy: Policy | None = None  # in place of the options' own


class EndedRun(NamedTuple):
    number: int
    tables: HostTables
    copy: DayCopy | None  # if it has had a snapshot
    searches: SearchLog


def start_method(
    method: ChosenMethod, options: Options, backend: Backend | None, runs: int = 1
) -> Method:
    """What plans a group of so many runs. Kernels compile when they are first launched."""
    if not isinstance(method, str):
        if options.time_limit is not None:
            from cpu_fallback.compiler import pause_clock_for_numba  # Numba is slow to import

            pause_clock_for_numba()
        return method.start(runs)
    assert backend is not None
    return method_named(method)(backend, options.parameters_of(method))


class Group:
    def __init__(
        self,
        runs: Sequence[Run | tuple[Instance, int]],
        method: ChosenMethod,
        options: Options,
        backend: Backend | None,
        keeps_plans: bool = True,
    ) -> None:
        """A method of the user's own needs no back end. Without one, its days are on the CPU."""
        self.runs, self.method, self.options = [Run(*run) for run in runs], method, options
        self.backend = backend
        for _, seed, _ in self.runs:
            if not is_whole(seed, 0):
                raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
        # Runs that differ in their seeds alone share these.
        adjusted = cache(options.applied_to)
        rules = cache(lambda day, policy: options.with_policy(policy).rules(day, method))
        self.planner = start_method(method, options, backend, len(self.runs))
        self.days = ArrayDays(
            backend or cpu_backend(1),
            [(adjusted(day), rules(day, policy), seed) for day, seed, policy in self.runs],
            packs=isinstance(self.planner, ArrayMethod),
            has_time_limit=options.time_limit is not None,
            keeps_plans=keeps_plans,
        )

    def play(
        self, progress: Callable[[float], None] | None = None, tells_waits: bool = False
    ) -> Iterator[EndedRun]:
        day_notice = WaitNotice("The day", tells_waits)
        limits = self.options.limits(self.planner)
        is_built_in, search_notice = (
            isinstance(self.method, str),
            WaitNotice("This search", tells_waits),
        )
        loop = DayLoop(self.days, self.planner, limits, is_built_in, search_notice)

        def report(share: float) -> None:
            day_notice(share)
            if progress:
                progress(share)

        for ended in loop.play(report):
            tables = self.days.read()
            for k in ended.tolist():
                yield EndedRun(k, tables, loop.copies.pop(k, None), loop.searches)
