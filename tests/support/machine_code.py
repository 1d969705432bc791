"""Build kernels as users get them, for GPUs that this machine need not have."""

import re
from types import SimpleNamespace
from unittest import mock

ARCHITECTURES = (75, 80, 89, 90)


def intermediate_code(build, lines=False):
    from cuda_kernels.runtime import cuda_compiler

    device = SimpleNamespace(compute_capability=cuda_compiler.OLDEST)
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=device):
        return cuda_compiler.intermediate_code(build, lines)


def ptx_of(code, architecture):
    from cuda_kernels.runtime.cuda_compiler import link

    return link(code, architecture, "-ptx")[0].rstrip(b"\0").decode()


def linked(code, architecture):
    """What the assembler reports of the machine code."""
    from cuda_kernels.runtime.cuda_compiler import link

    report = link(code, architecture, "-Xptxas=-v")[1]
    return SimpleNamespace(
        registers=int(re.search(r"Used (\d+) registers", report)[1]),
        spilled_bytes=int(re.search(r"(\d+) bytes spill stores", report)[1]),
    )
