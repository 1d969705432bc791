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
INVALID_DEVICE, INVALID_CONTEXT, INVALID_HANDLE = 101, 201, 400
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

devices = Device(), Device()  # the context of each is CONTEXT plus its number
_owners = {}  # the number of the device on which a stream, event, module or function was made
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
    _owners[handle] = current()
    put(out, handle)
    return handle


def contexts():
    return vars(_thread).setdefault("stack", [])


def current():
    """The number of this thread's device."""
    return contexts()[-1] - CONTEXT if contexts() else 0


def device_of(stream):
    return devices[_owners.get(stream, current())]


def holder(address):
    """The device in whose memory an address lies, if any."""
    return next((device for device in devices if device.holds(address)), None)


def finish(stream):
    device_of(stream).finish(stream)


def require_context():
    """The runtime makes the context current by itself; the driver does not."""
    if not contexts():
        raise DriverError(INVALID_CONTEXT)


answers(VERSION, "<i", "cuDriverGetVersion", "cudaDriverGetVersion", "cudaRuntimeGetVersion")
answers(len(devices), "<i", "cuDeviceGetCount", "cudaGetDeviceCount")
answers(0, "<i", "cudaDeviceCanAccessPeer")
serves("cuDeviceGet")(lambda out, number: put(out, low(number), "<i"))
serves("cudaGetDevice", "cuCtxGetDevice")(lambda out: put(out, current(), "<i"))
serves("cuDevicePrimaryCtxRetain")(lambda out, number: put(out, CONTEXT + low(number)))
answers(NAME, "12s", "cuDeviceGetName")
answers(NAME, "16s", "cuDeviceGetUuid")
serves("cuInit", "cuDevicePrimaryCtxRelease", "cuModuleUnload", "cudaGetLastError")(lambda: None)
serves("cudaEventDestroy", "cudaFreeHost")(lambda: None)
serves("cuCtxGetCurrent")(lambda out: put(out, contexts()[-1] if contexts() else 0))
serves("cuCtxPushCurrent")(lambda context: contexts().append(context))
serves("cuCtxPopCurrent")(lambda out: put(out, contexts().pop()))
serves("cuStreamGetCtx")(lambda stream, out: put(out, CONTEXT + _owners.get(stream, current())))
serves("cudaStreamIsCapturing")(lambda stream, out: put(out, 0, "<i"))
serves("cudaStreamSynchronize", "cudaStreamDestroy")(finish)
serves("cudaDeviceSynchronize", "cuCtxSynchronize")(lambda: devices[current()].finish_all())
serves("cudaEventCreate", "cudaEventCreateWithFlags")(lambda out: new_handle(out, 0))
serves("cudaEventRecord")(lambda event, stream: _objects.update({event: stream}))
serves("cudaEventSynchronize")(lambda event: device_of(event).finish(_objects[event]))
serves("cudaStreamWaitEvent")(lambda stream, event: device_of(event).finish(_objects[event]))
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
def enter_context(number):
    if low(number) >= len(devices):
        raise DriverError(INVALID_DEVICE)
    set_context(CONTEXT + low(number))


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
        device_of(stream).unordered_streams.add(stream)


@serves("cuMemGetInfo", "cudaMemGetInfo")
def memory_info(free, total):
    put(free, devices[current()].free_bytes)
    put(total, devices[current()].limit)


@serves("cudaMalloc")
def allocate(out, size):
    enter_context(current())
    put(out, devices[current()].allocate(size))


@serves("cudaFree")
def release(address):
    enter_context(current())
    if address:
        holder(address).release(address)


@serves("cudaHostAlloc")
def allocate_on_host(out, size):
    _objects[next(_handles)] = buffer = ctypes.create_string_buffer(size + limits.ALIGNMENT)
    put(out, -(-ctypes.addressof(buffer) // limits.ALIGNMENT) * limits.ALIGNMENT)


@serves("cudaPointerGetAttributes")
def describe_pointer(out, address):
    kind, number = (2, devices.index(holder(address))) if holder(address) else (0, 0)
    put(out, struct.pack("<iiQQ", kind, number, address, 0), "24s")


@serves("cudaMemcpyAsync")
def copy(target, source, size, direction, stream):
    if holder(source) and holder(target) not in (None, holder(source)):
        holder(source).finish_all()  # the target's device then reads it at once, like host memory
    (holder(target) or holder(source) or device_of(stream)).copy(target, source, size, stream)


@serves("cudaMemcpyPeerAsync")
def copy_between_devices(target, target_device, source, source_device, size, stream):
    copy(target, source, size, None, stream)


@serves("cudaMemsetAsync")
def fill(address, byte, size, stream):
    device_of(stream).enqueue(stream, lambda: ctypes.memset(address, byte & 255, size) and 0)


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
    handle = new_handle(out, Function(_objects[module], ctypes.string_at(name).decode()))
    _owners[handle] = _owners[module]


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
    if _owners[function] != current():
        raise DriverError(INVALID_HANDLE)
    grid, block = [*map(low, (gx, gy, gz))], [*map(low, (bx, by, bz))]
    devices[current()].launch(_objects[function], grid, block, low(shared), stream, parameters)
