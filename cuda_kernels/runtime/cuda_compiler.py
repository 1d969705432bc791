"""From a kernel's Python to a GPU's machine code. The only module that imports the CUDA compiler.

A team is one warp. Every parameter of the machine code is one 64-bit word: a table is its address
and its width, and tuples are laid out flat.
"""

from functools import cache
from typing import Any

import numba
from cuda.bindings import nvjitlink
from llvmlite import ir
from numba import cuda
from numba.cuda.extending import intrinsic

from cuda_kernels.runtime import team
from cuda_kernels.runtime.binding import Binder, Function, with_globals
from cuda_kernels.runtime.builds import SHARED_WORDS, TEAM_SIZE, Build
from cuda_kernels.runtime.lowering import ADDRESSES, memory_primitives
from cuda_kernels.runtime.team import Kernel, Table
from cuda_kernels.runtime.variants import Problems

OLDEST = 7, 5  # code is compiled for this architecture, and linked for the device's
EVERY_THREAD, SHARED_SPACE = 0xFFFFFFFF, 3
FEWEST_TEAMS = 16  # for which a multiprocessor must have registers: a cap of 128 in tuned builds
GAIN_BY_THE_CAP = "anneal", "evaluate"  # the general builds for which the model shows that too

# Placeholders in an entry's scope, which `intermediate_code` fills for each build.
kernel: Kernel
always: int
ever: int
row, view = team.row, team.view


@intrinsic  # type: ignore[untyped-decorator]
def opaque(typing: Any, shared: Any) -> Any:
    """The same shared address, but no constant, which CUDA 12's optimiser can take for null.

    Before CUDA 13.1 it is not told that the address is shared, which crashes it in `anneal`.
    """

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        word, pointer = ir.IntType(64), values[0].type
        can_be_told = nvjitlink.version() >= (13, 1)
        space = ir.IntType(32).as_pointer(SHARED_SPACE) if can_be_told else pointer

        def cast(value: Any, kind: Any) -> Any:
            return value if value.type == kind else builder.addrspacecast(value, kind)

        address, move = builder.ptrtoint(cast(values[0], space), word), "mov.b64 $0, $1;"
        copy = builder.asm(ir.FunctionType(word, [word]), move, "=l,l", [address], False)
        return cast(builder.inttoptr(copy, space), pointer)

    return shared(shared), emit


def general_entry(spill: Any, words: int, first_team: int, arguments: Any) -> None:
    block = cuda.blockIdx.x
    own = numba.int32(first_team + block)
    shared = opaque(view(cuda.shared.array(0, numba.int32), 0, words))
    kernel(own, shared if words <= SHARED_WORDS else row(spill, block), *arguments)  # noqa: F821


def tuned_entry(spill: Any, words: int, first_team: int, arguments: Any) -> None:
    """The compiler knows here that scratch memory is shared, and which features cannot occur."""
    problems = Problems(arguments[0].words, always, ever)  # noqa: F821
    shared = opaque(view(cuda.shared.array(0, numba.int32), 0, words))
    kernel(numba.int32(first_team + cuda.blockIdx.x), shared, problems, *arguments[1:])  # noqa: F821


def rank() -> int:
    return numba.int64(cuda.threadIdx.x)  # type: ignore[no-any-return]


def size() -> int:
    return TEAM_SIZE


def sync() -> None:
    cuda.syncthreads()


def team_min(value: int) -> int:
    cuda.syncthreads()  # a shuffle alone does not order memory
    for bit in range(5):
        value = min(value, cuda.shfl_xor_sync(EVERY_THREAD, value, 1 << bit))
    return value


def team_sum(value: int) -> int:
    cuda.syncthreads()  # likewise
    for bit in range(5):
        value += cuda.shfl_xor_sync(EVERY_THREAD, value, 1 << bit)
    return value


def _device_function(function: Function, lines: bool) -> Any:
    signature = ADDRESSES.signature(function)
    return cuda.jit([signature], device=True, forceinline=True, lineinfo=lines)(function)


@cache
def _binder(lines: bool) -> Binder:
    primitives: tuple[Function, ...] = rank, size, sync, team_min, team_sum
    bound = {function.__name__: _device_function(function, lines) for function in primitives}
    return Binder(lambda f: _device_function(f, lines), bound | memory_primitives(intrinsic))


def intermediate_code(build: Build, lines: bool = False) -> bytes:
    """What `link` takes, for any device. `lines` keeps the source lines, for a profile."""
    bind = _binder(lines).bind
    scope = globals() | {"kernel": bind(build.kernel), "row": bind(row), "view": bind(view)}
    if build.variant:
        scope |= {"always": build.variant.always, "ever": build.variant.ever}
    entry = with_globals(tuned_entry if build.variant else general_entry, scope)
    arguments = ADDRESSES.launch_arguments(build.kernel)
    signature = ADDRESSES.type_of(Table), numba.int64, numba.int64, arguments
    # Given no least number of teams, the assembler aims at one of its own, and spills to reach it.
    is_capped = build.variant or build.name in GAIN_BY_THE_CAP
    bounds = TEAM_SIZE, FEWEST_TEAMS if is_capped else 1
    options = {"lineinfo": lines, "launch_bounds": bounds, "abi": "numba", "output": "ltoir"}
    return bytes(cuda.compile(entry, signature, device=False, cc=OLDEST, **options)[0])


def link(code: bytes, architecture: int, *options: str) -> tuple[bytes, str]:
    """Machine code, or with the option `-ptx` the PTX behind it; and the linker's log."""
    options = "-lto", f"-arch=sm_{architecture}", *options
    failure = "nvJitLink {}.{} cannot link for sm_{}".format(*nvjitlink.version(), architecture)
    try:
        linker = nvjitlink.create(len(options), options)
    except nvjitlink.nvJitLinkError as error:  # as for a GPU that is newer than the linker
        raise RuntimeError(f"{failure}: {error}") from error

    def fetched(part: str) -> bytes:
        buffer = bytearray(getattr(nvjitlink, f"get_{part}_size")(linker))
        getattr(nvjitlink, f"get_{part}")(linker, buffer)
        return bytes(buffer)

    try:
        nvjitlink.add_data(linker, nvjitlink.InputType.LTOIR, code, len(code), "kernel")
        nvjitlink.complete(linker)
        linked = fetched("linked_ptx" if "-ptx" in options else "linked_cubin")
        return linked, fetched("info_log").decode(errors="replace")
    except nvjitlink.nvJitLinkError as error:
        log = fetched("error_log").rstrip(b"\0").decode(errors="replace")
        raise RuntimeError(f"{failure}: {error}\n{log}") from error
    finally:
        nvjitlink.destroy(linker)
