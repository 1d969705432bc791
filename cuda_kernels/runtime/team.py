"""What a kernel may ask of its team, and the types that kernels are annotated with.

The bodies here are those of a team of one thread in plain Python. A back end replaces the ones that
differ (see `binding`). Every thread of a team must reach each barrier and reduction.
"""

from collections.abc import Callable
from typing import Annotated, Any, Protocol


class Ints(Protocol):
    """A run of int32. Compiled, it is a bare pointer: no length and no negative indices."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


Longs = Annotated[Ints, "int64*"]
Table = Annotated[Any, "int32[:, ::1]"]
LongTable = Annotated[Any, "int64[:, ::1]"]
Kernel = Callable[..., None]  # (team, work, *arguments); `work` is the team's own scratch memory


def rank() -> int:
    """This thread's number within its team."""
    return 0


def size() -> int:
    """The number of threads in a team."""
    return 1


def sync() -> None:
    """A barrier: what any thread wrote before it, every thread may read after it."""


def team_min(value: int) -> int:
    """The least of the threads' values. Also a barrier."""
    return value


def team_sum(value: int) -> int:
    """The sum of the threads' values. Also a barrier."""
    return value


def row(table: Any, index: int) -> Ints:
    return memoryview(table[index])


def view(values: Any, start: int, length: int) -> Ints:
    part: Ints = values[start : start + length]
    return part


def narrow(value: int) -> int:
    """Promise that a value fits 32 bits, which doubles the lanes of a vectorised loop."""
    return value


def wide(value: int) -> int:
    """A value as 64 bits, which is what `int` fields of named tuples hold."""
    return value
