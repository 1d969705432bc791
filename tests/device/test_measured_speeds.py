"""`auto` goes by the speeds that `doctor` has stored, and by the model where there are none."""

import json
from types import SimpleNamespace

import pytest

from gpu_dvrp import demo_day
from gpu_dvrp.cli import doctor_speeds
from gpu_dvrp.device import backends
from gpu_dvrp.device.measurements import BATCH, SWARM, MeasuredSpeed, folder, store_speeds
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of

T4 = SimpleNamespace(name="cuda", description="CUDA on a T4", processors=40)
SLOW, FAST = MeasuredSpeed(1e5, 1e5, 2, 320), MeasuredSpeed(1.6e7, 1e5, 2, 320)
WORK = {SWARM: (1, "2mpso", {"iterations": 200}), BATCH: (100, "sisr", {})}


@pytest.fixture(autouse=True)
def with_a_t4(monkeypatch):
    monkeypatch.setattr(backends, "find_cuda", lambda: T4)


def choice_for(kind):
    days, method, options = WORK[kind]
    choice = backends.suited_to(work_of([demo_day()] * days, method, Options(**options), 2), 2)
    return choice.backend.name, choice.reason.rpartition(", ")[2]


@pytest.mark.parametrize(("slow", "fast"), [(SWARM, BATCH), (BATCH, SWARM)])
def test_each_kind_of_work_goes_by_its_own_measurement_and_says_so(slow, fast):
    assert choice_for(slow) == ("cuda", backends.BY_MODEL)
    store_speeds(T4.description, {slow: SLOW, fast: FAST})
    assert choice_for(slow) == ("cpu", backends.BY_MEASUREMENT)
    assert choice_for(fast) == ("cuda", backends.BY_MEASUREMENT)


def test_a_gpu_that_beats_the_model_gets_narrower_work_but_another_gpu_does_not():
    narrow = backends.Work(16, 600)
    store_speeds("CUDA on an A100", {SWARM: FAST})
    assert backends.suited_to(narrow, 2).backend.name == "cpu"
    store_speeds(T4.description, {SWARM: FAST})
    assert backends.suited_to(narrow, 2).backend.name == "cuda"


def test_more_threads_than_were_measured_count():
    store_speeds(T4.description, {SWARM: MeasuredSpeed(1e6, 1e5, 2, 320)})
    taken = [backends.suited_to(backends.Work(4096, 6000), n).backend.name for n in (2, 32)]
    assert taken == ["cuda", "cpu"]


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"version": "0.0.1"},
        {"device": "CUDA on an A100"},
        {"device": []},
        {"work": []},
        {"work": {SWARM: {"gpu_rate": 1}}},
        *({"work": {SWARM: SLOW._replace(gpu_rate=bad)._asdict()}} for bad in (0, "1", None)),
        None,
    ],
)
def test_a_foreign_or_damaged_file_counts_as_missing(change):
    path = store_speeds(T4.description, {SWARM: SLOW})
    text = path.read_text()
    path.write_text(json.dumps(json.loads(text) | change) if change else text[:40])
    assert choice_for(SWARM) == ("cuda", backends.BY_MODEL)


def test_the_folder_is_in_the_users_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert folder() == tmp_path / "gpu-dvrp" / "measurements"


@pytest.fixture
def report(monkeypatch, cpu):
    """The lines of `doctor` for a GPU that is just as fast as the CPU."""
    for name in "_annealing_rate", "_swarm_rate", "_batch_rate":
        monkeypatch.setattr(doctor_speeds, name, lambda *_: 1e5)

    def lines():
        said = []
        doctor_speeds.report_speeds(T4, cpu, said.append)
        return said

    return lines


def test_auto_reads_what_doctor_stores(report, cpu):
    assert report()[-1].startswith("Stored for --backend auto")
    for kind in SWARM, BATCH:
        choice = backends.suited_to(backends.Work(4096, 6000, kind=kind), cpu.processors)
        assert choice.backend.name == "cpu"
        assert choice.reason.endswith(backends.BY_MEASUREMENT)


def test_doctor_still_reports_if_the_cache_cannot_be_written(report, measurements_folder):
    measurements_folder.write_text("a file is in the way")
    assert "cannot be stored" in report()[-1]
    assert choice_for(SWARM) == ("cuda", backends.BY_MODEL)
