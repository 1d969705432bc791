"""The largest inputs that are taken. Anything larger is refused before memory is spent on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gpu_dvrp.model.errors import InputError

FILE_BYTES = 512 * 2**20
ORDERS = 100_000
VEHICLES = 100_000
MATRIX_PLACES = 12_000
LOAD_KINDS = 16
BREAKS = 8  # of one vehicle
PRIORITY = 1000
SLICES = 100_000
ZONE = 101 * 60  # minutes from UTC, which covers any offset that can be written as +HH:MM
NESTING = 50  # of lists and objects in a JSON value
EVENT_BYTES = 2**20
EVENT_KEYS = 1000  # of an event's order or vehicle
EVENT_TEXT = 10_000  # characters in one of their fields
MAGNITUDE = 1e12  # of any number, so that sums stay exact enough in float64


def require_at_most(count: float, limit: int, what: str, line: int | None = None) -> None:
    if count > limit:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}", line)


class StoredLoads(tuple[float, ...]):
    """Further kinds of load from a journal. Earlier versions took one kind more than the limit."""


_is_restoring = ContextVar("is_restoring", default=False)


@contextmanager
def restoring() -> Iterator[None]:
    """Take what is read in this block as stored, so that a limit of a later date spares it."""
    token = _is_restoring.set(True)
    try:
        yield
    finally:
        _is_restoring.reset(token)


def is_stored(loads: object) -> bool:
    return _is_restoring.get() or isinstance(loads, StoredLoads)
