"""The functions of CUDA's driver (cu...) and runtime (cuda...) that CuPy and numba-cuda call.

Each takes its arguments as 64-bit words, and raises `DriverError` or succeeds.
"""

import ctypes
import itertools
import struct
import threading
from importlib import metadata

from tests.virtual_gpu import device as limits
from tests.virtual_gpu.device import NOT_SUPPORTED, Device, DriverError, Function

MAJOR = int(metadata.version("cuda-bindings").partition(".")[0])
VERSION = 1000 * MAJOR + 90
NAME, CONTEXT, MULTIPROCESSORS = b"Virtual GPU", 0x77, 2
INVALID_CONTEXT = 201
ATTRIBUTES = {  # by the numbers of CUdevice_attribute
    1: limits.THREADS,
    8: limits.SHARED_BYTES_A_BLOCK,
    10: 32,
    16: MULTIPROCESSORS,
    41: 1,  # unified addressing
    75: 7,
    76: 5,
}
FUNCTIONS = {}

device = Device()
_objects, _handles, _thread = {}, itertools.count(0x1000, 16), threading.local()


def serves(*names):
    def register(function):
        FUNCTIONS.update(dict.fromkeys(names, function))
        return function

    return register


def low(word):
    """An argument of 32 bits, above which a word holds anything."""
    return word & 0xFFFFFFFF


def put(address, value, form="<Q"):
    if address:
        ctypes.memmove(address, struct.pack(form, value), struct.calcsize(form))


def answers(value, form, *names):
    serves(*names)(lambda out: put(out, value, form))


def new_handle(out, thing=None):
    _objects[handle := next(_handles)] = thing
    put(out, handle)
    return handle


def contexts():
    return vars(_thread).setdefault("stack", [])


def require_context():
    """The runtime makes the context current by itself; the driver does not."""
    if not contexts():
        raise DriverError(INVALID_CONTEXT)


answers(VERSION, "<i", "cuDriverGetVersion", "cudaDriverGetVersion", "cudaRuntimeGetVersion")
answers(1, "<i", "cuDeviceGetCount", "cudaGetDeviceCount")
answers(0, "<i", "cuDeviceGet", "cudaGetDevice", "cuCtxGetDevice")
answers(CONTEXT, "<Q", "cuDevicePrimaryCtxRetain")
answers(NAME, "12s", "cuDeviceGetName")
answers(NAME, "16s", "cuDeviceGetUuid")
serves("cuInit", "cuDevicePrimaryCtxRelease", "cuModuleUnload", "cudaGetLastError")(lambda: None)
serves("cudaEventDestroy", "cudaFreeHost")(lambda: None)
serves("cuCtxGetCurrent")(lambda out: put(out, contexts()[-1] if contexts() else 0))
serves("cuCtxPushCurrent")(lambda context: contexts().append(context))
serves("cuCtxPopCurrent")(lambda out: put(out, contexts().pop()))
serves("cuStreamGetCtx")(lambda stream, out: put(out, CONTEXT))
serves("cudaStreamIsCapturing")(lambda stream, out: put(out, 0, "<i"))
serves("cudaStreamSynchronize", "cudaStreamDestroy")(device.finish)
serves("cudaDeviceSynchronize", "cuCtxSynchronize")(device.finish_all)
serves("cudaEventCreate", "cudaEventCreateWithFlags")(lambda out: new_handle(out, 0))
serves("cudaEventRecord")(lambda event, stream: _objects.update({event: stream}))
serves("cudaEventSynchronize")(lambda event: device.finish(_objects[event]))
serves("cudaStreamWaitEvent")(lambda stream, event: device.finish(_objects[event]))
serves("cudaEventQuery")(lambda: None)  # CuPy asks if host memory was read, which is done at once
serves("cudaStreamCreate")(lambda out: new_handle(out))


@serves("cuGetExportTable")
def private_table():
    """The compilers ask for the driver's cache with this, and do without."""
    raise DriverError(NOT_SUPPORTED)


@serves("cuCtxSetCurrent")
def set_context(context):
    contexts()[-1:] = [context] if context else []


@serves("cudaSetDevice")
def enter_context():
    set_context(CONTEXT)


@serves("cuDeviceGetAttribute", "cudaDeviceGetAttribute")
def attribute(out, number):
    put(out, ATTRIBUTES.get(low(number), 0), "<i")


@serves("cudaGetDeviceProperties")
def properties(out):
    """The fields of cudaDeviceProp that are read, at their offsets."""
    put(out, NAME, "600s")
    put(out + 288, limits.MEMORY_BYTES)
    put(out + (384 if MAJOR >= 13 else 388), MULTIPROCESSORS, "<i")


@serves("cudaStreamCreateWithFlags", "cudaStreamCreateWithPriority")
def create_stream(out, non_blocking):
    stream = new_handle(out)
    if low(non_blocking):
        device.unordered_streams.add(stream)


@serves("cuMemGetInfo", "cudaMemGetInfo")
def memory_info(free, total):
    put(free, device.free_bytes)
    put(total, device.limit)


@serves("cudaMalloc")
def allocate(out, size):
    enter_context()
    put(out, device.allocate(size))


@serves("cudaFree")
def release(address):
    enter_context()
    if address:
        device.release(address)


@serves("cudaHostAlloc")
def allocate_on_host(out, size):
    _objects[next(_handles)] = buffer = ctypes.create_string_buffer(size + limits.ALIGNMENT)
    put(out, -(-ctypes.addressof(buffer) // limits.ALIGNMENT) * limits.ALIGNMENT)


@serves("cudaPointerGetAttributes")
def describe_pointer(out, address):
    put(out, struct.pack("<iiQQ", 2 * device.holds(address), 0, address, 0), "24s")


@serves("cudaMemcpyAsync")
def copy(target, source, size, direction, stream):
    device.copy(target, source, size, stream)


@serves("cudaMemsetAsync")
def fill(address, byte, size, stream):
    device.enqueue(stream, lambda: ctypes.memset(address, byte & 255, size) and 0)


serves("cudaMemcpy")(lambda target, source, size: copy(target, source, size, None, 0))
serves("cudaMemset")(lambda address, byte, size: fill(address, byte, size, 0))


@serves("cuModuleLoadData")
def load_module(out, image):
    require_context()
    size = -1  # PTX ends in a zero, and an ELF file with its program or section headers
    if ctypes.string_at(image, 4) == b"\x7fELF":
        programs, sections, *sizes = struct.unpack("<32xQQ6x4H", ctypes.string_at(image, 62))
        size = max(programs + sizes[0] * sizes[1], sections + sizes[2] * sizes[3])
    new_handle(out, ctypes.string_at(image, size))


@serves("cuModuleGetFunction")
def find_function(out, module, name):
    new_handle(out, Function(_objects[module], ctypes.string_at(name).decode()))


# CuPy links its own PTX through the driver, which here hands it back as it is.
serves("cuLinkCreate")(lambda count, options, values, out: new_handle(out))
serves("cuLinkDestroy")(lambda link: _objects.pop(link))


@serves("cuLinkAddData")
def add_to_link(link, kind, data, size):
    _objects[link] = ctypes.create_string_buffer(ctypes.string_at(data, size))


@serves("cuLinkComplete")
def complete_link(link, image, size):
    put(image, ctypes.addressof(_objects[link]))
    put(size, len(_objects[link]))


@serves("cuOccupancyMaxActiveBlocksPerMultiprocessor")
def occupancy(out, function, threads, shared):
    require_context()
    put(out, _objects[function].resident_blocks(low(threads), shared), "<i")


@serves("cuLaunchKernel")
def launch(function, gx, gy, gz, bx, by, bz, shared, stream, parameters):
    require_context()
    grid, block = [*map(low, (gx, gy, gz))], [*map(low, (bx, by, bz))]
    device.launch(_objects[function], grid, block, low(shared), stream, parameters)
