"""What is installed, whether a GPU computes what the CPU does, and how fast."""

import platform
from collections.abc import Callable
from importlib import metadata

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.cli.doctor_speeds import report_speeds
from gpu_dvrp.device.backends import cpu_backend, find_cuda, run_or_fall_back
from gpu_dvrp.device.comparison import Comparing, Tally
from gpu_dvrp.device.installation import how_to_get_cuda, known_conflict
from gpu_dvrp.evaluator.kernels import launch_evaluator_kernels
from gpu_dvrp.experiments.environment.episodes import Episodes
from gpu_dvrp.formats.demo import demo_day, demo_with_history, rich_demo_day
from gpu_dvrp.methods import DEFAULT, METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options

PACKAGES = "gpu-dvrp numpy numba numba-cuda cupy-cuda12x cupy-cuda13x distributed".split()
DAYS, LAUNCHES = 2, 12  # that share each launch; of each kernel that are compared


def examine(say: Callable[[str], None]) -> bool:
    """Say a report line by line, so that a crash leaves its start. Returns whether all is well."""
    say(f"Python {platform.python_version()} on {platform.platform()}")
    say(", ".join(f"{name} {_version(name)}" for name in PACKAGES if _version(name)))
    say((cpu := cpu_backend(None)).description)
    if isinstance(cuda := find_cuda(), str):
        say(f"CUDA cannot be used ({cuda}). {how_to_get_cuda()}")
        return True
    return run_or_fall_back(cuda, "cuda", None, lambda gpu: _examine_gpu(gpu, cpu, say))


def _examine_gpu(cuda: Backend, cpu: Backend, say: Callable[[str], None]) -> bool:
    from cuda_kernels.runtime.cuda import describe_installation

    for line in describe_installation():
        say(line)
    if conflict := known_conflict():
        say(conflict)
    tallies = compare_kernels(cuda)
    wrong = [name for name, tally in tallies.items() if tally.mismatches]
    if wrong:
        say(f"Kernels: {', '.join(wrong)} DIFFER from the CPU; use --backend cpu")
        return False
    launches = sum(tally.launches for tally in tallies.values())
    say(f"Kernels: all {len(tallies)} give the CPU's bits, in {launches} launches")
    report_speeds(cuda, cpu, say)
    return True


def compare_kernels(device: Backend) -> dict[str, Tally]:
    """Run every method, an environment and the evaluator on both the device and the CPU."""
    both = Comparing(cpu_backend(None), device, LAUNCHES)
    runs = [(demo_day(), seed) for seed in range(DAYS)]
    rich = [(rich_demo_day(), 0)]
    for name, method in METHODS.items():
        for parameters in method.trials:
            options = Options(slices=4, iterations=method.trial_iterations, parameters=parameters)
            list(solve_together(runs + rich * (name == DEFAULT), name, options, both))
    list(solve_together(runs, DEFAULT, Options(static=True, iterations=1), both))  # by savings
    options = Options(slices=4, iterations=1, travel_noise=0.3)
    list(solve_together(runs + rich, DEFAULT, options, both))
    options = Options(slices=4, iterations=64, loading="depot", parameters={"futures": DAYS})
    list(solve_together([(demo_with_history(), 0)], DEFAULT, options, both))
    episodes, rng = Episodes(both, [demo_day()], Options(), DAYS, None), np.random.default_rng(0)
    episodes.start(rng, None)
    episodes.step(rng.integers(3, size=(DAYS, episodes.observer.order_rows)), rng)
    launch_evaluator_kernels(both)
    return dict(both.tallies)


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
