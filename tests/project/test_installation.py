"""The built package works away from the checkout, in a folder that cannot be written to."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ["gpu_dvrp", "cuda_kernels", "cpu_fallback", "pyproject.toml", "README.md"]
DEMO = """
import sys
sys.modules["cupy"] = None  # as in a plain install
import gpu_dvrp.cli
print(gpu_dvrp.__file__)
gpu_dvrp.cli.main()
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.skipif(not shutil.which("git") or os.name != "posix", reason="needs git and POSIX")
def test_demo_runs_from_a_read_only_install(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source)
    for step in ("init", "add .", "-c user.name=test -c user.email=test commit -m test"):
        run("git", *step.split(), cwd=source)
    pip = sys.executable, "-m", "pip"
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", f"git+{source.as_uri()}", cwd=tmp_path)
    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, *tmp_path.glob("*.whl"))
    for folder in site.glob("*/"):
        (folder / "__pycache__").touch()  # in the way of a cache even for root
    run("chmod", "-R", "a-w", site)

    settings = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    settings = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | settings
    first, second, doctor = (
        run(sys.executable, "-c", DEMO, command, env=settings, cwd=tmp_path)
        for command in ("demo", "demo", "doctor")
    )
    run("chmod", "-R", "u+w", site)
    assert first.stdout.startswith(str(site))
    assert "80 orders served" in first.stdout
    assert "the GPU extra is not installed" in doctor.stdout
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr


def test_nothing_tells_people_to_install_a_name_that_we_have_not_published():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("gpu_dvrp/**/*.py")]
    assert [p for p in pages if re.search(r"install \W*gpu-dvrp", p.read_text("utf-8"))] == []
