"""Turn what CuPy and the compilers raise into errors that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from cuda_kernels.runtime.backend import BuildError, DeviceError, first_line

# CuPy's exceptions are known by name, since work on the CPU must not import it.
CUDA_ERRORS = "CUDARuntimeError", "CUDADriverError"
COMPILER_ERRORS = "CompileException", "NVRTCError"
# CUDA's error codes, which its driver and its runtime share.
OUT_OF_MEMORY = 2
UNUSABLE_CODE = 200, 209, 218, 221, 222  # machine code or PTX that this GPU or driver cannot take


def build_error(kernel: str, cause: Exception) -> BuildError:
    log = str(cause).strip().splitlines()[1:]
    return BuildError("\n".join([f"{kernel} cannot be built ({first_line(cause)})", *log]))


@contextmanager
def device_errors() -> Iterator[None]:
    """Launches are asynchronous, so a fault in one may be raised by any later call of CuPy's."""
    try:
        yield
    except Exception as error:
        kind, status = type(error).__name__, getattr(error, "status", None)
        if kind in COMPILER_ERRORS or (kind in CUDA_ERRORS and status in UNUSABLE_CODE):
            raise build_error("a CuPy kernel", error) from error
        if kind not in CUDA_ERRORS:
            raise
        if status == OUT_OF_MEMORY:
            raise MemoryError(first_line(error)) from error
        raise DeviceError(f"the GPU failed while it ran a kernel ({first_line(error)})") from error
