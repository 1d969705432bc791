import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cuda_kernels.runtime import code_cache
from tests import virtual_gpu

ROOT = Path(__file__).parents[3]
LAUNCH = """
import logging, sys
from tests.virtual_gpu import install
install()
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
from cuda_kernels.runtime.cuda import CudaBackend
from cuda_kernels.probe import probe
table = (cuda := CudaBackend(0)).zeros(1, 32)
cuda.launch(probe, 1, 1, table)
print(table.get()[0, 31])
"""
PROBE = """
from cuda_kernels.helper import helper
from cuda_kernels.runtime.team import Ints, Table, rank, row
def probe(team: int, work: Ints, table: Table) -> None:
    row(table, team)[rank()] = helper(rank())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "gpu-dvrp"


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-1], lambda data: b"x" + data[1:]]
)
def test_a_torn_file_is_made_again(folder, damage):
    assert code_cache.cached("k", lambda: b"first") == code_cache.cached("k", None) == b"first"
    (folder / "k").write_bytes(damage((folder / "k").read_bytes()))
    assert code_cache.cached("k", lambda: b"next") == code_cache.cached("k", None) == b"next"
    assert list(folder.iterdir()) == [folder / "k"]


def test_a_folder_that_cannot_be_written_gives_way_to_the_next_or_to_none(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "taken").touch()  # in the way even for root
    monkeypatch.setattr(code_cache, "USUAL_FOLDERS", [tmp_path / "taken"])
    assert code_cache.cached("k", lambda: b"first") == b"first"
    code_cache.USUAL_FOLDERS.append(tmp_path / "free")
    assert code_cache.cached("k", lambda: b"next") == code_cache.cached("k", None) == b"next"


@pytest.mark.virtual
def test_the_name_of_the_code_tells_devices_and_compilers_apart(monkeypatch):
    from cuda_kernels.papers.swarm import remember
    from cuda_kernels.runtime import cuda
    from cuda_kernels.runtime.builds import Build

    monkeypatch.setattr(cuda, "cached", lambda name, make: name)
    names = {cuda.machine_code(Build(remember), architecture) for architecture in (75, 75, 80)}
    monkeypatch.setattr(cuda, "compiler_versions", lambda: {"numba-cuda": "99"})
    assert len(names | {cuda.machine_code(Build(remember), 75)}) == 3


@pytest.mark.skipif(
    not (virtual_gpu.SUPPORTED and importlib.util.find_spec("cupy")), reason="needs a GPU extra"
)
def test_a_second_process_compiles_nothing_until_a_helper_changes(folder, tmp_path):
    """On the virtual GPU, so that every test run goes through CuPy, the compilers and a launch."""
    kernels = tmp_path / "cuda_kernels"
    shutil.copytree(ROOT / "cuda_kernels", kernels, ignore=shutil.ignore_patterns("__pycache__"))
    (kernels / "probe.py").write_text(PROBE)

    def launch(factor):
        (kernels / "helper.py").write_text(f"def helper(n: int) -> int: return {factor} * n")
        settings = os.environ | {"PYTHONPATH": str(ROOT)}
        command = sys.executable, "-B", "-c", LAUNCH
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return "Compiling" in done.stdout, int(done.stdout.split()[-1])

    assert [launch(2), launch(2), launch(3)] == [(True, 62), (False, 62), (True, 93)]
