"""What `auto` takes, on a machine with a T4."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from gpu_dvrp import demo_day
from gpu_dvrp.device import backends
from gpu_dvrp.experiments.generators import make_dynamic, random_day
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of, work_of_a_decision

T4 = SimpleNamespace(name="cuda", description="CUDA on a T4", processors=40)
DAY, STATIC, LARGE = demo_day(), random_day(100), random_day(20_000)


@pytest.fixture(autouse=True)
def looked(monkeypatch):
    looks = []
    monkeypatch.setattr(backends, "find_cuda", lambda: looks.append(1) or T4)
    return looks


def taken(days, method, threads=2, **options):
    work = work_of(days, method, Options(**options), threads)
    return backends.suited_to(work, threads).backend.name


@pytest.mark.parametrize(
    ("days", "method", "options"),
    [
        ([DAY], "sisr", {}),
        ([DAY], "sisr", {"iterations": 10**7}),
        ([DAY], "sisr", {"time_limit": 10}),
        ([STATIC] * 500, "sisr", {"time_limit": 0.2}),
        ([DAY], "vns", {"time_limit": 600}),
        ([STATIC], "2mpso", {"iterations": 2}),
    ],
)
def test_narrow_or_short_work_stays_on_the_cpu_and_looks_for_no_gpu(days, method, options, looked):
    assert taken(days, method, **options) == "cpu"
    assert not looked


@pytest.mark.parametrize(
    ("days", "method", "options"),
    [
        ([DAY], "2mpso", {"iterations": 200}),
        ([DAY] * 100, "sisr", {}),
        ([DAY] * 300, "vns", {}),
        ([STATIC], "sisr", {"time_limit": 30}),
        ([STATIC] * 500, "sisr", {"time_limit": 1}),
        ([STATIC], "sisr", {"parameters": {"chains": 512}}),
        ([LARGE], "sisr", {"time_limit": 5}),
    ],
)
def test_wide_swarms_batches_and_long_searches_go_to_the_gpu(days, method, options):
    assert taken(days, method, **options) == "cuda"


def test_many_cores_keep_up_with_a_small_gpu():
    assert taken([DAY] * 1000, "sisr", threads=64) == "cpu"


@pytest.mark.parametrize("method", ["sisr", "2mpso"])
@pytest.mark.parametrize("limit", [None, 1])
def test_a_live_decision_stays_on_the_cpu(method, limit):
    work = work_of_a_decision(DAY, method, Options(time_limit=limit), 2)
    assert backends.suited_to(work, 2).backend.name == "cpu"


def test_with_a_time_limit_orders_still_to_come_have_no_say():
    day, options = make_dynamic(random_day(2000)), Options(time_limit=20, slices="events")
    morning = replace(day, orders=[order for order in day.orders if order.reveal <= day.start])
    assert len(morning.orders) < len(day.orders)
    assert work_of([day], "sisr", options, 2) == work_of([morning], "sisr", options, 2)
