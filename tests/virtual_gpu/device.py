"""A device: a T4 with two multiprocessors. Work waits on its stream until someone needs it done.

So a launch on the wrong stream, or a missing wait, gives a wrong result as it may on hardware.
"""

import ctypes
import hashlib
import mmap
import os
import re
import subprocess
import tempfile
from collections import defaultdict, deque
from functools import cached_property
from pathlib import Path

from tests.virtual_gpu.ptx import translate

HERE = Path(__file__).parent
WORK = Path(
    os.environ.get("VIRTUAL_GPU_CACHE", Path(tempfile.gettempdir(), "gpu-dvrp-virtual-gpu"))
)
INVALID_VALUE, OUT_OF_MEMORY, NOT_SUPPORTED = 1, 2, 801
MEMORY_BYTES, ALIGNMENT, JUNK = 1 << 30, 512, 0xCD
SHARED_BYTES_A_BLOCK, SHARED_BYTES, REGISTERS, BLOCKS, THREADS = 49152, 65536, 65536, 16, 1024


class DriverError(Exception):
    """With the CUDA error code."""


def write_whole(path, write):
    """Processes share the folder, and none may see half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.draft")
    write(draft)
    draft.replace(path)


def library(source, *flags):
    """C, compiled once and loaded."""
    digest = hashlib.sha256((source + (HERE / "machine.h").read_text()).encode()).hexdigest()
    path = WORK / f"{digest[:24]}.so"
    if not path.exists():
        exact = "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"
        command = ["gcc", "-w", "-shared", "-fPIC", *exact, *flags, f"-I{HERE}", "-xc", "-", "-lm"]
        write_whole(
            path,
            lambda out: subprocess.run([*command, "-o", out], input=source.encode(), check=True),
        )
    return ctypes.CDLL(str(path))


def ptx_path(machine_code):
    """Where the PTX lies from which some machine code was made."""
    return WORK / f"{hashlib.sha256(machine_code).hexdigest()[:24]}.ptx"


class Function:
    def __init__(self, image, name):
        self.image, self.name = image, name
        self.is_ours = image.startswith(b"\x7fELF")  # CuPy is told to hand over PTX

    @cached_property
    def compiled(self):
        ptx = ptx_path(self.image).read_text() if self.is_ours else self.image.decode()
        translation = translate(ptx, self.name)
        return library(translation.source).run, translation.parameter_bytes

    def resident_blocks(self, threads, shared):
        """On a multiprocessor. Registers go to a warp 256 at a time, in each of four quarters."""
        count = re.search(rb"\x04\x2f\x08\x00.{4}(.)", self.image, re.DOTALL)  # EIATTR_REGCOUNT
        warps = 4 * (REGISTERS // 4 // (256 * -(-count[1][0] // 8)))
        by_shared = SHARED_BYTES // (256 * max(-(-shared // 256), 1))
        return min(BLOCKS, THREADS // threads, warps // -(-threads // 32), by_shared)


class Device:
    def __init__(self):
        self._arena = mmap.mmap(-1, MEMORY_BYTES, mmap.MAP_PRIVATE)
        self._start = ctypes.addressof(ctypes.c_char.from_buffer(self._arena))
        self._queues = defaultdict(deque)
        self.limit, self.allocations = MEMORY_BYTES, {}  # bytes by address
        self.unordered_streams = set()  # the others wait for the default stream, and it for them
        self.launches = []  # (function, blocks, stream)
        self.copies_to_host = []  # bytes
        self.lasting_fault = 0  # a test may set an error code, which every wait then gives

    @property
    def free_bytes(self):
        return max(self.limit - sum(self.allocations.values()), 0)

    def holds(self, address):
        return 0 <= address - self._start < MEMORY_BYTES

    def allocate(self, size):
        size, address = -(-size // ALIGNMENT) * ALIGNMENT, self._start
        for start, length in sorted(self.allocations.items()):
            if start - address >= size:
                break
            address = start + length
        if size > self.free_bytes or address + size > self._start + MEMORY_BYTES:
            raise DriverError(OUT_OF_MEMORY)
        self.allocations[address] = size
        ctypes.memset(address, JUNK, size)
        return address

    def release(self, address):
        self.finish_all()
        ctypes.memset(address, JUNK, self.allocations.pop(address))

    def enqueue(self, stream, work):
        self._queue(stream).append(work)

    def finish(self, stream):
        queue = self._queue(stream)
        while queue:
            if fault := queue.popleft()():
                queue.clear()
                raise DriverError(fault)
        if self.lasting_fault:
            raise DriverError(self.lasting_fault)

    def finish_all(self):
        for stream in list(self._queues):
            self.finish(stream)

    def copy(self, target, source, size, stream):
        data = None if self.holds(source) else ctypes.string_at(source, size)
        self.enqueue(stream, lambda: ctypes.memmove(target, data or source, size) and 0)
        if not self.holds(target):
            self.copies_to_host.append(size)
            self.finish(stream)

    def launch(self, function, grid, block, shared, stream, parameters):
        threads = block[0] * block[1] * block[2]
        if 0 in grid or not 0 < threads <= THREADS or shared > SHARED_BYTES_A_BLOCK:
            raise DriverError(INVALID_VALUE)
        run, sizes = function.compiled
        addresses = (ctypes.c_uint64 * len(sizes)).from_address(parameters)
        values = (ctypes.c_char_p * len(sizes))(*map(ctypes.string_at, addresses, sizes))
        shape = [(ctypes.c_uint32 * 3)(*sides) for sides in (grid, block)]
        memory = ctypes.c_uint64(self._start), ctypes.c_uint64(MEMORY_BYTES)
        self.launches.append((function, grid[0], stream))
        self.enqueue(stream, lambda: run(values, *shape, shared, *memory, function.is_ours))

    def _queue(self, stream):
        return self._queues[stream if stream in self.unordered_streams else 0]
