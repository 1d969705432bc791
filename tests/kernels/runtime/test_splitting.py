"""Long work becomes short launches, and where it is split changes nothing."""

import random
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_dvrp
from cuda_kernels.runtime import splitting
from cuda_kernels.runtime.splitting import MOST_SKIPS, Splitter
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.engine import look_ahead, progressive_hedging
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.simulation.budget import stop_request
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, packed_problems, random_day, small
from tests.support.launches import RULES, compare, with_history
from tests.support.lockstep import LockStep
from tests.support.real_fleets import real_day

BACKENDS = ["cpu", pytest.param("cuda", marks=pytest.mark.gpu)]
LONGER = {"sisr": 150, "alns": 40, "vns": 25}  # iterations of the methods whose kernels loop


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(splitting, "search_clock", lambda: clock.now)
    return clock


@pytest.fixture
def stop():
    yield stop_request.set
    stop_request.clear()


def split_at_random(monkeypatch, seed, longest):
    """Steps and waves of teams are split anywhere from now on."""
    rng = random.Random(seed)

    def ranges(self, total):
        first = 0
        while (last := first + rng.randint(1, longest)) < total:
            yield first, last
            first = last
        yield first, max(total, 0)

    monkeypatch.setattr(Splitter, "ranges", ranges)
    monkeypatch.setattr(Splitter, "skips", lambda self, total: False)


def routes_on(backend, days, method, options):
    found = solve_together([(day, 1) for day in days], method, Options(**options), backend)
    return {number: result.routes for number, result in found}


def assert_splits_change_nothing(monkeypatch, name, days, method, options):
    expected, backend = (
        routes_on(choose_backend("cpu"), days, method, options),
        choose_backend(name),
    )
    if name == "cuda":  # so that a wave is one team, and even these small launches are split
        monkeypatch.setattr("cuda_kernels.runtime.cuda._occupancy", lambda *_: 1)
        monkeypatch.setattr(backend, "processors", 1)
    for seed, longest in enumerate([5] if name == "cuda" else [1, 5, 40]):
        split_at_random(monkeypatch, seed, longest)
        assert routes_on(backend, days, method, options) == expected


@pytest.mark.parametrize("seconds_each", [1e-6, 5e-4, 0.1])
def test_launches_grow_to_about_the_aim_and_cover_the_work(cpu, clock, seconds_each):
    total, ends, times = round(20 / seconds_each), [0], []
    for first, last in Splitter(cpu, 1).ranges(total):
        assert first == ends[-1]
        ends.append(last)
        times.append(0.001 + (last - first) * seconds_each)
        clock.now += times[-1]
    assert ends[-1] == total
    assert 0.15 < np.median(times) <= max(times) < 0.3


def test_launches_shrink_when_the_work_slows_but_not_below_one(cpu, clock):
    sizes = []
    for first, last in Splitter(cpu, 100).ranges(104):
        sizes.append(last - first)
        clock.now += last - first
    assert sizes == [100, 1, 1, 1, 1]


def test_brief_launches_are_measured_only_now_and_then(cpu):
    splitter = Splitter(cpu, 1)
    assert not splitter.skips(2)
    list(splitter.ranges(2))
    assert [splitter.skips(2) for _ in range(MOST_SKIPS + 1)] == [True] * MOST_SKIPS + [False]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", METHODS)
def test_random_splits_change_no_route(monkeypatch, backend, method):
    days = [random_day(6, flavour, 20 + k) for k, flavour in enumerate(FLAVOURS)]
    options = small(method) | {"iterations": LONGER.get(method, 3)}
    assert_splits_change_nothing(monkeypatch, backend, days, method, options)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("group", [1, 2])
def test_nor_of_real_fleets_or_of_chains_that_share_a_plan(monkeypatch, backend, group):
    days = [real_day(k, own, 16, 4, dynamic=k > 0) for k, own in enumerate(RULES)]
    options = {"iterations": 60, "parameters": {"chains": 4, "group": group}}
    assert_splits_change_nothing(monkeypatch, backend, days, "sisr", options)


@pytest.mark.parametrize("backend", BACKENDS)
def test_nor_of_days_that_look_ahead(monkeypatch, backend):
    days = [with_history(flavour, 20) for flavour in FLAVOURS[2:]]
    options = {"loading": "depot", "iterations": 100, "parameters": {"chains": 1, "futures": 3}}
    assert_splits_change_nothing(monkeypatch, backend, days, "sisr", options)


@pytest.mark.parametrize("by_absences", [False, True])
@pytest.mark.parametrize("orders", [30, 400])  # in a large plan, the CPU saves only what changed
def test_chains_resume_in_exactly_the_same_state(cpu, monkeypatch, orders, by_absences):
    def state():
        pool = ChainPool(cpu, snapshots, 2, ChainParameters(removed=4))
        pool.run(np.arange(len(snapshots)) * 150 - 1, 1, 0.1, by_absences, launch=0)
        return [table.tolist() for table in (*pool.state[:4], pool.state.checkpoints)]

    snapshots = packed_problems(1, orders).snapshots[::-1]
    expected = state()
    split_at_random(monkeypatch, 0, 9)
    assert state() == expected


def test_a_team_of_threads_resumes_without_a_race(monkeypatch):
    split_at_random(monkeypatch, 0, 9)
    tallies = compare("sisr", LockStep(3), FLAVOURS[2::3], launches=20)
    assert not any(tally.mismatches for tally in tallies.values())


@pytest.mark.virtual
@pytest.mark.parametrize("in_shared_memory", [True, False])
def test_a_wide_launch_is_split_by_its_measured_waves(device, monkeypatch, in_shared_memory):
    def blocks():
        return [blocks for function, blocks, _ in device.launches if function.is_ours]

    cuda = choose_backend("cuda")
    monkeypatch.setattr("cuda_kernels.runtime.cuda._occupancy", lambda *_: 5)  # waves of 10 teams
    monkeypatch.setattr(splitting, "search_clock", lambda: sum(blocks()) / 128)
    if not in_shared_memory:
        monkeypatch.setattr("gpu_dvrp.evaluator.device_state.scratch_words", lambda *_: 5000)
    cuda._splitter_for.cache_clear()
    day, given = random_day(0), np.random.default_rng(0).integers(0, 6, (104, 12))
    costs = gpu_dvrp.Evaluator(day, backend="cuda").evaluate(assignments=given).costs
    assert blocks() == [10, 30, 30, 34]
    assert (costs == gpu_dvrp.Evaluator(day, backend="cpu").evaluate(assignments=given).costs).all()


def stop_at_launch(monkeypatch, backend, stop, number):
    """Ask to stop after this launch, and fail if many follow. Gives a counter of the launches."""
    launch, launches = backend.launch, count(1)

    def launch_and_stop(*arguments):
        made = next(launches)
        assert made < number + 60, "the search goes on"
        launch(*arguments)
        if made == number:
            stop()

    monkeypatch.setattr(backend, "launch", launch_and_stop)
    return launches


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("group", [1, 2])
def test_chains_stop_between_launches_with_their_best_plan(monkeypatch, stop, backend, group):
    backend = choose_backend(backend)
    snapshot = gpu_dvrp.Evaluator(random_day(0, dynamic=False)).snapshot
    pool = ChainPool(backend, [snapshot], 2, ChainParameters())
    pool.form_groups(np.array([group]))
    split_at_random(monkeypatch, 0, 9)
    launches = stop_at_launch(monkeypatch, backend, stop, 3)
    pool.run(10**9, 1, 0.1, False, launch=0)
    assert next(launches) == 4
    assert sorted(k for route in pool.plans(final=True)[0] for k in route) == list(range(12))


@pytest.mark.parametrize("budget", [{"iterations": 10**8}, {"time_limit": 10**5}])
@pytest.mark.parametrize("moment", [1, 5])
@pytest.mark.parametrize("method", [name for name in METHODS if name != "sisr"])
def test_a_papers_method_stops_with_a_whole_plan(cpu, monkeypatch, stop, method, moment, budget):
    split_at_random(monkeypatch, 0, 9)
    stop_at_launch(monkeypatch, cpu, stop, moment)
    day, options = random_day(0, dynamic=False), {"parameters": small(method)["parameters"]}
    result = gpu_dvrp.solve(day, method, backend=cpu, static=True, **options, **budget)
    assert not result.rejected


def test_the_futures_stop_too(cpu, monkeypatch, stop):

    def leaving_now(backend, known, forecast, later, wanted, budget):
        with monkeypatch.context() as patch:
            split_at_random(patch, 0, 9)
            launches = stop_at_launch(patch, cpu, stop, 3)
            endless = gpu_dvrp.Budget(iterations=10**9)
            leaves = progressive_hedging.leaving_now(
                backend, known, forecast, later, wanted, endless
            )
        stop_request.clear()
        counts.append(next(launches) - 1)
        return leaves

    counts = []
    monkeypatch.setattr(look_ahead, "leaving_now", leaving_now)
    options = {"loading": "depot", "iterations": 20, "parameters": {"futures": 2}}
    routes_on(cpu, [with_history("windows", 20)], "sisr", options)
    assert set(counts) == {3}
