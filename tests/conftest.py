import pytest

from gpu_dvrp.backends import choose_backend, find_cuda
from gpu_dvrp.cli import run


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
