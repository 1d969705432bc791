"""A virtual GPU: real CuPy, numba-cuda and NVIDIA's compilers, with PTX run on the CPU.

It shows that the CUDA path computes the right thing, and nothing about its speed. It needs Linux on
x86-64, gcc and a GPU extra. Call `install` before anything imports CuPy.

| file | job |
|---|---|
| `device.py` | memory, streams and launches |
| `driver.py` | the CUDA functions, which act on two devices |
| `linking.py` | puts them where the libraries look for them |
| `ptx.py`, `instructions.py` | PTX to C |
| `machine.h` | runs that C, a block at a time |
"""

import platform
import shutil
import sys
from functools import cache

SUPPORTED = sys.platform == "linux" and platform.machine() == "x86_64" and shutil.which("gcc")


@cache
def install():
    """Returns the first of two devices, on which tests may count copies or shrink the memory."""
    from tests.virtual_gpu import driver, linking

    linking.stand_in(driver.FUNCTIONS)
    linking.remember_ptx()
    return driver.devices[0]
