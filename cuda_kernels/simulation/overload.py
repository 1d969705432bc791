"""When a day has more work than its fleet has hours. Kernels and the host share this rule."""

TICKS = 10**6  # in a day; the rule's times are so many, and their products fit 64 bits
FEWEST_REJECTED = 5  # orders, for rejections to be a sign of overload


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
