"""CUDA gives what the CPU gives: on hardware where there is some, or on the virtual GPU."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest

import gpu_dvrp
from cuda_kernels.runtime import builds
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.device.measurements import BATCH, SWARM, stored_speeds
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.compiling import KERNELS
from gpu_dvrp.solving.options import Options
from tests.support.busy_days import PRICED, busy_day
from tests.support.days import FLAVOURS, SHARED, needs_shared, packed_problems, random_day, small
from tests.support.launches import compare, with_history
from tests.support.populations import POPULATIONS
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix

pytestmark = pytest.mark.gpu


def routes_on(backend, days, method="sisr", **options):
    runs, options = [(day, 1) for day in days], Options(**small(method) | options)
    found = solve_together(runs, method, options, choose_backend(backend))
    return {number: result.routes for number, result in found}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_cpus_routes_without_a_warning(method):
    days = [random_day(2, flavour, 40) for flavour in FLAVOURS]
    with warnings.catch_warnings(action="error"):
        assert routes_on("cuda", days, method) == routes_on("cpu", days, method)


@pytest.mark.parametrize("method", METHODS)
def test_scratch_memory_may_be_global(method, monkeypatch):
    monkeypatch.setattr(cuda := choose_backend("cuda"), "_run", _with_more_words(cuda._run))
    assert not any(tally.mismatches for tally in compare(method, cuda).values())


@pytest.mark.parametrize("seed", range(4))
def test_real_fleets_get_the_cpus_routes(seed):
    days = [real_day(seed, mix(seed), 60, 20), real_day(seed, FEATURES, 30, 9, dynamic=True)]
    days.append(real_day(seed, soft_mix(seed), 16, 5, dynamic=seed > 0))
    options = {"parameters": {"chains": 4, "group": 4 if seed % 2 else 1}}
    assert routes_on("cuda", days, **options) == routes_on("cpu", days, **options)


def test_a_price_on_spare_time_gives_the_cpus_routes():
    days = [busy_day(1, 15), busy_day(2, 15, reload=5)]
    options = {"policy": PRICED, "parameters": {"chains": 2}}
    assert routes_on("cuda", days, **options) == routes_on("cpu", days, **options)


def test_a_history_gives_the_cpus_routes():
    days = [with_history(flavour, 24) for flavour in FLAVOURS]
    options = {"loading": "depot", "iterations": 100, "parameters": {"chains": 1, "futures": 3}}
    assert routes_on("cuda", days, **options) == routes_on("cpu", days, **options)


def _with_more_words(run):
    return lambda kernel, teams, words, rest: run(kernel, teams, words + builds.SHARED_WORDS, rest)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_each_build_of_the_engine_gives_the_cpus_routes(flavour):
    day = random_day(5, flavour, 150)
    reloading = replace(day, vehicles=[replace(v, reload=5, count=3) for v in day.vehicles])
    for days, options in ([day], {}), ([reloading], {"move_cost": 2}):
        options |= {"iterations": 60, "parameters": {"chains": 2, "reach": 64}}
        assert routes_on("cuda", days, **options) == routes_on("cpu", days, **options)


@pytest.mark.parametrize("backend", ["cuda", "cpu", "auto"])
@pytest.mark.parametrize("kind", POPULATIONS)
@pytest.mark.parametrize("flavours", [1, len(FLAVOURS)])
def test_the_evaluator_answers_in_the_kind_of_array_that_it_was_given(backend, kind, flavours):
    import cupy

    snapshots = packed_problems(1, 40).snapshots[:flavours]
    given = [POPULATIONS[kind](s, np.random.default_rng(0), 5) for s in snapshots]
    expected = gpu_dvrp.Evaluator(snapshots, backend="cpu").evaluate_each(**{kind: given})
    for xp in (cupy, np):
        populations = [xp.asarray(population, order="F") for population in given]
        found = gpu_dvrp.Evaluator(snapshots, backend=backend).evaluate_each(**{kind: populations})
        for one, other in zip(found, expected, strict=True):
            for name, array in asdict(one).items():
                assert isinstance(array, xp.ndarray)
                assert array.tolist() == getattr(other, name).tolist()


@pytest.mark.parametrize("bad", [{"centres": [[[0.0, np.nan]]]}, {"routes": [[[0, 1], [2, 0]]]}])
def test_the_device_refuses_a_bad_population(bad):
    with pytest.raises(gpu_dvrp.InputError):
        gpu_dvrp.Evaluator(random_day(0), backend="cuda").evaluate(**bad)


@pytest.mark.parametrize("method", ["sisr", "2mpso"])
def test_a_stream_of_ones_own_gives_the_same(method):
    import cupy

    days = [random_day(3, "windows", 20)]
    with cupy.cuda.Stream(non_blocking=True):
        assert routes_on("cuda", days, method) == routes_on("cpu", days, method)


def test_another_thread_gives_the_same():
    days = [random_day(3, "windows", 20)]
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(routes_on, "cuda", days).result() == routes_on("cpu", days)


def test_a_batch_stores_the_cpus_routes(tmp_path):
    days, stored = [random_day(4, flavour) for flavour in FLAVOURS[:3]], {}
    for backend in ("cuda", "cpu"):
        gpu_dvrp.batch(days, tmp_path / backend, seeds=3, backend=backend, **small("sisr"))
        runs = [json.loads(p.read_text()) for p in sorted(tmp_path.glob(f"{backend}/runs/*"))]
        assert [run["backend"] for run in runs] == [backend] * 9
        stored[backend] = [run["routes"] for run in runs]
    assert stored["cuda"] == stored["cpu"]


def test_doctor_reports_the_device_every_kernel_and_the_ratio(cli):
    status, report, _ = cli("doctor")
    assert status == 0
    assert len(report.splitlines()) <= 16
    assert "GPU 0" in report
    assert f"all {len(KERNELS)} give the CPU's bits" in report
    assert report.count("; ratio") == 3
    for kind in SWARM, BATCH:
        assert list(stored_speeds(kind)) == [choose_backend("cuda").description]


@needs_shared
def test_the_command_solves_a_kilby_day(cli):
    solve = "solve", SHARED / "data/kilby/c50D.vrp", "--method", "2mpso", "--iterations", 2
    for backend in ("cuda", "cpu"):
        assert cli(*solve, "--backend", backend, "--out", f"{backend}.json")[0] == 0
    assert gpu_dvrp.Result.read("cuda.json").routes == gpu_dvrp.Result.read("cpu.json").routes
