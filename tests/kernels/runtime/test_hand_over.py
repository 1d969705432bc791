"""What passes between host and device, as only the virtual GPU can watch, limit and disturb it."""

import gc
import logging
from pathlib import Path

import numpy as np
import pytest

import gpu_dvrp
from cuda_kernels.search.annealing import anneal
from cuda_kernels.search.merging import propose
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from tests.support import divergent_kernels
from tests.support.days import FLAVOURS, packed_problems, random_day, small
from tests.support.launches import compare
from tests.support.populations import POPULATIONS

pytestmark = pytest.mark.virtual


def mismatches():
    return compare("sisr", choose_backend("cuda"), FLAVOURS[:2])["anneal"].mismatches


def plant(monkeypatch, fault):
    """Pass each table of a launch through `fault`."""
    from cuda_kernels.runtime import cuda

    sound = cuda.parameters
    monkeypatch.setattr(
        cuda, "parameters", lambda a: (fault(v) if hasattr(v, "shape") else v for v in sound(a))
    )


def test_a_planted_fault_shows_when_a_kernel_is_handed_copies(monkeypatch):
    assert not mismatches()
    plant(monkeypatch, lambda table: table.copy())
    assert mismatches()


def test_a_planted_fault_shows_when_a_kernel_is_handed_host_memory(monkeypatch):
    kept = []
    plant(monkeypatch, lambda table: kept.append(table.get()) or kept[-1].ctypes.data)
    with pytest.raises(RuntimeError, match="error 700"):
        mismatches()


def test_a_planted_fault_shows_when_shared_memory_is_too_small(monkeypatch):
    monkeypatch.setattr("cuda_kernels.runtime.cuda.shared_bytes", lambda words: words)
    with pytest.raises(RuntimeError, match="error 700"):
        mismatches()


def test_a_planted_fault_shows_when_a_launch_ignores_the_current_stream(monkeypatch, device):
    import cupy

    with cupy.cuda.Stream(non_blocking=True) as stream:
        assert not mismatches()
        assert {used for _, _, used in device.launches} == {stream.ptr}
        monkeypatch.setattr(
            device, "launch", lambda *a: type(device).launch(device, *a[:4], 0, a[5])
        )
        assert mismatches()
    device._queues.clear()  # of launches whose memory has since been given away


@pytest.mark.parametrize("kernel", ["skips_a_barrier", "waits_at_another_barrier"])
def test_a_planted_fault_shows_when_a_teams_threads_do_not_wait_together(kernel):
    cuda = choose_backend("cuda")
    cuda.launch(divergent_kernels.waits_together, 2, 1, table := cuda.zeros(2, 32))
    assert table.tolist() == [list(range(32))] * 2
    cuda.launch(getattr(divergent_kernels, kernel), 2, 1, table)
    with pytest.raises(RuntimeError, match="error 715"):
        cuda.wait()


@pytest.mark.parametrize("kind", POPULATIONS)
def test_reading_costs_on_the_device_copies_single_words_to_the_host(device, kind):
    import cupy

    snapshot = packed_problems(0, 30).snapshots[0]
    evaluator = gpu_dvrp.Evaluator(snapshot)
    found = evaluator.evaluate(
        **{kind: cupy.asarray(POPULATIONS[kind](snapshot, np.random.default_rng(0), 40))}
    )
    assert found.costs.shape == found.feasible.shape == (40,)
    assert 0 < max(device.copies_to_host) <= 8
    assert [blocks for function, blocks, _ in device.launches if function.is_ours] == [40]


def test_the_drivers_occupancy_says_how_many_chains_fill_the_device(device):
    cuda, chains = choose_backend("cuda"), []
    for orders in (20, 120):
        day = random_day(0, "windows", orders, dynamic=False)
        pool = ChainPool(cuda, [gpu_dvrp.Evaluator(day).snapshot], lambda n: n, ChainParameters())
        assert pool.members == cuda.processors * min(16, 256 // -(-pool._words // 64))
        chains.append(pool.members)
    assert chains[0] > chains[1]
    assert cuda.width(propose, 100) < chains[0]  # its general build takes more registers
    gpu_dvrp.solve(random_day(0, "windows", 9, dynamic=False), backend="cuda", time_limit=0.01)
    assert max(blocks for function, blocks, _ in device.launches if function.is_ours) == chains[0]


def leave_free(device, size):
    import cupy

    choose_backend("cuda").prepare(anneal)
    gc.collect()
    cupy.get_default_memory_pool().free_all_blocks()
    device.limit = sum(device.allocations.values()) + size
    pool, hoard = cupy.get_default_memory_pool(), []
    while pool.free_bytes():  # the rest of blocks that are partly in use
        hoard.append(pool.malloc(512))
    return hoard


def test_running_out_of_memory_is_one_message_and_harms_no_later_run(device, cli):
    _hoard = leave_free(device, 2**20)
    demo = "solve", Path(gpu_dvrp.formats.__file__).with_name("demo.vrp"), "--backend", "cuda"
    demo += "--iterations", 1
    status, _, errors = cli(*demo, "--set", "chains=20000")
    assert (status, errors.count("\n")) == (1, 1)
    assert errors.startswith("Error: out of memory")
    assert cli(*demo)[0] == 0


def test_a_batch_that_runs_out_of_memory_goes_on_with_fewer_days(device, tmp_path, caplog):
    _hoard = leave_free(device, 2**18)
    with caplog.at_level(logging.INFO):
        outcome = gpu_dvrp.batch(
            [random_day(0, orders=60)],
            tmp_path,
            seeds=32,
            group_size=32,
            backend="cuda",
            **small("sisr"),
        )
    assert (outcome.ran, outcome.failed) == (32, ())
    assert "Out of memory" in caplog.text


def test_a_kernel_that_cannot_be_loaded_is_one_message(cli, monkeypatch):
    monkeypatch.setattr("cuda_kernels.runtime.cuda._loaded", lambda *_: 1 / 0)
    status, _, errors = cli("demo", "--backend", "cuda")
    assert (status, errors.count("\n")) == (1, 1)
    assert "division by zero" in errors


def test_auto_takes_the_gpu_for_wide_work_and_gives_the_same_routes(monkeypatch, caplog):
    monkeypatch.setattr("gpu_dvrp.device.backends.START_SECONDS", 0)
    monkeypatch.setattr(choose_backend("cuda"), "processors", 40)
    day, chosen = random_day(0), {"iterations": 2, "threads": 1}
    with caplog.at_level(logging.INFO):
        wide, narrow = (gpu_dvrp.solve(day, method, **chosen) for method in ("dapso", "vns"))
    assert (wide.backend, narrow.backend) == ("cuda", "cpu")
    assert wide.routes == gpu_dvrp.solve(day, "dapso", backend="cpu", **chosen).routes
    assert sum("Back end" in line for line in caplog.messages) == 2
