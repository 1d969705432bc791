"""Choose where kernels run."""

from functools import cache

from cuda_kernels.backend import Backend, log
from gpu_dvrp.errors import InputError
from gpu_dvrp.model import is_whole

BACKENDS = ("auto", "cuda", "cpu")
MOST_THREADS = 1024
HOW_TO_GET_CUDA = (
    "It needs an NVIDIA GPU, its driver, and the extra for the CUDA version that nvidia-smi shows:"
    ' pip install "gpu-dvrp[cu12]" or "gpu-dvrp[cu13]"'
)


@cache
def find_cuda() -> Backend | str:
    """The CUDA back end, or why there is none."""
    try:
        from cuda_kernels.cuda import CudaBackend

        return CudaBackend()
    except ModuleNotFoundError as error:
        return f"the GPU extra is not installed: no module {error.name}"
    except Exception as error:  # drivers and toolkits fail in many ways, and each means the same
        first_line = (str(error).strip() or type(error).__name__).splitlines()[0]
        return f"no usable GPU: {first_line}"


@cache
def _cpu(threads: int | None) -> Backend:
    from cpu_fallback.backend import CpuBackend

    return CpuBackend(threads)


def choose_backend(name: str | Backend = "auto", threads: int | None = None) -> Backend:
    if isinstance(name, Backend):
        return name
    if name not in BACKENDS:
        raise InputError(f"the back end is one of {', '.join(BACKENDS)}, not {name!r}")
    if threads is not None and not (is_whole(threads, 1) and threads <= MOST_THREADS):
        raise InputError(f"threads must be from 1 to {MOST_THREADS}, not {threads!r}")
    if name == "cpu":
        return _cpu(threads)
    cuda = find_cuda()
    if isinstance(cuda, Backend):
        if name == "auto":
            log.info("Back end: %s", cuda.description)
        return cuda
    if name == "cuda":
        raise InputError(f"CUDA cannot be used ({cuda}). {HOW_TO_GET_CUDA}")
    log.info("Back end: %s (%s)", _cpu(threads).description, cuda)
    return _cpu(threads)
