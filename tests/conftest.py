import signal
from pathlib import Path

import pytest

from gpu_dvrp import read
from gpu_dvrp.cli import run
from gpu_dvrp.device.backends import choose_backend, failures, find_cuda
from gpu_dvrp.solving.compiling import KERNELS
from gpu_dvrp.travel import local_server
from tests import virtual_gpu
from tests.support import roads


@pytest.fixture(autouse=True)
def repeatable_launches(monkeypatch):
    """Launches seem to take no time, and no test's broken GPU is remembered in the next."""
    monkeypatch.setattr("cuda_kernels.runtime.splitting.search_clock", lambda: 0.0)
    failures.clear()


@pytest.fixture(autouse=True)
def measurements_folder(monkeypatch, tmp_path):
    """No test reads or replaces the speeds that `doctor` has stored for the user."""
    monkeypatch.setattr("gpu_dvrp.device.measurements.folder", lambda: tmp_path / "measurements")
    return tmp_path / "measurements"


@pytest.fixture
def cpu():
    return choose_backend("cpu")


@pytest.fixture
def on_snapshots(monkeypatch):
    """Every simulated decision gets a snapshot, and so the random numbers that a live day draws."""
    monkeypatch.setattr("gpu_dvrp.simulation.array_days.may_pack", lambda *_: False)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a folder of its own; gives the exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def load(cli, caplog):
    """Texts with line ends become files. Gives the day; `load.said()` gives the notices."""

    def run(orders, **options):
        given = {"source": orders} | options
        for name, text in given.items():
            if isinstance(text, str) and "\n" in text:
                Path(f"{name}.csv").write_text(text, "utf-8")
                given[name] = f"{name}.csv"
        caplog.clear()
        return read(**given)

    caplog.set_level("INFO", "gpu_dvrp")
    run.said = lambda level="": [r.getMessage() for r in caplog.records if level in r.levelname]
    return run


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The map file of tests/support/roads.py. Its graphs are built into a cache of their own."""
    folder = tmp_path_factory.mktemp("town")
    (folder / "town.osm").write_text(roads.town_xml())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        for profile in "car", "bicycle", "foot":
            local_server.url_for(str(folder / "town.osm"), profile)
    return str(folder / "town.osm")


@pytest.fixture
def osrm(town, monkeypatch):
    """A proxy in front of the town's server for cars."""
    monkeypatch.setattr("gpu_dvrp.travel.osrm.PAUSES", (0, 0))
    with roads.proxy_to(local_server.url_for(town, "car")) as proxy:
        yield proxy


@pytest.fixture
def device():
    """The virtual GPU, with nothing counted yet."""
    device = virtual_gpu.install()
    device.launches.clear()
    device.copies_to_host.clear()
    limit = device.limit
    yield device
    device.limit, device.lasting_fault = limit, 0


def pytest_addoption(parser):
    parser.addoption("--virtual-gpu", action="store_true", help="stand in for a GPU and its driver")


def pytest_configure(config):
    # A shell starts background jobs with Ctrl-C ignored, and the tests of it would wait for ever.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.option.virtual_gpu:
        virtual_gpu.install()


def pytest_runtest_setup(item):
    if item.config.option.virtual_gpu:
        assert not isinstance(find_cuda(), str), find_cuda()
    elif item.get_closest_marker("virtual"):
        pytest.skip("needs --virtual-gpu")
    elif item.get_closest_marker("gpu") and isinstance(find_cuda(), str):
        pytest.skip(find_cuda())


def pytest_collection_finish(session):
    """Parallel workers share out the compiling, which each would otherwise repeat."""
    if worker := getattr(session.config, "workerinput", None):
        own = list(KERNELS.values())[int(worker["workerid"][2:]) :: worker["workercount"]]
        for name in ["cpu"] + ["cuda"] * session.config.option.virtual_gpu:
            choose_backend(name).prepare(*own)
