"""Choose where kernels run, and leave a GPU that fails."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeVar

from cuda_kernels.runtime.backend import Backend, BuildError, DeviceError, first_line, log
from gpu_dvrp.device.installation import how_to_get_cuda, known_conflict
from gpu_dvrp.device.measurements import SWARM, stored_speeds
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.validation import is_whole

BACKENDS = ("auto", "cuda", "cpu")
MOST_THREADS = 1024
BUILD_REMEDY = (
    "Use --backend cpu, or install a CUDA toolkit that supports this GPU;"
    " `gpu-dvrp doctor` lists what is installed"
)
FAULT_REMEDY = "Start again in a new process, or use --backend cpu; `gpu-dvrp doctor` tests the GPU"

SECONDS_AN_ORDER = 2e-7  # that a core takes to evaluate one solution, roughly
# What `auto` takes a GPU for. The first two are modelled (docs/gpu.md), and the others assumed.
TEAM_SLOWDOWN = 12  # of one team, beside a core, unless `doctor` has measured it
USUAL_TEAMS = 8  # on a multiprocessor
START_SECONDS = 2.0  # to import CuPy and open the device
CLEAR_GAIN = 1.5  # below this the CPU stays, since all of these are rough
BY_MEASUREMENT = "by the speeds that `gpu-dvrp doctor` measured"
BY_MODEL = "by modelled speeds; `gpu-dvrp doctor` measures them"


class Work(NamedTuple):
    teams: int  # that can run side by side
    seconds: float  # of one core, for all of it
    on_device: bool = False  # its input lies on a GPU already
    kind: str = SWARM  # which of `doctor`'s measurements it is most like


NO_WORK = Work(1, 0.0)
Outcome = TypeVar("Outcome")
failures: dict[str, str] = {}  # why `auto` no longer takes a GPU, by the GPU's description


class Choice(NamedTuple):
    backend: Backend
    reason: str
    is_fallback: bool = False  # the work would suit a GPU, and none can be used


def find_cuda() -> Backend | str:
    """The back end of the current GPU, or why there is none."""
    first = _first_look()
    return first if isinstance(first, str) else _open_cuda()


@cache
def _first_look() -> Backend | str:
    """A look that fails takes a while, and would fail again."""
    return _open_cuda()


def _open_cuda() -> Backend | str:
    try:
        from cuda_kernels.runtime.cuda import current_backend

        return current_backend()
    except ModuleNotFoundError as error:
        return f"the GPU extra is not installed: no module {error.name}"
    except Exception as error:  # drivers and toolkits fail in many ways, and each means the same
        return f"no usable GPU: {first_line(error)}"


@cache
def cpu_backend(threads: int | None) -> Backend:
    from cpu_fallback.backend import CpuBackend

    return CpuBackend(threads)


def require_backend(name: str | Backend, threads: int | None) -> Backend | None:
    """The back end that was asked for, or None where the work is to decide."""
    if isinstance(name, Backend):
        return name
    if name not in BACKENDS:
        raise InputError(f"the back end is one of {', '.join(BACKENDS)}, not {name!r}")
    if threads is not None and not (is_whole(threads, 1) and threads <= MOST_THREADS):
        raise InputError(f"threads must be from 1 to {MOST_THREADS}, not {threads!r}")
    if name != "cuda":
        return cpu_backend(threads) if name == "cpu" else None
    if isinstance(cuda := find_cuda(), str):
        raise InputError(f"CUDA cannot be used ({cuda}). {how_to_get_cuda()}")
    return cuda


def choose_backend(
    name: str | Backend, threads: int | None = None, work: Work = NO_WORK
) -> Backend:
    return require_backend(name, threads) or announce(suited_to(work, threads))


def run_on(
    name: str | Backend, threads: int | None, work: Work, job: Callable[[Backend], Outcome]
) -> Outcome:
    """Choose a back end for the work, and do the job on it as `run_or_fall_back` does."""
    return run_or_fall_back(choose_backend(name, threads, work), name, threads, job)


def run_or_fall_back(
    backend: Backend, asked: str | Backend, threads: int | None, job: Callable[[Backend], Outcome]
) -> Outcome:
    """Call `job(backend)`, and call it again with the CPU if `fall_back` allows that."""
    try:
        with backend.activated():
            return job(backend)
    except DeviceError as error:
        backend = fall_back(backend, asked, threads, error)
    return job(backend)


def fall_back(
    gpu: Backend, asked: str | Backend, threads: int | None, error: DeviceError
) -> Backend:
    """The CPU, if `auto` was asked for and a kernel could not be built. Otherwise it raises.

    Either way, `auto` leaves this GPU alone for the rest of the process.
    """
    reason, *compiler_log = str(error).splitlines()
    failures[gpu.description] = f"no usable GPU: {reason}"
    if not isinstance(error, BuildError):
        raise DeviceError(f"{reason}. {FAULT_REMEDY}") from error
    if asked != "auto":
        remedy = known_conflict() or BUILD_REMEDY
        raise BuildError("\n".join([f"{reason}. {remedy}", *compiler_log])) from error
    cpu = cpu_backend(threads)
    log.warning("Going on with the %s instead of %s: %s", cpu.description, gpu.description, reason)
    return cpu


def announce(choice: Choice) -> Backend:
    log.info("Back end: %s (%s)", choice.backend.description, choice.reason)
    return choice.backend


def least_slowdown(kind: str) -> float:
    """A team's slowdown on the best GPU that may be found: one that was measured, or any other."""
    return min([TEAM_SLOWDOWN, *(own.team_slowdown for own in stored_speeds(kind).values())])


def suited_to(work: Work, threads: int | None) -> Choice:
    """Work that no GPU would speed up is settled without looking for one, which takes a while."""
    cpu = cpu_backend(threads)
    cores, teams = min(work.teams, cpu.processors), work.teams
    side_by_side = f"{teams:,} team{'s' * (teams > 1)} at a time"

    def gain(teams: int, start: float, slowdown: float) -> float:
        seconds = max(work.seconds, 1e-9)
        return seconds / cores / (start + seconds * slowdown / teams)

    if not work.on_device:
        at_best = least_slowdown(work.kind)
        if gain(teams, 0, at_best) < CLEAR_GAIN:
            return Choice(cpu, f"{side_by_side} would leave a GPU idle")
        if gain(teams, START_SECONDS, at_best) < CLEAR_GAIN:
            return Choice(cpu, "the work is too short to be worth starting a GPU")
    if isinstance(cuda := find_cuda(), str):
        return Choice(cpu, cuda, is_fallback=True)
    if cuda.description in failures:
        return Choice(cpu, failures[cuda.description], is_fallback=True)
    if work.on_device:
        return Choice(cuda, "the population is on the GPU already")
    if measured := stored_speeds(work.kind).get(cuda.description):
        slowdown, full, basis = measured.team_slowdown, measured.gpu_teams, BY_MEASUREMENT
    else:
        slowdown, full, basis = TEAM_SLOWDOWN, USUAL_TEAMS * cuda.processors, BY_MODEL
    if gain(min(teams, full), START_SECONDS, slowdown) < CLEAR_GAIN:
        return Choice(cpu, f"these cores should keep up with {cuda.description}, {basis}")
    return Choice(cuda, f"{side_by_side}, for long enough to pay, {basis}")
