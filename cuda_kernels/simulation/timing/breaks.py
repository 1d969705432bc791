"""Windows with gaps, and drives with breaks. Breaks are numbered through a vehicle's whole day."""

from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import Longs
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.timing.plain import TOLERANCE


def soonest(lists: Longs, windows: int, clock: int) -> int:
    """The first moment from `clock` on that lies in a window, or INFINITE."""
    for at in range(windows + 1, windows + 1 + lists[windows], 2):
        if clock <= lists[at + 1] + TOLERANCE:
            return max(clock, lists[at])
    return INFINITE


def window_end(lists: Longs, windows: int, start: int) -> int:
    """When the window closes in which a service starts."""
    for at in range(windows + 1, windows + 1 + lists[windows], 2):
        if start <= lists[at + 1] + TOLERANCE:
            return lists[at + 1]
    return start


def latest(lists: Longs, windows: int, clock: int) -> int:
    """The last moment up to `clock` that lies in a window, or -INFINITE."""
    for at in range(windows + lists[windows] - 1, windows, -2):
        if lists[at] <= clock + TOLERANCE:
            return min(clock, lists[at + 1])
    return -INFINITE


def break_duration(lists: Longs, breaks: int, number: int) -> int:
    return lists[breaks + 1 + 2 * number]


def break_windows(lists: Longs, breaks: int, number: int) -> int:
    return lists[breaks + 2 + 2 * number]


@outlined
def arrival_with_breaks(
    lists: Longs, breaks: int, rests: Longs, taken: int, until: int, clock: int, driving: int
) -> int:
    """The arrival after a drive with some breaks, each as early as it can be.

    It notes in `rests` when each starts.
    """
    for number in range(taken, until):
        rests[number] = start = soonest(lists, break_windows(lists, breaks, number), clock)
        if start == INFINITE:
            return INFINITE
        driving = max(driving - (start - clock), 0)
        clock = plus(start, break_duration(lists, breaks, number))
    return plus(clock, driving)


@outlined
def departure_with_breaks(
    lists: Longs, breaks: int, taken: int, until: int, clock: int, driving: int
) -> int:
    """The last moment to set off on a drive with some breaks, and arrive by `clock`."""
    for number in range(until - 1, taken - 1, -1):
        due = plus(clock, -break_duration(lists, breaks, number))
        clock = latest(lists, break_windows(lists, breaks, number), due)
        if clock == -INFINITE:
            return clock
        driving = max(driving - (due - clock), 0)
    return plus(clock, -driving)
