"""Take in users' arrays, from NumPy, CuPy or any library with DLPack, and check their shapes."""

import math
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.evaluator.populations import RELOAD_STOP
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.backend import first_line
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.simulation.snapshot import Snapshot

# DLPack's device types: plain and pinned host memory; CUDA's own and its managed memory.
DLPACK_HOST, DLPACK_CUDA = (1, 3), (2, 13)
REAL_VALUED = "centres", "keys"


class Shape(NamedTuple):
    """The dimensions of one problem's population."""

    members: int
    vehicles: int
    each: int  # centres or stops for each vehicle
    genes: int
    reloads: int = 0  # the most in any route


def is_on_device(array: Any) -> bool:
    """For what `as_array` gives."""
    return not isinstance(array, np.ndarray)


def as_array(given: Any, name: str) -> Any:
    """A CuPy array on the same memory for what is on a GPU, and otherwise a NumPy array."""
    if hasattr(given, "__dlpack_device__") and not isinstance(given, np.ndarray):
        given = _from_dlpack(given, name)
    try:
        array = moved(given, to_device=hasattr(given, "__cuda_array_interface__"))
    except ValueError:
        raise InputError(f"{name} must be a rectangular array") from None
    if array.size and array.dtype.kind not in ("iuf" if name in REAL_VALUED else "iu"):
        raise InputError(f"{name} cannot be an array of {array.dtype}")
    # Compiled kernels take no read-only array, and JAX's are.
    return array if is_on_device(array) or array.flags.writeable else array.copy()


def _from_dlpack(given: Any, name: str) -> Any:
    try:
        device = int(given.__dlpack_device__()[0])
        if device in DLPACK_HOST:
            return np.from_dlpack(given)
        if device in DLPACK_CUDA:
            from cuda_kernels.runtime.cuda import CudaBackend

            # This tells the producer of the current stream, which then waits for the producer's.
            xp = CudaBackend.xp
            return given if isinstance(given, xp.ndarray) else xp.from_dlpack(given)
    except (BufferError, ImportError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read through DLPack: {first_line(error)}") from error
    raise InputError(f"{name} must be on the CPU or a CUDA GPU, not DLPack's device type {device}")


def moved(array: Any, to_device: bool) -> Any:
    if not (to_device or hasattr(array, "__cuda_array_interface__")):
        return np.asarray(array)
    from cuda_kernels.runtime.cuda import CudaBackend

    array = CudaBackend.xp.asarray(array)
    return array if to_device else array.get()


def shape_of(array: Any, name: str, snapshot: Snapshot) -> Shape:
    """Validate a population's shape and index range. The kernels check the rest."""
    orders, vehicles, each, reloads = snapshot.order_count, snapshot.vehicle_count, 1, 0
    least, most = (0, 0) if name in REAL_VALUED else _range_of(array)
    if name in ("assignments", "tours", "keys") and array.shape[1:] != (orders,):
        raise InputError(f"{name} are [members, {orders}], not {array.shape}")
    if name == "centres":
        if array.ndim not in (3, 4) or array.shape[-1] != 2 or not all(array.shape[1:]):
            raise InputError(f"centres are [members, vehicles, (clusters,) 2], not {array.shape}")
        vehicles, each = array.shape[1], math.prod(array.shape[2:-1])
    elif name == "assignments":
        if least < NONE:
            raise InputError(f"assignments are vehicle indices or -1, not {least}")
        vehicles = max(most + 1, 1)
    elif name == "routes":
        if array.ndim != 3:
            raise InputError(f"routes are [members, vehicles, stops], not {array.shape}")
        if least < RELOAD_STOP or most >= orders:
            entries = f"indices below {orders}, -1 for padding, or -2 for a reload"
            raise InputError(f"routes are {entries}, not {most if most >= orders else least}")
        vehicles, each = array.shape[1:]
    elif name == "tours":
        if least < 0 or most >= orders:
            entries = f"permutations of the indices below {orders}"
            raise InputError(f"tours are {entries}, not {most if most >= orders else least}")
    elif bool((array != array).any()):
        raise InputError("keys must not be NaN")
    if not len(array):
        raise InputError("the population is empty")
    if not 0 < vehicles <= snapshot.vehicle_count:
        raise InputError(f"there are {snapshot.vehicle_count} vehicles, not {vehicles}")
    if least == RELOAD_STOP:
        reloads = _most_reloads(array, snapshot)
    return Shape(len(array), vehicles, each, math.prod(array.shape[1:]), reloads)


def orders_asked(given: Any, members: int, snapshot: Snapshot) -> Any:
    """Validate the orders to insert: [asked], or [members, asked]."""
    array, count = as_array(given, "orders"), snapshot.order_count
    least, most = _range_of(array)
    if not array.ndim or array.shape[:-1] not in ((), (members,)) or least < NONE or most >= count:
        raise InputError(f"orders are [asked] or [{members}, asked] indices below {count}, or -1")
    return array


def _range_of(array: Any) -> tuple[int, int]:
    return (int(array.min()), int(array.max())) if array.size else (0, 0)


def _most_reloads(routes: Any, snapshot: Snapshot) -> int:
    counts, fleet = (routes == RELOAD_STOP).sum(axis=2).max(axis=0), snapshot.vehicles
    barred = counts * moved(fleet.reload[: len(counts)] == math.inf, is_on_device(routes))
    if int(barred.max()):
        name = fleet.id[int(barred.argmax())]
        raise InputError(f"a route has a reload (-2), but vehicle {name} may not reload")
    return int(counts.max())
