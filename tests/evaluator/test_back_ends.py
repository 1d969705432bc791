"""Every call gives the CPU's bits in a team of threads and on CUDA, and takes foreign arrays."""

import numpy as np
import pytest

from gpu_dvrp import Evaluation, Evaluator, InputError
from gpu_dvrp.device.comparison import Comparing
from gpu_dvrp.evaluator.kernels import EVALUATOR_KERNELS, launch_evaluator_kernels
from tests.support.evaluated_days import snapshot_named
from tests.support.lockstep import LockStep
from tests.support.populations import centres
from tests.support.route_reference import varied_routes

NAMES = ["morning loads", "noon deadline", "noon roads", "morning tight", "morning mixed"]
NAMES += ["reloading windows", "only shipments", "mix 0", "mix 5", "mix 7", "busy 1", "busy 4"]
NAMES += ["soft 1", "late 2"]


def every_answer(name, backend, given=np.asarray, keys=True):
    snapshot, rng = snapshot_named(name), np.random.default_rng(0)
    evaluator = Evaluator(snapshot, backend=backend, reloads=True)
    routes = given(varied_routes(snapshot, 0, 7)[::3])
    found = [evaluator.evaluate(routes=routes, repair=own) for own in (False, True)]
    arrays = [evaluator.two_opt_deltas(routes)]
    arrays += vars(
        evaluator.insertion_costs(routes, given(np.arange(-1, snapshot.order_count)))
    ).values()
    if name.startswith(("morning", "noon")):
        arrays.append(evaluator.assign(given(centres(snapshot, rng, 2))))
        own = rng.random((2, snapshot.order_count))
        found.append(evaluator.evaluate(tours=given(own.argsort(axis=1))))
        found += [evaluator.evaluate(keys=given(own.round(1)))] if keys else []
    return arrays + [
        getattr(own, name) for own in found for name in Evaluation.__dataclass_fields__
    ]


def as_lists(arrays):
    return [array.tolist() for array in arrays]


class Foreign:
    """An array of which only DLPack is known, as with PyTorch and JAX."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("threads", [3, 32])
@pytest.mark.parametrize("name", NAMES)
def test_a_team_gives_the_bits_of_the_cpu(cpu, name, threads):
    both = Comparing(cpu, LockStep(threads))
    every_answer(name, both, keys=False)
    assert len(both.tallies) >= 2
    assert not any(tally.mismatches for tally in both.tallies.values())


def test_a_team_splits_a_tour_over_many_different_vehicles(cpu, monkeypatch):
    monkeypatch.setattr("gpu_dvrp.evaluator.split.MOST_STATES", 1)
    both = Comparing(cpu, LockStep(3))
    every_answer("noon mixed", both, keys=False)
    assert both.tallies["split_tours"].launches
    assert not both.tallies["split_tours"].mismatches


def test_the_trial_launches_every_kernel(cpu):
    both = Comparing(cpu, cpu)
    launch_evaluator_kernels(both)
    assert both.tallies.keys() == {kernel.__name__ for kernel in EVALUATOR_KERNELS}


@pytest.mark.parametrize("name", ["noon roads", "mix 0"])
def test_read_only_host_arrays_come_in_through_dlpack(name):
    def read_only(array):
        array = array.astype(np.int32 if array.dtype.kind == "i" else float)
        array.flags.writeable = np.lib.NumpyVersion(np.__version__) < "2.1.0"  # which exports none
        return Foreign(array)

    assert as_lists(every_answer(name, "cpu", read_only)) == as_lists(every_answer(name, "cpu"))


def test_what_dlpack_cannot_bring_is_refused_with_its_reason():
    evaluator, array = Evaluator(snapshot_named("noon roads")), Foreign(np.zeros((1, 1, 2)))

    def needs_gradient(**_):
        raise BufferError("use tensor.detach()")

    array.__dlpack__ = needs_gradient
    with pytest.raises(
        InputError, match=r"centres cannot be read through DLPack: use tensor\.detach"
    ):
        evaluator.assign(array)
    array.__dlpack_device__ = lambda: (10, 0)
    with pytest.raises(InputError, match="device type 10"):
        evaluator.assign(array)


@pytest.mark.gpu
@pytest.mark.parametrize("name", NAMES)
def test_cuda_gives_the_bits_of_the_cpu_for_arrays_that_come_through_dlpack(cupy, name):
    found = every_answer(name, "auto", lambda array: Foreign(cupy.asarray(array)))
    assert all(isinstance(array, cupy.ndarray) for array in found)
    assert as_lists(found) == as_lists(every_answer(name, "cpu"))


@pytest.mark.virtual
@pytest.mark.parametrize("name", ["morning tight", "mix 0"])
def test_only_single_words_are_copied_to_the_host(device, cupy, name):
    every_answer(name, "auto", lambda array: Foreign(cupy.asarray(array)))
    assert 0 < max(device.copies_to_host) <= 8
