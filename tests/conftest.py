import pytest

from gpu_dvrp.backends import choose_backend, find_cuda
from gpu_dvrp.cli import run
from gpu_dvrp.methods import METHODS


@pytest.fixture
def cpu():
    return choose_backend("cpu")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a folder of its own; gives the exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return command


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and isinstance(find_cuda(), str):
        pytest.skip(find_cuda())


def pytest_collection_finish(session):
    """Parallel workers share out the compiling, which each would otherwise repeat."""
    if worker := getattr(session.config, "workerinput", None):
        kernels = dict.fromkeys(kernel for method in METHODS.values() for kernel in method.kernels)
        own = list(kernels)[int(worker["workerid"][2:]) :: worker["workercount"]]
        choose_backend("cpu").prepare(*own)
