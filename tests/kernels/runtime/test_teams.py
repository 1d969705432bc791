"""Every kernel gives the CPU's bits in a team of cooperating threads that watches for faults."""

import importlib
import inspect
import pkgutil

import pytest

import cuda_kernels
from cuda_kernels.runtime.team import rank, row, sync, team_sum
from cuda_kernels.simulation.late_plans import count_late_plans
from cuda_kernels.simulation.timing.rich_departures import time_rich_plans
from gpu_dvrp.methods import METHODS
from gpu_dvrp.simulation.array_days import DAY_KERNELS
from gpu_dvrp.simulation.day_loop import ArrayMethod
from gpu_dvrp.solving.compiling import KERNELS
from tests.support.days import FLAVOURS
from tests.support.launches import compare
from tests.support.lockstep import Fault, LockStep


def test_every_kernel_is_listed_and_so_gets_the_evidence():
    found = {
        name
        for module in pkgutil.walk_packages(cuda_kernels.__path__, "cuda_kernels.")
        if ".runtime." not in module.name
        for name, function in vars(importlib.import_module(module.name)).items()
        if inspect.isfunction(function)
        and not name.startswith("_")  # a pattern for `with_model`, which is never launched
        and list(function.__annotations__.items())[:1] in ([("team", int)], [("swarm", int)])
    }
    assert found == KERNELS.keys()


@pytest.mark.parametrize("method", METHODS)
def test_a_team_of_32_gives_the_bits_of_the_cpu(method):
    tallies = compare(method, LockStep(32), launches=12)
    of_the_day = set(DAY_KERNELS) - (set() if method == "sisr" else {time_rich_plans})
    if not issubclass(METHODS[method], ArrayMethod):
        of_the_day.remove(count_late_plans)
    assert tallies.keys() == {own.__name__ for own in (*METHODS[method].kernels, *of_the_day)}
    assert not any(tally.mismatches for tally in tallies.values())


@pytest.mark.parametrize("method", METHODS)
def test_a_team_smaller_than_the_problem_gives_them_too(method):
    assert not any(tally.mismatches for tally in compare(method, LockStep(3), launches=99).values())


def test_the_cluster_cost_gives_the_same_bits_in_a_team():
    assert compare("2mpso", LockStep(32), variant=1)["evaluate"].mismatches == 0


@pytest.mark.parametrize(
    ("method", "function"),
    [
        ("2mpso", "update_moves"),
        ("2mpso", "remember"),
        ("2mpso", "grow_forest"),
        ("sisr", "sort_pool"),
    ],
)
def test_the_team_notices_a_removed_barrier(method, function):
    with pytest.raises(Fault):
        compare(method, LockStep(ignoring=lambda caller, line: caller == function))


def diverges(team, work, table):
    if rank() == 0:
        sync()


def overruns(team, work, table):
    row(table, team)[rank() + 1] = 1


def reads_unset(team, work, table):
    row(table, team)[rank()] = work[0]


def shares_a_row(team, work, table):
    row(table, 0)[rank()] = team_sum(team)


@pytest.mark.parametrize(
    ("kernel", "fault"),
    [
        (diverges, "divergent"),
        (overruns, "range"),
        (reads_unset, "before"),
        (shares_a_row, "teams"),
    ],
)
def test_the_team_notices_other_faults(kernel, fault):
    team = LockStep(32)
    with pytest.raises(Fault, match=fault):
        team.launch(kernel, 2, 1, team.zeros(2, 32))


def test_the_comparison_notices_a_different_bit():
    class Faulty(LockStep):
        def host(self, table):
            return table + 1

    assert compare("sisr", Faulty(1), FLAVOURS[:1], launches=1)["anneal"].mismatches == 1
