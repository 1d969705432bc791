"""Compile kernels for GPUs that this machine need not have."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

ARCHITECTURES = (75, 80, 89, 90)


def ptx_of(kernel):
    """PTX for the oldest architecture, from which `ptxas` makes code for every later one."""
    from numba import cuda

    from cuda_kernels.cuda import bound_entry

    device = SimpleNamespace(compute_capability=(7, 5))
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=device):
        return cuda.compile_ptx(*bound_entry(kernel), cc=(7, 5))[0]


def assemble(ptx, architecture, folder):
    """What `ptxas` reports of the machine code."""
    [ptxas] = {p.resolve() for root in sys.path for p in Path(root).glob("nvidia/cu*/bin/ptxas")}
    source = Path(folder, "kernel.ptx")
    source.write_text(ptx)
    command = [ptxas, "-v", f"-arch=sm_{architecture}", source, "-o", source.with_suffix(".cubin")]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    def total(pattern):
        return sum(map(int, re.findall(pattern, log)))

    return SimpleNamespace(
        registers=total(r"Used (\d+) registers"),
        spilled_bytes=total(r"(\d+) bytes spill"),
        shared_bytes=total(r"(\d+) bytes smem"),
    )
