"""Nothing that was made for one GPU is launched on another."""

import numpy as np
import pytest

import gpu_dvrp
from gpu_dvrp.device.backends import choose_backend
from tests.support.days import random_day, small
from tests.support.divergent_kernels import waits_together

pytestmark = pytest.mark.virtual
DAY, ASSIGNMENTS = random_day(0), np.random.default_rng(0).integers(0, 6, (5, 12))


@pytest.fixture
def second():
    from tests.virtual_gpu.driver import devices

    devices[1].launches.clear()
    return devices[1]


def test_a_planted_fault_shows_when_a_kernel_is_handed_another_devices_memory():
    import cupy

    address = (table := choose_backend("cuda").zeros(1, 32)).data.ptr, table.shape[1]
    with cupy.cuda.Device(1):
        cuda = choose_backend("cuda")
        cuda.launch(waits_together, 1, 1, address)
        with pytest.raises(RuntimeError, match="error 700"):
            cuda.wait()


@pytest.mark.parametrize("backend", ["cuda", "auto"])
def test_an_evaluator_follows_the_current_device(device, second, backend):
    import cupy

    expected = gpu_dvrp.Evaluator(DAY, backend="cpu").evaluate(assignments=ASSIGNMENTS).costs
    evaluator, on_the_first = gpu_dvrp.Evaluator(DAY, backend=backend), cupy.asarray(ASSIGNMENTS)
    found = [evaluator.evaluate(assignments=on_the_first)]
    with cupy.cuda.Device(1):
        found += [evaluator.evaluate(assignments=cupy.asarray(ASSIGNMENTS))]
        found += [evaluator.evaluate(assignments=on_the_first)]
        assert found[0].costs.device.id == 0
    found += [evaluator.evaluate(assignments=on_the_first)]
    assert [one.costs.device.id for one in found] == [0, 1, 1, 0]
    assert [one.costs.tolist() for one in found] == [expected.tolist()] * 4
    assert [sum(f.is_ours for f, *_ in own.launches) for own in (device, second)] == [2, 2]


def test_a_solve_runs_on_the_current_device(device, second):
    import cupy

    expected = gpu_dvrp.solve(DAY, backend="cuda", **small("sisr")).routes
    device.launches.clear()
    with cupy.cuda.Device(1):
        assert gpu_dvrp.solve(DAY, backend="cuda", **small("sisr")).routes == expected
    assert second.launches
    assert not device.launches


def test_a_live_day_stays_on_the_device_that_holds_its_swarm(second):
    import cupy

    fleet = random_day(0, dynamic=False)
    day = gpu_dvrp.LiveDay(fleet, "dapso", backend="cuda", **small("dapso"))
    with day, cupy.cuda.Device(1):
        assert day.add(gpu_dvrp.Order("new", 20, 20, demand=1))["accepted"]
    assert not second.launches
