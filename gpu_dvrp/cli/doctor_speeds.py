"""Time the work on which a GPU should pay, on both back ends, and store the rates for `auto`."""

import time
from collections.abc import Callable

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.backends import USUAL_TEAMS
from gpu_dvrp.device.measurements import BATCH, SWARM, MeasuredSpeed, store_speeds
from gpu_dvrp.evaluator import Evaluator
from gpu_dvrp.formats.demo import demo_day
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.default_steps import CHAINS
from gpu_dvrp.solving.group import Group
from gpu_dvrp.solving.options import Options

SECONDS = 0.2  # that a timed piece of work takes at least
BATCH_SECONDS = 1.0  # longer, so that setting up the days is a small part of it
TEAMS_TO_FILL = 2 * USUAL_TEAMS  # of a multiprocessor, whichever kernel it runs
SLICES = 4  # of each day in the batch


def report_speeds(gpu: Backend, cpu: Backend, say: Callable[[str], None]) -> None:
    """Measure, say and store the rates. A cache that cannot be written is said, and no error."""

    def measured(name: str, rate: Callable[[Backend], float]) -> MeasuredSpeed:
        fast, slow = rate(gpu), rate(cpu)
        say(f"{name} a second: GPU {fast:,.0f}, CPU {slow:,.0f}; ratio {fast / slow:.3g}")
        return MeasuredSpeed(fast, slow, cpu.processors, USUAL_TEAMS * gpu.processors)

    days = max(TEAMS_TO_FILL * gpu.processors, cpu.processors) // CHAINS
    measured("Annealing steps", _annealing_rate)
    speeds = {
        SWARM: measured("A wide swarm, evaluations", _swarm_rate),
        BATCH: measured(f"A batch of {days} days, steps", lambda own: _batch_rate(own, days)),
    }
    try:
        say(f"Stored for --backend auto in {store_speeds(gpu.description, speeds)}")
    except OSError as error:
        say(f"These speeds cannot be stored for --backend auto ({error}); set XDG_CACHE_HOME")


def _annealing_rate(backend: Backend) -> float:
    """Annealing steps a second, with enough chains to fill the device."""
    snapshots = [Evaluator(demo_day(), backend="cpu").snapshot]
    pool = ChainPool(backend, snapshots, lambda width: width, ChainParameters())
    return pool.members * _rate(lambda steps: pool.run(steps, 0.1, 0.1, False, launch=steps))


def _swarm_rate(backend: Backend) -> float:
    """Evaluations a second, of a population of centres that lies on the device."""
    evaluator = Evaluator(demo_day(), backend=backend)  # type: ignore[arg-type]
    points = evaluator.snapshot.positions
    some = np.random.default_rng(0).uniform(points.min(axis=0), points.max(axis=0), (16, 9, 2))
    centres, xp = backend.xp.asarray(some), backend.xp
    return _rate(
        lambda size: evaluator.evaluate(centres=xp.tile(centres, (size // 16, 1, 1))).costs
    )


def _batch_rate(backend: Backend, days: int) -> float:
    """Steps a second, in dynamic days that advance together, with the host's part of the work."""
    day = demo_day()
    runs = [(day, seed) for seed in range(days)]
    steps_an_iteration = 0.0  # over all days, decisions and chains

    def play(iterations: int) -> None:
        nonlocal steps_an_iteration
        options = Options(slices=SLICES, iterations=iterations, cutoff=1)
        ended = Group(runs, DEFAULT, options, backend, keeps_plans=False).play()
        steps = sum(run.searches.evaluations_of(run.number) for run in ended)
        steps_an_iteration = steps / iterations

    iterations_a_second = _rate(play, BATCH_SECONDS)
    return iterations_a_second * steps_an_iteration


def _rate(work: Callable[[int], object], least_seconds: float = SECONDS) -> float:
    """Units a second, from the first amount that takes long enough when it is done again."""
    amount, seconds = 8, 0.0
    while seconds < least_seconds:
        amount *= 2
        work(amount)
        started = time.perf_counter()
        work(amount)
        seconds = time.perf_counter() - started
    return amount / seconds
