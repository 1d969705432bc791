"""A GPU whose kernels cannot be built, or whose launches fault, does not cost the run."""

import io
import json
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import gpu_dvrp
from cuda_kernels.runtime.backend import BuildError, DeviceError
from cuda_kernels.runtime.builds import Build
from gpu_dvrp.device import backends
from gpu_dvrp.experiments.folder import Folder
from tests.support.days import random_day, small
from tests.support.divergent_kernels import waits_together

pytestmark = pytest.mark.virtual
DAY, DEMO = random_day(0), Path(gpu_dvrp.formats.__file__).with_name("demo.vrp")
ASSIGNMENTS = np.random.default_rng(0).integers(0, 6, (5, 12))
ILLEGAL_ADDRESS = 700
FEW = "--iterations", 2
COMMANDS = [("demo",), ("solve", DEMO, *FEW), ("batch", DEMO, "--out", "study", *FEW)]
COMMANDS += [("dispatch", DEMO, "--journal", "day.jsonl", *FEW)]


@pytest.fixture(autouse=True)
def auto_wants_the_gpu(monkeypatch):
    monkeypatch.setattr(backends, "CLEAR_GAIN", 0)


@pytest.fixture
def break_linker(monkeypatch):
    """Gives a function after which the real nvJitLink is handed junk in place of each kernel."""
    from cuda_kernels.runtime import cuda, cuda_compiler

    def load(build, device):
        return cuda_compiler.link(b"\xed\x43\x4e\x7f" + b"junk" * 99, 75)

    return lambda: monkeypatch.setattr(cuda, "_loaded", load)


@pytest.fixture
def fault_from(device, monkeypatch):
    """Gives a function after which the device is lost at one of our launches, as a real one is."""

    def arm(number):
        launches = count(1)

        def launch(function, *rest):
            type(device).launch(device, function, *rest)
            if function.is_ours and next(launches) == number:
                device.lasting_fault = ILLEGAL_ADDRESS

        monkeypatch.setattr(device, "launch", launch)

    return arm


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def stored_backends(folder):
    return sorted(json.loads(path.read_text())["backend"] for path in folder.glob("runs/*"))


def test_auto_says_why_in_one_line_and_solves_on_the_cpu(break_linker, caplog):
    assert gpu_dvrp.solve(DAY, **small("sisr")).backend == "cuda"
    break_linker()
    results = [gpu_dvrp.solve(DAY, **small("sisr")) for _ in range(2)]
    [line] = warnings_in(caplog)  # the second run does not try the GPU again
    assert "cannot be built (nvJitLink" in line
    assert "\n" not in line
    expected = gpu_dvrp.solve(DAY, backend="cpu", **small("sisr")).routes
    assert [(result.backend, result.routes) for result in results] == [("cpu", expected)] * 2


def test_auto_leaves_a_gpu_for_which_cupy_cannot_compile(monkeypatch, caplog):
    import cupy

    monkeypatch.setattr(cupy, "repeat", lambda *_, **__: cupy.RawKernel("junk", "f").compile())
    assert gpu_dvrp.solve(DAY, **small("sisr")).backend == "cpu"
    assert "a CuPy kernel cannot be built" in warnings_in(caplog)[0]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_cuda_shows_the_remedy_and_the_compilers_log(cli, break_linker, command):
    break_linker()
    status, _, errors = cli(*command, "--backend", "cuda")
    summary, *log = errors[errors.index("Error: ") :].splitlines()
    assert status == 1
    assert backends.BUILD_REMEDY in summary
    assert "nvvm" in " ".join(log).lower()


def test_a_gpu_newer_than_the_toolkit_is_named(monkeypatch):
    from cuda_kernels.runtime import cuda

    monkeypatch.setattr(cuda, "_loaded", lambda build, _: cuda.machine_code(build, 990))
    with pytest.raises(BuildError, match=r"waits_together kernel .* cannot link for sm_990"):
        backends.choose_backend("cuda")._function(Build(waits_together))


def test_a_batch_goes_on_with_the_cpu(break_linker, tmp_path, caplog):
    def progress(done, total):
        if done == 2:
            break_linker()

    outcome = gpu_dvrp.batch(
        [DAY], tmp_path, seeds=5, group_size=1, progress=progress, **small("sisr")
    )
    assert (outcome.ran, outcome.failed, len(warnings_in(caplog))) == (5, (), 1)
    assert stored_backends(tmp_path) == ["cpu"] * 3 + ["cuda"] * 2


def test_a_timed_batch_that_fell_back_resumes_in_a_new_process(break_linker, tmp_path):
    break_linker()
    assert gpu_dvrp.batch([DAY], tmp_path, time_limit=0.01).ran == 1
    backends.failures.clear()
    assert gpu_dvrp.batch([DAY], tmp_path, time_limit=0.01).skipped == 1


@pytest.mark.parametrize("at_the_start", [True, False])
def test_a_live_day_goes_on_with_the_cpu(break_linker, caplog, at_the_start):
    if at_the_start:
        break_linker()
    with gpu_dvrp.LiveDay(random_day(0, dynamic=False), iterations=5) as day:
        break_linker()
        assert day.add(gpu_dvrp.Order("new", 20, 20, demand=1))["accepted"]
        assert day.result().backend == "cpu"
    assert len(warnings_in(caplog)) == 1


def test_an_evaluator_goes_on_with_the_cpu_and_still_answers_in_cupy(break_linker, caplog):
    import cupy

    break_linker()
    evaluator = gpu_dvrp.Evaluator(DAY)
    expected = gpu_dvrp.Evaluator(DAY, backend="cpu").evaluate(assignments=ASSIGNMENTS).costs
    for _ in range(2):
        costs = evaluator.evaluate(assignments=cupy.asarray(ASSIGNMENTS)).costs
        assert costs.get().tolist() == expected.tolist()
    assert len(warnings_in(caplog)) == 1


@pytest.mark.parametrize("command", [*COMMANDS, ("doctor",)], ids=lambda command: command[0])
def test_a_fault_is_one_message(cli, fault_from, monkeypatch, command):
    event = json.dumps({"event": "add", "order": {"id": "new", "x": 20, "y": 20, "demand": 1}})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(event.encode())))
    fault_from(1)
    status, output, errors = cli(*command)
    assert (status, errors.count("Error")) == (1, 1)
    assert ('"ok": false' in output) == (command[0] == "dispatch")
    assert errors.splitlines()[-1].startswith("Error: the GPU failed while it ran a kernel")


def test_a_fault_is_a_device_error_in_python_and_auto_then_takes_the_cpu(fault_from):
    import cupy

    population = cupy.asarray(ASSIGNMENTS)
    evaluator = gpu_dvrp.Evaluator(DAY, backend="cuda")
    unread = evaluator.evaluate(assignments=ASSIGNMENTS)
    fault_from(1)
    with pytest.raises(gpu_dvrp.DeviceError, match="error 700"):
        gpu_dvrp.solve(DAY, **small("sisr"))
    for given in ASSIGNMENTS, population:
        with pytest.raises(gpu_dvrp.DeviceError):
            evaluator.evaluate(assignments=given)
    with pytest.raises(gpu_dvrp.DeviceError):
        _ = unread.costs
    assert gpu_dvrp.solve(DAY, **small("sisr")).backend == "cpu"


def test_a_fault_that_shows_while_a_kernel_loads_is_no_build_failure(device, break_linker):
    break_linker()
    cuda, device.lasting_fault = backends.choose_backend("cuda"), ILLEGAL_ADDRESS
    with pytest.raises(DeviceError, match="the GPU failed"), cuda.activated():
        cuda.prepare(waits_together)


def test_a_batch_stops_at_a_fault_with_its_finished_runs_and_resumes(device, fault_from, tmp_path):
    def progress(done, total):
        if done == 2:
            fault_from(2)

    chosen = {"seeds": 6, "group_size": 2, "backend": "cuda", **small("sisr")}
    with pytest.raises(DeviceError, match=r"finished runs are kept .* the same command resumes"):
        gpu_dvrp.batch([DAY], tmp_path, progress=progress, **chosen)
    assert len(Folder(tmp_path).runs()) == 2
    device.lasting_fault = 0
    outcome = gpu_dvrp.batch([DAY], tmp_path, **chosen)
    assert (outcome.ran, outcome.skipped, outcome.failed) == (4, 2, ())


@pytest.fixture
def scheduler():
    """The address of a cluster whose worker is a thread here, and so has the virtual GPU."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        yield cluster.scheduler_address


def test_a_worker_goes_on_with_the_cpu_and_the_client_is_told(
    scheduler, break_linker, tmp_path, caplog
):
    break_linker()
    outcome = gpu_dvrp.batch([DAY], tmp_path, seeds=3, scheduler=scheduler, **small("sisr"))
    assert (outcome.failed, stored_backends(tmp_path)) == ((), ["cpu"] * 3)
    assert any("Worker" in line and "cannot be built" in line for line in warnings_in(caplog))


def test_a_fault_on_a_worker_stops_the_batch_and_keeps_what_its_group_finished(
    scheduler, fault_from, tmp_path
):
    # The days share their launches, and the static one ends within the first fifteen.
    days = [random_day(1, dynamic=False), random_day(0, "mixed")]
    fault_from(16)
    with pytest.raises(DeviceError, match=r"on worker .* the GPU failed .* resumes"):
        gpu_dvrp.batch(days, tmp_path, scheduler=scheduler, backend="cuda", **small("sisr"))
    assert stored_backends(tmp_path) == ["cuda"]
