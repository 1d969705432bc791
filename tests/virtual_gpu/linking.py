"""Put the stand-in functions where this process's CUDA libraries look for them."""

import ctypes
import importlib.util
import inspect
import mmap
import os
import re
import subprocess
import traceback
from functools import cache
from pathlib import Path

from tests.virtual_gpu.device import (
    NOT_SUPPORTED,
    WORK,
    DriverError,
    library,
    ptx_path,
    write_whole,
)


def stand_in(functions):
    os.environ.update(
        CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(WORK / "cupy")
    )
    addresses = {name: _callback(function) for name, function in functions.items()}
    # cuda-core calls this at exit, when Python is gone and a callback into it would crash.
    succeed = library("int succeed(void) { return 0; }").succeed
    addresses["cuDevicePrimaryCtxRelease"] = ctypes.cast(succeed, ctypes.c_void_p).value

    def look_up(name, out):
        found = addresses.get(ctypes.string_at(name).decode())
        ctypes.c_uint64.from_address(out).value = found or _lacking(ctypes.string_at(name).decode())

    def error_text(code, out):
        ctypes.c_uint64.from_address(out).value = _error_text(code)

    addresses["cuGetProcAddress"] = _callback(look_up)
    addresses |= dict.fromkeys(["cuGetErrorName", "cuGetErrorString"], _callback(error_text))
    text_of_code = _pointer_to(_error_text, 1)
    addresses |= dict.fromkeys(["cudaGetErrorName", "cudaGetErrorString"], text_of_code)
    _load_driver({name: at for name, at in addresses.items() if not name.startswith("cuda")})
    _redirect_runtime(addresses)


def remember_ptx():
    """The device cannot run machine code, so note the PTX and the input behind all that is linked.

    It also moves the kernel cache beside those notes, unless a test has chosen its place.
    """
    from cuda_kernels.runtime import code_cache, cuda_compiler

    link = cuda_compiler.link

    def link_and_remember(code, architecture, *options):
        if options:
            return link(code, architecture, *options)
        machine_code, report = link(code, architecture)
        ptx = link(code, architecture, "-ptx")[0].rstrip(b"\0")
        write_whole(ptx_path(machine_code), lambda path: path.write_bytes(ptx))
        write_whole(ptx_path(machine_code).with_suffix(".ltoir"), lambda p: p.write_bytes(code))
        return machine_code, report

    cuda_compiler.link = link_and_remember
    code_cache.USUAL_FOLDERS[:] = [WORK / "kernels"]


def _pointer_to(function, count):
    callback = ctypes.CFUNCTYPE(*[ctypes.c_uint64] * (1 + count))(function)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(callback))  # it must outlive Python's clean-up
    return ctypes.cast(callback, ctypes.c_void_p).value


def _callback(function):
    def status(*words):
        try:
            function(*words)
        except DriverError as error:
            return error.args[0]
        except Exception:
            traceback.print_exc()
            return NOT_SUPPORTED
        return 0

    return _pointer_to(status, len(inspect.signature(function).parameters))


def _lacking(name):
    def refuse():
        raise NotImplementedError(f"the virtual GPU lacks {name}")

    return _callback(refuse)


@cache
def _error_buffer(code):
    return ctypes.create_string_buffer(f"error {code} of the virtual GPU".encode())


def _error_text(code):
    return ctypes.addressof(_error_buffer(code & 0xFFFFFFFF))


def _load_driver(addresses):
    """A library by the driver's name, which later loads find because it is in memory."""
    names = {name + version: name for name in addresses for version in ("", "_v2")}
    source = "".join(
        f'void *to_{n}; __attribute__((naked)) void {n}() {{ asm("jmp *%0" :: "m"(to_{n})); }}\n'
        for n in names
    )
    driver = library(source, "-O1", "-Wl,-soname,libcuda.so.1")
    for name, plain in names.items():
        ctypes.c_uint64.in_dll(driver, f"to_{name}").value = addresses[plain]


def _redirect_runtime(addresses):
    """CuPy has CUDA's runtime built in, and that speaks to the driver through private tables.

    So each of its functions is made to begin with a jump to ours, in this process's memory alone.
    """
    [package] = importlib.util.find_spec("cupy_backends").submodule_search_locations
    [path] = Path(package).glob("cuda/api/runtime.*.so")
    listing = subprocess.check_output(["nm", path], text=True)
    offsets = {name: int(at, 16) for at, name in re.findall(r"(\w+) [tT] (\w+)\n", listing)}
    entry = ctypes.cast(ctypes.CDLL(str(path)).PyInit_runtime, ctypes.c_void_p).value
    protect = ctypes.CDLL(None).mprotect
    for name, offset in offsets.items():
        if re.match("cuda[A-Z]", name):
            target = addresses.get(name.removesuffix("_v2")) or _lacking(name)
            jump = b"\x49\xbb" + target.to_bytes(8, "little") + b"\x41\xff\xe3"  # through r11
            at = entry - offsets["PyInit_runtime"] + offset
            rights = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
            protect(ctypes.c_void_p(at - at % mmap.PAGESIZE), 2 * mmap.PAGESIZE, rights)
            ctypes.memmove(at, jump, len(jump))
