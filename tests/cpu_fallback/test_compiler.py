import logging
import time

import numba
import numpy as np
import pytest

import gpu_dvrp
from cpu_fallback import compiler, linking
from cuda_kernels.runtime.builds import Build
from cuda_kernels.runtime.clock import clock_paused, search_clock
from cuda_kernels.search.savings import Joins, join_routes
from gpu_dvrp.solving import compiling
from tests.support.days import random_day


@pytest.fixture
def empty_cache(tmp_path, monkeypatch, caplog):
    """Gives a function that loads a small kernel as a new process would, and launches it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.DEBUG, "gpu_dvrp")

    def launch():
        caplog.clear()
        compiler._linking_once.cache_clear()
        run = compiler.compiled.__wrapped__(Build(join_routes))
        orders = np.array([[0, 2, 1, -1, -1], [1, 3, 1, -1, -1]], np.int32)
        joins = Joins(orders, np.array([[0, 1, 0]], np.int32), 1, 9, 9)
        run(np.zeros((1, 1), np.int32), 1, 1, np.zeros((1, 9), np.int32), (joins,))
        assert orders.tolist() == [[1, 5, 2, 1, -1], [0, 5, 2, 0, -1]]
        return caplog.text

    yield launch
    compiler._linking_once.cache_clear()


def test_a_kernel_is_compiled_once_and_the_quick_way(empty_cache):
    first, second = empty_cache(), empty_cache()
    assert "Compiling the join_routes kernel" in first
    assert "the slow way" not in first
    assert "Compiling" not in second


def test_where_numbas_internals_differ_it_is_compiled_the_slow_way(empty_cache, monkeypatch):
    monkeypatch.setattr(linking._KernelLibrary, "finalize", lambda self: self.renamed)
    assert "the slow way" in empty_cache()


def test_a_day_builds_only_the_kernels_that_it_launches(monkeypatch):
    built = set()
    monkeypatch.setattr(
        "cpu_fallback.backend.compiled", lambda b: built.add(b.name) or compiler.compiled(b)
    )
    gpu_dvrp.solve(random_day(0, "windows", dynamic=False), backend="cpu", iterations=9)
    assert built == {"advance_days", "anneal-windows", "close_decisions", "time_plans"}


def test_the_search_clock_stands_still_in_a_pause():
    with clock_paused():
        before = search_clock()
        with clock_paused():
            time.sleep(0.01)
        assert search_clock() == before
    assert search_clock() > before


def test_a_users_own_compiling_is_not_on_the_clock():
    left = []

    class Own:
        def plan(self, snapshots, budget):
            @numba.extending.overload(probe)
            def while_compiling():
                left.extend([budget.remaining(), budget.remaining()])
                return lambda: 1

            numba.njit(lambda: probe())()
            return [snapshot.plan for snapshot in snapshots]

    def probe():
        pass

    gpu_dvrp.solve(random_day(0, dynamic=False), Own(), time_limit=600)
    assert left[0] == left[-1] > 0


def test_the_compile_command_prepares_every_build(cli, monkeypatch):
    prepared = []
    monkeypatch.setattr("cpu_fallback.backend.compiled", lambda build: prepared.append(build.name))
    status, output, errors = cli("compile", "--backend=cpu", "--threads=1")
    count = len(compiling.KERNELS)
    assert (status, errors.count("\n")) == (0, count)
    assert output.startswith(f"{count} kernels are ready for cpu, in ")
    assert {
        "anneal",
        "anneal-plain",
        "anneal-windows",
        "evaluate_populations",
        "anneal_scenarios",
    } < set(prepared)


def test_compiling_in_several_processes_fills_the_cache(empty_cache):
    jobs = [("cpu", "join_routes"), ("cpu", "scatter")]
    assert sorted(compiling.compile_ahead(jobs, 2)) == jobs
    assert "Compiling" not in empty_cache()
