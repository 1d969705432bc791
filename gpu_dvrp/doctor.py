"""What is installed, and whether a GPU computes what the CPU does."""

import platform
from importlib import metadata

from cuda_kernels.backend import Backend
from gpu_dvrp.backends import choose_backend
from gpu_dvrp.comparison import Comparing, Tally
from gpu_dvrp.demo import demo_day
from gpu_dvrp.methods import METHODS
from gpu_dvrp.settings import Options
from gpu_dvrp.solving import solve_together

PACKAGES = "gpu-dvrp numpy numba numba-cuda cupy-cuda12x cupy-cuda13x distributed".split()
DAYS = 16  # at once, so that the speed ratio is that of a batch


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def compare_kernels(device: Backend, days: int = DAYS) -> dict[str, Tally]:
    """Run every method on the bundled day, with each launch on both the device and the CPU."""
    both = Comparing(choose_backend("cpu"), device)
    runs = [(demo_day(), seed) for seed in range(days)]
    for name, method in METHODS.items():
        options = Options(slices=4, iterations=method.trial_iterations)
        list(solve_together(runs, name, options, both))
    return dict(both.tallies)
