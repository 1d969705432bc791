"""What can be shown of the CUDA path without a GPU, for every kernel; and the same with one."""

import importlib
import inspect
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import cuda_kernels
from cuda_kernels.team import rank, row, sync, team_sum
from gpu_dvrp.backends import choose_backend
from gpu_dvrp.comparison import Comparing
from gpu_dvrp.doctor import compare_kernels
from gpu_dvrp.methods import METHODS
from gpu_dvrp.settings import Options
from gpu_dvrp.solving import solve_together
from tests.support import machine_code
from tests.support.days import FLAVOURS, random_day, small
from tests.support.lockstep import Fault, LockStep

KERNELS = {kernel.__name__: kernel for method in METHODS.values() for kernel in method.kernels}
WITHOUT_BARRIERS = {"scatter"}
needs_compiler = pytest.mark.skipif(sys.platform != "linux", reason="needs the CUDA compiler")


def compare(method, other, flavours=FLAVOURS, launches=6, **parameters):
    both = Comparing(choose_backend("cpu"), other, launches)
    chosen = small(method) | {"parameters": small(method)["parameters"] | parameters}
    runs = [(random_day(1, flavour, 9 + k), k) for k, flavour in enumerate(flavours)]
    list(solve_together(runs, method, Options(slices=3, commit="late", margin=0.3, **chosen), both))
    return both.tallies


def test_every_kernel_belongs_to_a_method_and_so_gets_this_evidence():
    found = {
        name
        for module in pkgutil.iter_modules(cuda_kernels.__path__)
        if module.name != "cuda"
        for name, function in vars(importlib.import_module(f"cuda_kernels.{module.name}")).items()
        if inspect.isfunction(function)
        and list(function.__annotations__.items())[:1] in ([("team", int)], [("swarm", int)])
    }
    assert found == KERNELS.keys()


@pytest.mark.parametrize("method", METHODS)
def test_a_team_of_32_gives_the_bits_of_the_cpu(method):
    tallies = compare(method, LockStep(32), launches=12)
    assert tallies.keys() == {kernel.__name__ for kernel in METHODS[method].kernels}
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


SIMULATION = """
import sys
from cuda_kernels import cuda
from gpu_dvrp.backends import choose_backend
from gpu_dvrp.settings import Options
from gpu_dvrp.solving import solve_together
from tests.support.days import random_day, small

cuda.SHARED_WORDS = int(sys.argv[2])
sys.setswitchinterval(1e-4)
chosen = small(sys.argv[1])
options = Options(slices="events", **chosen | {"iterations": min(chosen["iterations"], 4)})
simulated, compiled = (
    next(solve_together([(random_day(3, "windows", 6), 1)], sys.argv[1], options, backend))[1]
    for backend in (cuda.CudaBackend(team_size=4), choose_backend("cpu"))
)
print(simulated.backend, simulated.served, simulated.routes == compiled.routes)
"""


@needs_compiler
@pytest.mark.parametrize(("method", "shared_words"), [*((m, 4096) for m in METHODS), ("sisr", 0)])
def test_a_day_in_the_simulator_equals_the_cpus(method, shared_words):
    run = subprocess.run(
        [sys.executable, "-c", SIMULATION, method, str(shared_words)],
        env=os.environ | {"NUMBA_ENABLE_CUDASIM": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert run.stdout.split() == ["cuda", "6", "True"], run.stderr


@needs_compiler
@pytest.mark.parametrize("name", KERNELS)
def test_machine_code_is_parallel_in_integers_and_spills_nothing(name, tmp_path):
    ptx = machine_code.ptx_of(KERNELS[name])
    assert "%tid.x" in ptx
    assert ("bar.sync" in ptx) != (name in WITHOUT_BARRIERS)
    assert ".f64" not in ptx
    for architecture in machine_code.ARCHITECTURES:
        code = machine_code.assemble(ptx, architecture, tmp_path)
        assert code.registers > 0
        assert code.spilled_bytes == 0


@pytest.mark.gpu
def test_a_gpu_gives_the_bits_of_the_cpu():
    tallies = compare_kernels(choose_backend("cuda"), days=2)
    assert tallies.keys() == KERNELS.keys()
    assert not any(tally.mismatches for tally in tallies.values())


@pytest.mark.gpu
@pytest.mark.parametrize("method", METHODS)
def test_a_gpu_gives_the_routes_of_the_cpu(method):
    runs = [(random_day(2, flavour, 40), 1) for flavour in FLAVOURS]
    gpu, cpu = (
        [r.routes for _, r in solve_together(runs, method, Options(**small(method)), backend)]
        for backend in map(choose_backend, ("cuda", "cpu"))
    )
    assert gpu == cpu
