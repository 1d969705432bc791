"""The judges and generators share no code with the solver."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_judges_and_generators_import_nothing_of_the_solver():
    files = [*ROOT.glob("bench/judges/[a-z]*.py"), *ROOT.glob("bench/generators/[a-z]*.py")]
    modules = ", ".join(f"bench.{file.parent.name}.{file.stem}" for file in files)
    line = [sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"]
    loaded = subprocess.check_output(line, cwd=ROOT, text=True).split()
    assert "bench.judges.results" in loaded
    assert {"gpu_dvrp", "cuda_kernels", "cpu_fallback"}.isdisjoint(loaded)
