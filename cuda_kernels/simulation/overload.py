"""How a day's load limits waiting. Kernels and live days share these rules."""

TICKS = 10**6  # in a day; the rule's times are so many, and their products fit 64 bits
FEWEST_REJECTED = 5  # orders, for rejections to be a sign of overload
LEAD = 4  # the orders in hand are taken to be served within this part of the day


def is_overloaded(
    elapsed: int,
    vehicles: int,
    work: int,
    first_work: int,
    known: int,
    rejected: int,
    reloads: bool,
) -> bool:
    """Whether the work, growing as it has so far, will exceed the fleet's hours.

    `work` is the driving and service that is committed or planned, and `first_work` what it was at
    the first decision. Orders often come early in the day and then stop, so the trend counts only
    once the work fills half the hours; or a quarter, if a tenth of the orders were rejected.
    Where all vehicles reload, sending one too soon costs less, and a tenth of the hours is enough.
    """
    hours = vehicles * TICKS
    is_rejecting = rejected >= FEWEST_REJECTED and 10 * rejected >= known
    parts = 10 if reloads else 4 if is_rejecting else 2
    if parts * work < hours:
        return False
    # The growth is spread over a tenth of the day at least, since a few early orders are no trend.
    growth, left = work - first_work, TICKS - elapsed
    return 10 * growth * left > (hours - work) * max(10 * elapsed, TICKS)


def wait_fraction(work: int, hours: int, whole: int) -> int:
    """The share of its spare hours that a trip may wait at the depot, with `whole` for all of them.

    It waits fully while the fleet's work is under a fifth of its hours, and not at all from a half.
    """
    if not hours:
        return whole
    load = min(work, hours) * TICKS // hours
    return min(max((5 * TICKS - 10 * load) * whole // (3 * TICKS), 0), whole)
